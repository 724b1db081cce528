"""One step, told in the paper's letters with its own numbers."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from deblur_app.files.specs import Region
from deblur_app.pipeline.classroom.problem import Planes, Problem, System
from deblur_app.pipeline.classroom.race import Moment
from deblur_app.pipeline.classroom.trials import QUANTILE, Trial, damping, trial_steps

_MOST_CORNERS = 300
_UNCHANGED = 1e-12  # a change below this, as a share of white, is rounding error

_Told = tuple[tuple[str, str], list[str]]
"""The update and its residual, with {new} and {old} for X; and this step's values."""


@dataclass(frozen=True)
class Explanation:
    formulas: tuple[str, ...]
    values: tuple[str, ...]
    """Both are HTML, with no text of the user's."""
    change: Planes
    changed: Region | None
    """The part of X that moved, if any did."""


def explain(problem: Problem, trial: Trial, moment: Moment) -> Explanation:
    assert moment.before is not None
    change, k = moment.planes - moment.before, moment.point.iteration
    changed = _extent(np.abs(change).max(axis=0) > _UNCHANGED)
    moved = "X did not move"
    if changed:
        rows, columns = changed
        moved = (
            f"X moved by {_norm(change):.3g}, in {_span('row', rows)}, {_span('column', columns)}"
        )
    if trial.form == "prior":
        formulas = "X = argmin ‖AXB − C‖² + λ‖X − Z‖²", "Z = denoise(X)"
        rounds = "Our extension: each marked block takes a step, and Z is renewed between rounds"
        return Explanation(formulas, (rounds, moved), change, changed)
    system, ((I, J),) = trial.system(problem), moment.blocks
    if trial.method == "rbcd":
        formulas, values = _coordinate_step(system, trial, moment, changed)
    else:
        formulas, values = _block_step(problem, system, trial, moment, change, I, J)
    if trial.weights == "found":
        values.append(f"The {100 - 100 * QUANTILE:.0f} % of equations that fit worst are left out")
    numbered = tuple(each.format(new=_sub("X", k), old=_sub("X", k - 1)) for each in formulas)
    return Explanation(numbered, (*values, moved), change, changed)


def path_of(problem: Problem, trial: Trial) -> NDArray[np.float64]:
    """With two unknowns: the start, and where each of the first steps lands."""
    corners = [trial.start(problem).ravel()]
    for step in trial_steps(problem, trial.for_steps(_MOST_CORNERS)):
        corners.append(step.planes().ravel())
    return np.array(corners)


def lines_of(problem: Problem, trial: Trial) -> NDArray[np.float64]:
    """With two unknowns: (a, b, c) for each equation, a x₁ + b x₂ = c."""
    A, B, C, _ = trial.system(problem)
    return np.column_stack([A[0, 0] * B.T.toarray(), C.ravel()])


