"""One way of recovering the picture, a step at a time."""

import math
import time
from collections.abc import Callable, Generator
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

import solvers
from deblur_app.files.specs import Region
from deblur_app.pipeline.classroom.problem import ImagingProblem, Planes, PosedSystem, as_planes
from deblur_app.pipeline.classroom.textbook import TEXTBOOK_METHODS
from solvers.blur.kinds import NamedBlur
from solvers.kaczmarz.settings import AVERAGED_METHODS, BLOCK_METHODS, DEFAULT_ETA

if TYPE_CHECKING:
    from solvers.restoration.records import RestoreStep

KACZMARZ_METHODS = (*BLOCK_METHODS, "grk", "rk")
METHODS = (*KACZMARZ_METHODS, "rbcd", *TEXTBOOK_METHODS)
ANSWER = "answer"
"""The method of a trial that holds a student's own X."""
ONE_STEP_METHODS = ("pinv", ANSWER)
FORMS = {
    "plain": "Plain, as in the paper",
    "damped": "Regularised",
    "prior": "Regularised, keeping edges",
}
WEIGHTS = {
    "equal": "Use every pixel",
    "told": "Bad row has weight 0",
    "found": "Find the bad pixels",
}
QUANTILE = 0.98
"""The share of the equations that ``found`` uses: all but a row, from 50 rows up."""
METHODS_WITH_ETA = (*AVERAGED_METHODS, "rbcd")
MOST_STEPS = 9_999_999

# How far a sharp picture lies from its blurred self, as a share of white.
_TYPICAL_CORRECTION = 0.07
_LEAST_DAMPING = 1e-7
_USEFUL_BOUND = 0.5  # a bound that stays above this share of the first error says nothing


def method_name(method: str) -> str:
    """Writes a method's name as the paper or a textbook does."""
    if name := {"pinv": "Pseudoinverse", "tsvd": "Truncated SVD", ANSWER: "Your X"}.get(method):
        return name
    name, dash, variant = method.partition("-")
    return f"{name.upper()}{dash}{variant}"


@dataclass(frozen=True, eq=False)
class StudentAnswer:
    """A student's own X, and the name of its file."""

    name: str
    planes: Planes


@dataclass(frozen=True)
class Trial:
    method: str = "grbk"
    form: str = "plain"
    """One of ``FORMS``. Only the block methods have more than the plain one."""
    block_size: tuple[int, int] | None = None
    """None for half of the rows and half of the columns, as in the paper."""
    eta: float | None = None
    seed: int = 0
    limit: float = 400
    unit: str = "steps"
    """Of the limit: ``steps`` or ``seconds``. The ``prior`` form stops by itself."""
    assumed_sigma: float | None = None
    """The σ that the solver is told; None for the true one."""
    weights: str = "equal"
    """One of ``WEIGHTS``."""
    answer: StudentAnswer | None = None

    def possible(self) -> "Trial":
        """Returns the trial without the settings that its method does not have."""
        trial = self if self.method in BLOCK_METHODS else replace(self, form="plain")
        uses_all = self.method not in KACZMARZ_METHODS and self.weights == "found"
        return replace(trial, weights="equal") if uses_all else trial

    def for_steps(self, steps: int) -> "Trial":
        return replace(self, unit="steps", limit=max(steps, 1))

    def sides(self, shape: tuple[int, ...]) -> tuple[int, int] | None:
        if self.method not in BLOCK_METHODS:
            return None
        rows, columns = self.block_size or (math.ceil(side / 2) for side in shape)
        return min(rows, shape[0]), min(columns, shape[1])

    @property
    def relaxation(self) -> float:
        """The η in force."""
        return self.eta or DEFAULT_ETA.get(self.method, 1.0)

    def system(self, problem: ImagingProblem) -> PosedSystem:
        return problem.system(self.assumed_sigma, self.weights == "told")

    def start(self, problem: ImagingProblem) -> Planes:
        return np.zeros_like(problem.X) if self.form == "plain" else problem.blurred


@dataclass(frozen=True)
class Step:
    iteration: int
    seconds: float
    """Of solving only: not of drawing, scoring or pausing."""
    fraction: float
    """1 on the last step."""
    blocks: tuple[Region, ...]
    planes: Callable[[], Planes]
    """A copy of the estimate. Call it before asking for the next step."""


def trial_steps(problem: ImagingProblem, trial: Trial) -> Generator[Step, None, None]:
    if trial.answer:
        return _answer(trial.answer)
    if trial.method in TEXTBOOK_METHODS:
        return _by_textbook(problem, trial)
    return (_with_prior if trial.form == "prior" else _solve)(problem, trial)


