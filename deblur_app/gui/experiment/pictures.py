"""The original, the blurred picture, and one result or all of them, side by side."""

import math
from functools import partial

import numpy as np
from PySide6.QtCore import QSize, Qt, Signal
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QWidget

from deblur_app.files.picture import Picture
from deblur_app.gui.experiment.state import ExperimentState, Scene
from deblur_app.gui.model.layers import Layer, render
from deblur_app.gui.widgets.canvas import Canvas, Tile
from deblur_app.gui.widgets.parts import action
from deblur_app.pipeline.classroom.curves import COLOURS, MOST_RUNS
from deblur_app.pipeline.classroom.naming import damage_names
from deblur_app.pipeline.classroom.problem import Problem
from deblur_app.pipeline.classroom.race import Moment, Run, Snapshot, snapshot_scale


class Pictures(QWidget):
    hovered = Signal(object)

    def __init__(self, state: ExperimentState) -> None:
        super().__init__()
        self.setObjectName("pictures")
        self.setAttribute(Qt.WidgetAttribute.WA_StyledBackground)
        self._state = state
        self.original = Canvas(state.camera, "Original", leads=True)
        self.blurred, self.error = Canvas(state.camera, "Blurred"), Canvas(state.camera, "Error")
        self.results = [Tile(state.camera, "Result") for _ in range(MOST_RUNS)]
        make = partial(action, self, run=state.changed.emit, checkable=True)
        self.show_error = make(
            "&Error", "Show how far each pixel is from the original", keys="Ctrl+Shift+E"
        )
        self.show_block = make(
            "&Block", "Mark the block (I, J) that the last step used", keys="Ctrl+Shift+B"
        )
        self.show_block.setChecked(True)
        self._runs: list[Run] = []
        self._layers: dict[Moment | Snapshot, Layer] = {}
        self._error_of: Moment | None = None
        self._all = [self.original, self.blurred, *self.results, self.error]
        self._placed = self._all[:3]
        for canvas in self._all:
            canvas.setParent(self)
            canvas.setMinimumSize(1, 1)
            canvas.hovered.connect(self.hovered)
        for index, tile in enumerate(self.results):
            tile.picked.connect(partial(self._pick, index))

    @property
    def current(self) -> Canvas:
        """The chosen run's."""
        run = self._state.selected
        return self.results[self._runs.index(run) if run and run in self._runs else 0]

    def minimumSizeHint(self) -> QSize:
        return QSize(300, 100)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._arrange()

    def refresh(self) -> None:
        state, scene = self._state, self._state.scene
        fits = scene and scene.problem.damage.two_pixels == state.setup.damage.two_pixels
        self._runs = state.shown if fits else []
        errors = [self.error] if self.show_error.isChecked() else []
        self._placed = [self.original, self.blurred, *self.results[: len(self._runs) or 1], *errors]
        self._arrange()
        for tile in self.results[len(self._runs) :]:
            tile.frame("")
            tile.display([], "Press Run, or choose a lesson" if scene else "")
        if scene is None:
            for canvas in (self.original, self.blurred, self.error):
                canvas.display([], "")
            return
        self._show_data(scene)
        drawn, self._layers = self._layers, {}
        for tile, run in zip(self.results, self._runs, strict=False):
            self._show_run(tile, run, scene.problem, drawn)
        self._show_error(scene.problem)

    def _show_data(self, scene: Scene) -> None:
        problem = scene.problem
        which = damage_names([problem.damage, *(run.damage for run in self._runs)])[0]
        self.original.display([scene.original], "Original X")
        title = f"Blurred C, {which}" if which else "Blurred C"
        self.blurred.display([scene.blurred], f"{title}\n{problem.blurred_score.psnr:.1f} dB")

    def _show_run(
        self, tile: Tile, run: Run, problem: Problem, drawn: dict[Moment | Snapshot, Layer]
    ) -> None:
        state, name = self._state, self._state.name_of(run)
        tile.setAccessibleName(name)
        tile.frame(COLOURS[run.trial.method] if run is state.selected and self._runs[1:] else "")
        still = state.moment(run) or self._stand_in(run)
        if still is None:
            tile.display([], f"{name}\n…")
            return
        layer = self._layers[still] = drawn.get(still) or _layer(problem, still)
        marks = still.blocks if isinstance(still, Moment) and self.show_block.isChecked() else ()
        score = f"{still.point.score.psnr:.1f} dB at step {still.point.iteration}"
        tile.display([layer], f"{name}\n{score}", marks)

    def _stand_in(self, run: Run) -> Snapshot | None:
        """The nearest small picture that was kept, until the exact one has been replayed."""
        if not run.points:
            return None
        step = run.point_at(self._state.cursor, self._state.axis).iteration
        return min(run.snapshots[:], key=lambda s: abs(s.point.iteration - step), default=None)

    def _show_error(self, problem: Problem) -> None:
        run = self._state.selected
        wanted = run and run in self._runs and self.show_error.isChecked()
        moment = self._state.moment(run) if run and wanted else None
        if moment is None:
            self.error.display([], "")
        elif moment is not self._error_of or not self.error.layers:
            picture, white = problem.error_picture(moment.planes)
            self.error.display([render(picture)], f"Error\nwhite is {100 * white:g} %")
        self._error_of = moment

    def _arrange(self) -> None:
        """In as many rows as make the pictures largest."""
        count, (height, width) = len(self._placed), self._state.camera.shape

        def zoom(rows: int) -> float:
            across = self.width() / math.ceil(count / rows) / max(width, 1)
            return min(across, self.height() / rows / max(height, 1))

        rows = max(range(1, 4), key=zoom)
        columns = math.ceil(count / rows)
        cell = QSize(math.ceil(self.width() / columns), math.ceil(self.height() / rows))
        for canvas in self._all:
            canvas.setVisible(canvas in self._placed)
        for index, canvas in enumerate(self._placed):
            row, column = divmod(index, columns)
            canvas.setGeometry(
                column * cell.width(), row * cell.height(), cell.width(), cell.height()
            )

    def _pick(self, index: int) -> None:
        if len(self._runs) > 1 and self._runs[index] in self._state.runs:
            self._state.select(self._runs[index])


def _layer(problem: Problem, still: Moment | Snapshot) -> Layer:
    if isinstance(still, Moment):
        return render(problem.picture(still.planes))
    small = Picture(np.divide(still.pixels, 255, dtype=np.float32), icc=problem.icc)
    return render(small, scale=snapshot_scale(problem))