def _block_step(
    problem: Problem,
    system: System,
    trial: Trial,
    moment: Moment,
    change: Planes,
    I: slice,
    J: slice,
) -> _Told:
    assert moment.before is not None
    A_I, B_J, single = system.A[I], system.B[:, J], trial.method in ("grk", "rk")
    i, j = "ij" if single else "IJ"
    A, B, C = _sub("A", f"{i},:"), _sub("B", f":,{j}"), _sub("C", f"{i},{j}")
    before, after = (
        np.stack([c[I, J] - A_I @ X @ B_J for c, X in zip(system.C, planes, strict=True)])
        for planes in (moment.before, moment.planes)
    )
    a, b = _energy(A_I), _energy(B_J)
    drawn = f"{i} = {_span('row', I)} and {j} = {_span('column', J)}"
    if trial.form == "plain":
        chances = a / (_energy(system.A) or 1), b / (_energy(system.B) or 1)
        drawn += ", drawn with probabilities {:.2g} and {:.2g}".format(*chances)
    residual = f"R = {C} − {A} {{old}} {B}"
    fit = f"‖R‖ was {_norm(before):.3g}, and is now {_norm(after):.2g}"
    if single:
        residual_now = after[0].item() if abs(after[0].item()) > _UNCHANGED else 0
        c, r = system.C[0, I, J].item(), before[0].item()
        r = r if abs(r) > _UNCHANGED else 0
        fit = f"R = {c:.3g} − {c - r:.3g} = {r:.3g}, and is now {residual_now:.2g}"
    norms = f"‖{A}‖² ‖{B}‖²"
    averaged = f"{A}<sup>T</sup> R {B}<sup>T</sup> / ({norms})"
    if trial.form == "damped":
        rule = "solves the block's damped equations" if trial.method == "grbk" else "= αR"
        formula = f"{{new}} = {{old}} + {A}<sup>T</sup> W {B}<sup>T</sup>"
        residual += f" − λ{_sub('V', 'I,J')}"
        own = f"Our extension: W {rule}, V is the sum of the Ws so far, "
        own += f"and λ = {damping(problem, system):.2g}"
        return (formula, residual), [drawn, own, fit.replace("‖R‖", "The block's misfit")]
    if trial.method == "grbk":
        step = f"{A}<sup>†</sup> R {B}<sup>†</sup>"
        own = "† is the pseudoinverse: this is the smallest change that solves the block"
    elif single:
        step, own = averaged, f"{norms} = {a:.3g} × {b:.3g}"
    elif trial.weights == "found":
        step, own = f"α {averaged}", f"η = {trial.relaxation:g}"
    else:
        # Read off the step that was taken, so that it cannot disagree with the solver.
        G = A_I.T @ before[0] @ B_J.T
        energy = float(np.vdot(G, G))
        alpha = float(np.vdot(change[0], G)) / energy * a * b if energy else 0.0
        if trial.method == "grabk-c":
            step, rule = f"α {averaged}", "α = η / (β²(A) β²(B))"
        else:
            name = _sub("α", moment.point.iteration - 1)
            step, rule = f"{name} {averaged}", f"{name} = η {_sub('L', moment.point.iteration - 1)}"
        own = f"{rule} = {alpha:.5g} with η = {trial.relaxation:g}, and {norms} = {a:.3g} × {b:.3g}"
    if len(change) > 1 and trial.method != "grbk":
        own += " (red channel)"
    return (f"{{new}} = {{old}} + {step}", residual), [drawn, own, fit]


def _coordinate_step(system: System, trial: Trial, moment: Moment, changed: Region | None) -> _Told:
    assert moment.before is not None
    B = _sub("B", "j,:")
    formula = (
        f"{_sub('X', ':,j')} += η A<sup>T</sup> R {B}<sup>T</sup> / (‖A‖<sub>2</sub>² ‖{B}‖²)",
        "R = C − A {old} B",
    )
    drawn = f"j = {_span('column', changed[1])} of X, and " if changed else ""
    fits = system.residual(moment.before), system.residual(moment.planes)
    return formula, [
        f"{drawn}η = {trial.relaxation:g}. The paper only cites RBCD: this is our reading of it",
        "‖R‖ / ‖C‖ was {:.5g}, and is now {:.5g}".format(*fits),
    ]


def _sub(letter: str, index: object) -> str:
    return f"{letter}<sub>{index}</sub>"


def _span(what: str, span: slice) -> str:
    """Counted from 1, as in the paper."""
    single = span.stop - span.start == 1
    return f"{what} {span.stop}" if single else f"{what}s {span.start + 1}–{span.stop}"


def _extent(where: NDArray[np.bool_]) -> Region | None:
    if not where.any():
        return None
    rows, columns = (np.flatnonzero(where.any(axis=axis)).tolist() for axis in (1, 0))
    return slice(rows[0], rows[-1] + 1), slice(columns[0], columns[-1] + 1)


def _energy(matrix: Any) -> float:
    return float(np.square(matrix.data).sum())


def _norm(planes: Planes) -> float:
    return math.sqrt(float(np.vdot(planes, planes)))
