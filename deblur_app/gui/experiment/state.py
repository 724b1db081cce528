"""Everything that Experiment mode knows, apart from its widgets."""

from collections.abc import Generator, Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from deblur_app.files.picture import Picture
from deblur_app.gui.model.document import Document
from deblur_app.gui.model.jobs import Activity, Job, once
from deblur_app.gui.model.layers import Layer, render
from deblur_app.gui.model.mode_state import ModeState
from deblur_app.pipeline.classroom.curves import COLOURS, Chart, chart_of
from deblur_app.pipeline.classroom.lessons import Lesson
from deblur_app.pipeline.classroom.problem import Damage, Problem, shrinkage
from deblur_app.pipeline.classroom.race import Run, race
from deblur_app.pipeline.classroom.trials import Trial
from solvers.kaczmarz.settings import BLOCK_METHODS, METHODS

_LONG_SECONDS = 30.0


@dataclass(frozen=True)
class Setup:
    damage: Damage = field(default_factory=Damage)
    trial: Trial = field(default_factory=Trial)


@dataclass(frozen=True)
class Scene:
    problem: Problem
    original: Layer
    blurred: Layer


class ExperimentState(ModeState[Setup]):
    def __init__(self) -> None:
        super().__init__(Setup())
        self.scene: Scene | None = None
        self.runs: list[Run] = []
        """All on the scene's problem: a new blur or noise clears them."""
        self.selected: Run | None = None
        self.lesson: Lesson | None = None
        self.measure, self.axis = "psnr", "steps"
        self.exported = False
        self._queued: tuple[Sequence[Trial], bool] | None = None
        self._building: Damage | None = None
        self._builder = self.new_lane(reports_failure=False)
        self._builder.finished.connect(self._use_scene)
        self._builder.failed.connect(self._build_failed)

    @property
    def setup(self) -> Setup:
        return self.history.current

    def set_damage(self, gesture: str, **changes: Any) -> None:
        self.change(replace(self.setup, damage=replace(self.setup.damage, **changes)), gesture)

    def set_trial(self, **changes: Any) -> None:
        trial = _possible(replace(self.setup.trial, **changes))
        self.axis = changes.get("unit", self.axis)
        self.change(replace(self.setup, trial=trial), str([*changes]))

    def plot(self, measure: str, axis: str) -> None:
        self.measure, self.axis = measure, axis
        self.changed.emit()

    def chart(self) -> Chart:
        if self.scene is None:
            return Chart()
        return chart_of(self.scene.problem, self.runs, self.measure, self.axis)

    def select(self, run: Run) -> None:
        self.selected = run
        self.changed.emit()

    def run(self, paused: bool = False) -> None:
        self._start([self.setup.trial], paused)

    def race_all(self) -> None:
        """Each method with the paper's η, and in the chosen form if it has it."""
        trial = replace(self.setup.trial, eta=None)
        self.clear()
        self._start([_possible(replace(trial, method=method)) for method in METHODS])

    def teach(self, lesson: Lesson) -> None:
        self.change(Setup(lesson.damage, lesson.trials[0]))
        self.clear()
        self.lesson, self.measure, self.axis = lesson, lesson.measure, "steps"
        self._start(lesson.trials)

    def clear(self) -> None:
        self.runs, self.selected, self.lesson, self._queued = [], None, None, None
        self.runner.cancel()
        self.changed.emit()

    def summary(self) -> str:
        if self.document is None:
            return "Open a sharp picture, or choose a sample"
        if self.scene is None:
            return "Set the blur, and press Run"
        (height, width), scale = self.scene.problem.shape, shrinkage(self.document.picture)
        size = f"{width}×{height}" + (f", reduced {scale} times" if scale > 1 else "")
        hint = "Each run adds a curve" if self.runs else "Choose a lesson, or press Run"
        return f"{size}   ·   {hint}"

    def unsaved(self) -> str:
        seconds = sum(run.points[-1].seconds for run in self.runs if run.points)
        if self.exported or seconds < _LONG_SECONDS:
            return ""
        return f"The curves took {seconds:.0f} seconds to make, and have not been exported."

    def _scene_is_current(self) -> bool:
        return self.scene is not None and self.scene.problem.damage == self.setup.damage

    def _start(self, trials: Sequence[Trial], paused: bool = False) -> None:
        if self.scene is None or self._builder.busy or not self._scene_is_current():
            self._queued = trials, paused
            self._build()
            return
        # The oldest make way, so that every curve has a colour of its own.
        kept = [run for run in self.runs if run.points][::-1][: len(COLOURS) - len(trials)][::-1]
        free = [colour for colour in COLOURS if all(run.colour != colour for run in kept)]
        new = [Run(trial, colour) for trial, colour in zip(trials, free, strict=False)]
        self.runs, self.selected, self.exported = kept + new, new[0], False
        self.runner.start(partial(_race, self.scene.problem, new), "Running…", paused=paused)

    def _build(self) -> None:
        # One under way is left to finish, so that a slider being dragged still shows something.
        if self.document and not self._builder.busy:
            self._building = self.setup.damage
            self._builder.start(once(_scene, self.document.picture, self._building), "Blurring…")

    def _use_scene(self, scene: Scene) -> None:
        self.scene = scene
        self.camera.look_at(scene.problem.shape)
        if not self._scene_is_current():
            self._build()
        elif queued := self._queued:
            self._queued = None
            self._start(*queued)

    def _build_failed(self, message: str) -> None:
        if self._building != self.setup.damage:
            self._build()
        else:
            self._lose_scene()
            self.failed.emit(message)

    def _lose_scene(self) -> None:
        self.scene, self._queued = None, None

    def _stop_work_on_picture(self) -> None:
        self._queued = None
        super()._stop_work_on_picture()
        if not self._scene_is_current():
            self._lose_scene()
        self.changed.emit()

    def _settings_changed(self) -> None:
        if self._builder.busy or not self._scene_is_current():
            self.clear()
            self._build()

    def _document_changed(self, document: Document, previous: Document | None) -> None:
        self.scene = None
        self.camera.fit()
        self._settings_changed()


def _possible(trial: Trial) -> Trial:
    return trial if trial.method in BLOCK_METHODS else replace(trial, form="plain")


def _scene(picture: Picture, damage: Damage) -> Scene:
    problem = Problem(picture, damage)
    return Scene(problem, *(render(problem.picture(X)) for X in (problem.X, problem.blurred)))


def _race(problem: Problem, runs: list[Run], job: Job) -> Generator[Activity | None, None, None]:
    text = f"Running {runs[0].trial.label}" if len(runs) == 1 else f"Racing {len(runs)} runs"
    with closing(race(problem, runs, lambda: job.paused)) as steps:
        for scored in steps:
            fraction = sum(run.fraction for run in runs) / len(runs)
            yield Activity(text, fraction) if scored else None