def damping(problem: ImagingProblem, system: PosedSystem) -> float:
    """The λ of the regularised form."""
    return max((problem.damage.error / _TYPICAL_CORRECTION) ** 2, _LEAST_DAMPING) * system.gain**2


def convergence_factor(problem: ImagingProblem, trial: Trial, steps: int) -> float | None:
    """The ρ of the paper's ``E[RE] ≤ ρ^k``, if it applies and promises anything in these steps."""
    as_in_the_paper = trial.form == "plain" and trial.weights == "equal" and not trial.assumed_sigma
    has_theorem = trial.method in KACZMARZ_METHODS and trial.method != "grabk-m"
    if not (has_theorem and as_in_the_paper and problem.damage.exact):
        return None
    # 1 − ρ is at most this. It also rules out singular matrices, whose X* is not the original.
    best_gain = math.prod((values[-1] / values[0]) ** 2 for values in problem.singular_values)
    if steps * best_gain < 1 - _USEFUL_BOUND:
        return None
    sides = trial.sides(problem.shape)
    rho = solvers.convergence_factor(
        problem.A, problem.B, method=trial.method, block_size=sides, eta=trial.eta
    )
    return rho if rho**steps < _USEFUL_BOUND else None


def _solve(problem: ImagingProblem, trial: Trial) -> Generator[Step, None, None]:
    system, timed = trial.system(problem), trial.unit == "seconds"
    solve = partial(
        solvers.solve_steps,
        system.A,
        system.B,
        method=trial.method,
        block_size=trial.sides(problem.shape),
        eta=trial.relaxation,
        damping=damping(problem, system) if trial.form == "damped" else 0.0,
        quantile=QUANTILE if trial.weights == "found" else 1.0,
        seed=trial.seed,
        tol=0,
        max_iter=MOST_STEPS if timed else int(trial.limit),
    )
    # One seed, so every channel draws the same blocks.
    channels = [solve(C, x0=X) for C, X in zip(system.C, trial.start(problem), strict=True)]
    for records in zip(*channels, strict=False):
        first, seconds = records[0], sum(record.seconds for record in records)
        fraction = min((seconds if timed else first.iterations) / trial.limit, 1)
        fraction = 1 if any(record.reason for record in records) else fraction
        planes = partial(np.stack, [record.x for record in records])
        yield Step(first.iterations, seconds, fraction, (first.block,), planes)
        if fraction == 1:
            return


def _answer(answer: StudentAnswer) -> Generator[Step, None, None]:
    yield Step(1, 0.0, 1, (), partial(answer.planes.astype, np.float64))


def _by_textbook(problem: ImagingProblem, trial: Trial) -> Generator[Step, None, None]:
    iterates = TEXTBOOK_METHODS[trial.method](trial.system(problem))
    for k, (planes, seconds, steps) in enumerate(iterates, 1):
        fraction = k / min(steps, trial.limit if trial.unit == "steps" else MOST_STEPS)
        if trial.unit == "seconds" and steps == math.inf:  # a direct method cannot stop early
            fraction = max(fraction, seconds / trial.limit)
        yield Step(k, seconds, min(fraction, 1), (), planes)
        if fraction >= 1:
            return


def _with_prior(problem: ImagingProblem, trial: Trial) -> Generator[Step, None, None]:
    """Restore mode's engine, which is not told that the world beyond the borders is black."""
    if problem.damage.two_pixels:
        raise ValueError("two pixels have no edges to keep; choose another form")
    from solvers.restoration.restore import warm_up

    warm_up()
    values = problem.damage.blur.values
    values["sigma"] = trial.assumed_sigma or values["sigma"]
    ignore = None
    if trial.weights == "told" and problem.bad_row is not None:
        ignore = np.zeros(problem.shape, bool)
        ignore[problem.bad_row] = True
    steps = solvers.restore_steps(
        problem.picture(problem.blurred).pixels,
        NamedBlur.of("toeplitz", **values).kernel(),
        full_scale=1,
        ignore=ignore,
        outliers=trial.weights == "found",
        ringing=0,
        noise=problem.damage.error,
        prior="edges",
        linear=False,
        method=trial.method,
        block_size=trial.block_size,
        eta=trial.eta,
        seed=trial.seed,
    )
    seconds, began = 0.0, time.perf_counter()
    with closing(steps):
        for step in steps:
            seconds += time.perf_counter() - began
            fraction = 1 if step.done else min(step.fraction, 0.999)
            yield Step(step.iteration, seconds, fraction, step.blocks, partial(_planes_of, step))
            began = time.perf_counter()


def _planes_of(step: "RestoreStep") -> Planes:
    return as_planes(step.x).copy()
