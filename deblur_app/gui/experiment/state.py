"""Everything that Experiment mode knows, apart from its widgets."""

from collections.abc import Generator, Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from deblur_app.gui.experiment.rewinder import Rewinder
from deblur_app.gui.model.document import Document
from deblur_app.gui.model.history import History
from deblur_app.gui.model.jobs import Activity, WorkerJob, once
from deblur_app.gui.model.layers import Layer, render
from deblur_app.gui.model.mode_state import ModeState
from deblur_app.pipeline.classroom.curves import Chart, chart_of, joined
from deblur_app.pipeline.classroom.lessons import Lesson
from deblur_app.pipeline.classroom.naming import names
from deblur_app.pipeline.classroom.problem import Damage, ImagingProblem, Problems, shrinkage
from deblur_app.pipeline.classroom.race import Moment, TrialRun, race
from deblur_app.pipeline.classroom.textbook import TEXTBOOK_METHODS
from deblur_app.pipeline.classroom.trials import ANSWER, METHODS, StudentAnswer, Trial, method_name

LONG_SECONDS = 30.0


@dataclass(frozen=True)
class Setup:
    """All that Undo brings back."""

    damage: Damage = field(default_factory=Damage)
    trial: Trial = field(default_factory=Trial)
    runs: tuple[TrialRun, ...] = ()
    lesson: Lesson | None = None
    text: str = ""
    """The words above the pictures: the lesson's, until the user edits them."""

    @property
    def own_text(self) -> str:
        return "" if self.lesson and self.text == self.lesson.text else self.text


@dataclass(frozen=True)
class ProblemLayers:
    problem: ImagingProblem
    original: Layer
    blurred: Layer


