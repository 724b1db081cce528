"""The original, the blurred and the current picture, side by side, and the error if asked for."""

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QHBoxLayout, QWidget

from deblur_app.gui.experiment.state import ExperimentState
from deblur_app.gui.model.layers import Layer, render
from deblur_app.gui.widgets.canvas import Canvas
from deblur_app.gui.widgets.parts import action
from deblur_app.pipeline.classroom.race import Moment


class Pictures(QWidget):
    hovered = Signal(object)

    def __init__(self, state: ExperimentState) -> None:
        super().__init__()
        self._state = state
        self.original = Canvas(state.camera, "Original", leads=True)
        self.blurred, self.current, self.error = (
            Canvas(state.camera, name) for name in ("Blurred", "Current", "Error")
        )
        self.show_error = action(
            self,
            "&Error",
            "Show how far each pixel is from the original",
            self.refresh,
            "Ctrl+2",
            checkable=True,
        )
        self.show_block = action(
            self,
            "&Block",
            "Mark the block (I, J) that the last step projected on",
            self.refresh,
            "Ctrl+3",
            checkable=True,
        )
        self.show_block.setChecked(True)
        self._moment: Moment | None = None
        self._layers: list[Layer] = []
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(0)
        for canvas in (self.original, self.blurred, self.current, self.error):
            layout.addWidget(canvas, 1)
            canvas.hovered.connect(self.hovered)

    def refresh(self) -> None:
        scene, run = self._state.scene, self._state.selected
        self.error.setVisible(self.show_error.isChecked())
        moment = run.latest if run else None
        if scene is None:
            self.original.display([], "")
            self.blurred.display([], "")
        else:
            self.original.display([scene.original], "Original")
            self.blurred.display(
                [scene.blurred], f"Blurred, {scene.problem.blurred_score.psnr:.1f} dB"
            )
        if scene is None or run is None or moment is None:
            self.current.display([], "Press Run, or choose a lesson" if scene and not run else "")
            self.error.display([], "")
            return
        is_new = moment is not self._moment
        if is_new:
            self._moment, self._layers = moment, [render(scene.problem.picture(moment.planes))]
        marks = moment.blocks if self.show_block.isChecked() else ()
        caption = f"{run.trial.label}: {moment.point.score.psnr:.1f} dB"
        self.current.display(self._layers, caption, marks)
        if not self.show_error.isChecked():
            self.error.display([], "")
        elif is_new or not self.error.layers:
            picture, white = scene.problem.error_picture(moment.planes)
            self.error.display([render(picture)], f"Error: white is {100 * white:g} %")
