"""Trials run side by side, what is kept of each, and the way back to any of its steps."""

import math
from bisect import bisect_right
from collections.abc import Callable, Generator, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from deblur_app.files.specs import Region
from deblur_app.pipeline.classroom.problem import Damage, ImagingProblem, Planes, PosedSystem, Score
from deblur_app.pipeline.classroom.trials import Step, Trial, convergence_factor, trial_steps
from deblur_app.pipeline.reduction import reduced

_POINTS = 400
_SNAPSHOTS = 36
_SNAPSHOT_SIDE = 512


@dataclass(frozen=True)
class Point:
    iteration: int
    seconds: float
    score: Score
    residual: float
    """``‖C − AXB‖ / ‖C‖``, with the A and B that the solver was given."""


@dataclass(frozen=True, eq=False)
class Moment:
    point: Point
    planes: Planes
    blocks: tuple[Region, ...]
    before: Planes | None = None
    """The estimate one step earlier, if it was kept."""


@dataclass(frozen=True, eq=False)
class Snapshot:
    point: Point
    pixels: NDArray[np.uint8]


@dataclass(eq=False)
class TrialRun:
    """Its lists only grow, and ``latest`` is replaced whole, so another thread may read it."""

    trial: Trial
    damage: Damage = field(default_factory=Damage)
    variant: int = 0
    """Tells it from the plot's other runs of the same method."""
    points: list[Point] = field(default_factory=list)
    blurred: Score | None = None
    rho: float | None = None
    """The factor of the paper's bound, once the run is over, if the bound says anything."""
    fraction: float = 0.0
    latest: Moment | None = None
    snapshots: list[Snapshot] = field(default_factory=list)
    """Small pictures, closer together at the start, where most happens."""

    def point_at(self, place: float | None, axis: str = "steps") -> Point:
        """The last point up to that many steps or seconds; None is the end."""
        points = self.points[:]
        if place is None:
            return points[-1]
        reached = bisect_right(
            points, place, key=lambda point: point.iteration if axis == "steps" else point.seconds
        )
        return points[max(reached - 1, 0)]

    def forget_pictures(self) -> None:
        """They are most of its memory, and ``replay`` makes them again."""
        self.latest, self.snapshots = None, []


def race(
    problems: Callable[[Damage], ImagingProblem],
    runs: Sequence[TrialRun],
    every_step: Callable[[], bool] = bool,
) -> Generator[bool, None, None]:
    """Advance the run that is furthest behind, and yield whether that added a point to it.

    Long runs are scored only now and then, unless ``every_step()`` is true.
    """
    posed = {run: problems(run.damage) for run in runs}
    systems = {run: run.trial.system(problem) for run, problem in posed.items()}
    with ExitStack() as stack:
        going = {}
        for run, problem in posed.items():
            run.blurred = problem.blurred_score
            going[run] = stack.enter_context(closing(trial_steps(problem, run.trial)))
        while going:
            run = min(going, key=lambda run: run.fraction)
            step = next(going[run])
            due = step.fraction >= (len(run.points) + 0.5) / _POINTS or step.iteration <= 20
            run.fraction = step.fraction
            if scored := due or step.fraction == 1 or every_step():
                _record(posed[run], systems[run], run, step)
            if step.fraction == 1:
                going.pop(run).close()
            yield scored
    for run, problem in posed.items():
        run.rho = convergence_factor(problem, run.trial, run.points[-1].iteration)
        yield False


def replay(problem: ImagingProblem, run: TrialRun, point: Point) -> Generator[float, None, Moment]:
    """The run at one of its points, made again from its seed. Yields the share done.

    A run that has lost its pictures gets them back from a replay to its end.
    """
    goal, before = point.iteration, run.trial.start(problem)
    renewing = run.latest is None and point is run.points[-1]
    # Restore's engine may repeat its last step's number on the finished picture.
    to_the_end = run.fraction == 1 and point is run.points[-1]
    points, snapshots = {each.iteration: each for each in run.points[:]}, list[Snapshot]()
    with closing(trial_steps(problem, run.trial.for_steps(goal))) as steps:
        for step in steps:
            k = step.iteration
            if renewing and k in points and _snapshot_due(k / max(goal, 1), snapshots):
                snapshots.append(Snapshot(points[k], snapshot_of(problem, step.planes())))
            if k == goal - 1:
                before = step.planes()
            if step.fraction == 1 or (k >= goal and not to_the_end):
                break
            yield k / max(goal, 1)
        moment = Moment(point, step.planes(), step.blocks, before)
    if renewing:
        run.snapshots, run.latest = snapshots or [_snapshot(problem, moment)], moment
    return moment


def snapshot_of(problem: ImagingProblem, planes: Planes) -> NDArray[np.uint8]:
    picture = reduced(problem.picture(planes), snapshot_scale(problem))
    return np.rint(255 * np.nan_to_num(picture.pixels).clip(0, 1)).astype(np.uint8)


def snapshot_scale(problem: ImagingProblem) -> int:
    return math.ceil(max(problem.shape) / _SNAPSHOT_SIDE)


def _snapshot(problem: ImagingProblem, moment: Moment) -> Snapshot:
    return Snapshot(moment.point, snapshot_of(problem, moment.planes))


def _snapshot_due(fraction: float, snapshots: list[Snapshot]) -> bool:
    return fraction >= min(len(snapshots) / _SNAPSHOTS, 1) ** 2


def _record(problem: ImagingProblem, system: PosedSystem, run: TrialRun, step: Step) -> None:
    planes, last = step.planes(), run.latest
    point = Point(step.iteration, step.seconds, problem.score(planes), system.residual(planes))
    before = None
    if last and last.point.iteration == step.iteration - 1:
        before = last.planes
    elif step.iteration <= 1:
        before = run.trial.start(problem)
    run.latest = Moment(point, planes, step.blocks, before)
    if _snapshot_due(step.fraction, run.snapshots):
        run.snapshots.append(_snapshot(problem, run.latest))
    run.points.append(point)