class ExperimentState(ModeState[Setup]):
    def __init__(self) -> None:
        super().__init__(Setup())
        self.problems: Problems | None = None
        self.scene: ProblemLayers | None = None
        """The picture under the damage that the controls show."""
        self.measure, self.axis, self.view = "psnr", "steps", "pictures"
        self.cursor: float | None = None
        """The steps or seconds that the pictures are wound back to; None follows the runs."""
        self.kept: tuple[TrialRun, ...] = ()
        """The runs when they were last saved or exported."""
        self.kept_text = ""
        self._chosen: TrialRun | None = None
        self._plotted: tuple[TrialRun, ...] = ()
        self._racing: Sequence[TrialRun] = ()
        self._building: Damage | None = None
        self._rewinder = Rewinder(self.new_lane())
        self._rewinder.arrived.connect(self.changed)
        self._builder = self.new_lane(reports_failure=False)
        self._builder.finished.connect(self._use_scene)
        self._builder.failed.connect(self._build_failed)
        self.runner.changed.connect(self._runner_changed)
        self.runner.failed.connect(self._drop_empty_runs)

    @property
    def setup(self) -> Setup:
        return self.history.current

    @property
    def runs(self) -> tuple[TrialRun, ...]:
        return self.setup.runs

    @property
    def selected(self) -> TrialRun | None:
        """The run on show, which is always one on the scene's data."""
        fitting = [run for run in self.runs if run.damage == self.setup.damage]
        return self._chosen if self._chosen in fitting else next(reversed(fitting), None)

    @property
    def shown(self) -> list[TrialRun]:
        """The runs whose pictures are in view."""
        if self.view == "race":
            small = self.setup.damage.two_pixels
            return [run for run in self.runs if run.damage.two_pixels == small]
        return [self.selected] if self.selected else []

    @property
    def reach(self) -> float:
        """Where the longest run ends, on the plot's axis."""
        ends = [run.points[-1] for run in self.runs if run.points]
        return max((p.iteration if self.axis == "steps" else p.seconds for p in ends), default=0)

    def name_of(self, run: TrialRun) -> str:
        return names(self.runs)[self.runs.index(run)]

    def moment(self, run: TrialRun) -> Moment | None:
        """The run at the cursor; None while it has not begun, or is being replayed."""
        if not run.points:
            return None
        point, latest = run.point_at(self.cursor, self.axis), run.latest
        if replayed := self._rewinder.moment(run, point):
            return replayed
        return latest if latest and (self.cursor is None or latest.point is point) else None

    def set_damage(self, gesture: str, **changes: Any) -> None:
        self.change(replace(self.setup, damage=replace(self.setup.damage, **changes)), gesture)

    def set_trial(self, **changes: Any) -> None:
        if changes.get("unit", self.axis) != self.axis:
            self.plot(self.measure, changes["unit"])
        trial = replace(self.setup.trial, **changes).possible()
        self.change(replace(self.setup, trial=trial), str([*changes]))

    def set_text(self, text: str) -> None:
        self.change(replace(self.setup, text=text), "text")

    def plot(self, measure: str, axis: str) -> None:
        self.cursor = self.cursor if axis == self.axis else None
        self.measure, self.axis = measure, axis
        self._catch_up()

    def look(self, view: str) -> None:
        self.view = view
        self._catch_up()

    def scrub(self, place: float) -> None:
        if self.runner.busy and not self.runner.paused:
            self.runner.pause()
        self.cursor = None if place >= self.reach else max(place, 0)
        self._catch_up()

    def nudge(self, points: int) -> None:
        """Move the cursor by some of the chosen run's points."""
        run = self.selected or next(iter(self.runs), None)
        if run and run.points:
            index = run.points.index(run.point_at(self.cursor, self.axis)) + points
            point = run.points[min(max(index, 0), len(run.points) - 1)]
            place = point.iteration if self.axis == "steps" else point.seconds
            self.scrub(self.reach if index >= len(run.points) else place)

    def chart(self) -> Chart:
        return chart_of(self.runs, self.measure, self.axis)

    def select(self, run: TrialRun) -> None:
        """The controls go to its settings, and the blurred picture with them."""
        self._chosen = run
        trial = self.setup.trial if run.trial.answer else run.trial
        self.change(replace(self.setup, damage=run.damage, trial=trial), "select")
        self._catch_up()

    def run(self, paused: bool = False) -> None:
        self._start(self.setup, [(self.setup.damage, self.setup.trial)], paused)

    def step(self) -> None:
        if self.cursor is not None:
            self.nudge(1)
            return
        if not self.runner.busy:
            self.view = "step"
        super().step()

    def race_all(self) -> None:
        """Runs each method with its usual η, and in the chosen form if it has it."""
        self._race_afresh([replace(self.setup.trial, method=name, eta=None) for name in METHODS])

    def race_textbook(self) -> None:
        trial = self.setup.trial
        rivals = [name for name in TEXTBOOK_METHODS if name != trial.method]
        self._race_afresh([trial, *(replace(trial, method=name, eta=None) for name in rivals)])

    def add_answer(self, damage: Damage, answer: StudentAnswer) -> None:
        self.view = "race"
        self._start(replace(self.setup, damage=damage), [(damage, Trial(ANSWER, answer=answer))])

    def teach(self, lesson: Lesson) -> None:
        self.measure, self.axis, self.view = lesson.measure, "steps", lesson.view
        self._start(Setup(*lesson.runs[0], lesson=lesson, text=lesson.text), lesson.runs)

    def clear(self) -> None:
        self.change(Setup(self.setup.damage, self.setup.trial, text=self.setup.own_text))

    def summary(self) -> str:
        if self.document is None:
            return "Open a sharp picture, or choose a sample"
        if self.scene is None:
            return "Set the blur, and press Run"
        (height, width), scale = self.scene.problem.shape, shrinkage(self.document.picture)
        reduced = scale > 1 and not self.scene.problem.damage.two_pixels
        size = f"{width}×{height}" + (f", reduced {scale} times" if reduced else "")
        hint = "Change anything and run again: the curves stay, to compare"
        return f"{size}   ·   {hint if self.runs else 'Choose a lesson, or press Run'}"

    def unsaved(self) -> str:
        seconds = sum(run.points[-1].seconds for run in self.runs if run.points)
        if self.setup.own_text not in ("", self.kept_text):
            return "The text above the pictures has not been saved."
        if self.kept == self.runs or seconds < LONG_SECONDS:
            return ""
        return f"The curves took {seconds:.0f} seconds to make, and have not been saved."

    def _start(
        self, setup: Setup, wanted: Sequence[tuple[Damage, Trial]], paused: bool = False
    ) -> None:
        if self.problems is None:
            return
        runs = joined(setup.runs, wanted)
        self._racing = new = runs[-len(wanted) :]
        self._chosen, self.cursor = new[0], None
        self.change(replace(setup, runs=runs))
        self._build()
        self.runner.start(partial(_race, self.problems, new), "Running…", paused=paused)

    def _race_afresh(self, trials: Sequence[Trial]) -> None:
        """A student's answers stay, since they are what the methods are raced against."""
        setup, self.view = self.setup, "race"
        answers = tuple(run for run in self.runs if run.trial.answer)
        fresh = Setup(setup.damage, setup.trial, answers, text=setup.own_text)
        self._start(fresh, [(setup.damage, trial.possible()) for trial in trials])

    def _drop_empty_runs(self) -> None:
        self.history.current = replace(self.setup, runs=tuple(r for r in self.runs if r.points))

    def _runner_changed(self) -> None:
        if self.runner.busy and not self.runner.paused:
            self.cursor = None
        self._catch_up()

    def _catch_up(self) -> None:
        """Replay the runs in view whose picture at the cursor is not at hand."""
        wanted = {}
        for run in self.shown:
            if not run.points or (self.cursor is None and self.runner.busy and run in self._racing):
                continue
            moment = self.moment(run)
            if moment is None or (self.view == "step" and moment.before is None):
                wanted[run] = run.point_at(self.cursor, self.axis)
        if self.problems:
            self._rewinder.fetch(self.problems, wanted, self.runs)
        self.changed.emit()

    def _scene_is_current(self) -> bool:
        return self.scene is not None and self.scene.problem.damage == self.setup.damage

    def _build(self) -> None:
        # One under way is left to finish, so that a slider being dragged still shows something.
        if self.problems and not (self._builder.busy or self._scene_is_current()):
            self._building = self.setup.damage
            self._builder.start(once(_scene, self.problems, self._building), "Blurring…")

    def _use_scene(self, scene: ProblemLayers) -> None:
        self.scene = scene
        self.camera.look_at(scene.problem.shape)
        self._build()

    def _build_failed(self, message: str) -> None:
        if self._building != self.setup.damage:
            self._build()
        else:
            self.scene = None
            self.failed.emit(message)

    def _stop_work_on_picture(self) -> None:
        super()._stop_work_on_picture()
        self._rewinder.stop()
        if not self._scene_is_current():
            self.scene = None
        self.changed.emit()

    def _settings_changed(self) -> None:
        if not set(self._racing) <= set(self.runs):
            self.runner.cancel()
        if self.runs != self._plotted:
            for run in set(self._plotted) - set(self.runs):
                run.forget_pictures()
            self._plotted, self.cursor = self.runs, None
        self._build()
        self._catch_up()

    def _document_changed(self, document: Document, previous: Document | None) -> None:
        self.scene, self.problems = None, Problems(document.picture)
        setup = Setup(replace(self.setup.damage, two_pixels=False), self.setup.trial)
        if room := document.classroom:
            setup = Setup(room.damage, room.trial, room.runs, text=room.text)
            self.measure, self.axis = room.measure, room.axis
            self.view = "step" if room.damage.two_pixels else "race"
            self._chosen = next((run for run in room.runs if run.trial == room.trial), None)
        self.history, self.kept, self.kept_text = History(setup), setup.runs, setup.text
        self.camera.fit()
        self._settings_changed()


def _scene(problems: Problems, damage: Damage) -> ProblemLayers:
    problem = problems(damage)
    return ProblemLayers(
        problem, *(render(problem.picture(X)) for X in (problem.X, problem.blurred))
    )


def _race(
    problems: Problems, runs: Sequence[TrialRun], job: WorkerJob
) -> Generator[Activity | None, None, None]:
    one = f"Running {method_name(runs[0].trial.method)}"
    text = one if len(runs) == 1 else f"Racing {len(runs)} runs"
    with closing(race(problems, runs, lambda: job.paused)) as steps:
        for scored in steps:
            fraction = sum(run.fraction for run in runs) / len(runs)
            yield Activity(text, fraction) if scored else None
