"""The original, the blurred picture, and one result or all of them, side by side."""

from functools import partial

import numpy as np
from PySide6.QtCore import Signal

from deblur_app.files.picture import Picture
from deblur_app.gui.experiment.gallery import Gallery, Thumbnail
from deblur_app.gui.experiment.state import ExperimentState, ProblemLayers
from deblur_app.gui.model.layers import Layer, render
from deblur_app.gui.widgets.canvas import Canvas
from deblur_app.gui.widgets.parts import action
from deblur_app.pipeline.classroom.curves import MOST_RUNS, colours_of
from deblur_app.pipeline.classroom.naming import damage_names, score_words
from deblur_app.pipeline.classroom.problem import ImagingProblem
from deblur_app.pipeline.classroom.race import Moment, Snapshot, TrialRun, snapshot_scale


class Pictures(Gallery):
    hovered = Signal(object)

    def __init__(self, state: ExperimentState) -> None:
        super().__init__(state.camera)
        self._state = state
        self.original = Thumbnail(state.camera, "Original", leads=True)
        self.blurred, self.error = (
            Thumbnail(state.camera, "Blurred"),
            Thumbnail(state.camera, "Error"),
        )
        self.results = [Thumbnail(state.camera, "Result") for _ in range(MOST_RUNS)]
        make = partial(action, self, run=state.changed.emit, checkable=True)
        self.show_error = make(
            "&Error", "Show how far each pixel is from the original", keys="Ctrl+Shift+E"
        )
        self.show_block = make(
            "&Block", "Mark the block (I, J) that the last step used", keys="Ctrl+Shift+B"
        )
        self.show_block.setChecked(True)
        self._runs: list[TrialRun] = []
        self._layers: dict[Moment | Snapshot, Layer] = {}
        self._error_of: Moment | None = None
        for canvas in (self.original, self.blurred, *self.results, self.error):
            canvas.setParent(self)
            canvas.hovered.connect(self.hovered)
        for index, tile in enumerate(self.results):
            tile.picked.connect(partial(self._pick, index))

    @property
    def current(self) -> Canvas:
        """The chosen run's."""
        run = self._state.selected
        return self.results[self._runs.index(run) if run and run in self._runs else 0]

    def refresh(self) -> None:
        state, scene = self._state, self._state.scene
        fits = scene and scene.problem.damage.two_pixels == state.setup.damage.two_pixels
        self._runs = state.shown if fits else []
        errors = [self.error] if self.show_error.isChecked() else []
        self.place([self.original, self.blurred, *self.results[: len(self._runs) or 1], *errors])
        for tile in self.results[len(self._runs) :]:
            tile.frame("")
            tile.display([], "Press Run, or\nchoose a lesson" if scene else "")
        if scene is None:
            for canvas in (self.original, self.blurred, self.error):
                canvas.display([], "")
            return
        self._show_data(scene)
        drawn, self._layers = self._layers, {}
        for tile, run in zip(self.results, self._runs, strict=False):
            self._show_run(tile, run, scene.problem, drawn)
        self._show_error(scene.problem)

    def _show_data(self, scene: ProblemLayers) -> None:
        problem = scene.problem
        which = damage_names([problem.damage, *(run.damage for run in self._runs)])[0]
        self.original.display([scene.original], "Original X")
        title = f"Blurred C, {which}" if which else "Blurred C"
        self.blurred.display([scene.blurred], f"{title}\n{problem.blurred_score.psnr:.1f} dB")

    def _show_run(
        self,
        tile: Thumbnail,
        run: TrialRun,
        problem: ImagingProblem,
        drawn: dict[Moment | Snapshot, Layer],
    ) -> None:
        state, name = self._state, self._state.name_of(run)
        tile.setAccessibleName(name)
        tile.frame(colours_of(state.runs)[run] if run is state.selected and self._runs[1:] else "")
        still = state.moment(run) or self._stand_in(run)
        if still is None:
            tile.display([], f"{name}\n…")
            return
        layer = self._layers[still] = drawn.get(still) or _layer(problem, still)
        marks = still.blocks if isinstance(still, Moment) and self.show_block.isChecked() else ()
        tile.display([layer], f"{name}\n{score_words(run.trial, still.point)}", marks)

    def _stand_in(self, run: TrialRun) -> Snapshot | None:
        """The nearest small picture that was kept, until the exact one has been replayed."""
        if not run.points:
            return None
        step = run.point_at(self._state.cursor, self._state.axis).iteration
        return min(run.snapshots[:], key=lambda s: abs(s.point.iteration - step), default=None)

    def _show_error(self, problem: ImagingProblem) -> None:
        run = self._state.selected
        wanted = run and run in self._runs and self.show_error.isChecked()
        moment = self._state.moment(run) if run and wanted else None
        if moment is None:
            self.error.display([], "")
        elif moment is not self._error_of or not self.error.layers:
            picture, white = problem.error_picture(moment.planes)
            self.error.display([render(picture)], f"Error\nwhite is {100 * white:g} %")
        self._error_of = moment

    def _pick(self, index: int) -> None:
        if len(self._runs) > 1 and self._runs[index] in self._state.runs:
            self._state.select(self._runs[index])


def _layer(problem: ImagingProblem, still: Moment | Snapshot) -> Layer:
    if isinstance(still, Moment):
        return render(problem.picture(still.planes))
    small = Picture(np.divide(still.pixels, 255, dtype=np.float32), icc=problem.icc)
    return render(small, scale=snapshot_scale(problem))
