"""One step, told in the paper's letters with its own numbers."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from deblur_app.files.specs import Region
from deblur_app.pipeline.classroom.problem import ImagingProblem, Planes, PosedSystem
from deblur_app.pipeline.classroom.race import Moment
from deblur_app.pipeline.classroom.textbook import CUTOFF_RATIO
from deblur_app.pipeline.classroom.trials import QUANTILE, Trial, damping

_UNCHANGED = 1e-12  # a change below this, as a share of white, is rounding error
_T, _DAGGER, _F = "<sup>T</sup>", "<sup>†</sup>", "<sub>F</sub>"

_Told = tuple[tuple[str, ...], list[str]]
"""The formulas, with {new} and {old} for X, and the sentences that give this step's values."""


@dataclass(frozen=True)
class Explanation:
    formulas: tuple[str, ...]
    values: tuple[str, ...]
    """Both are HTML, with no text of the user's."""
    change: Planes
    changed: Region | None
    """The part of X that moved, if any did."""


def explain(problem: ImagingProblem, trial: Trial, moment: Moment) -> Explanation:
    assert moment.before is not None
    change, k = moment.planes - moment.before, moment.point.iteration
    changed = _extent(np.abs(change).max(axis=0) > _UNCHANGED)
    moved = "X did not move, as this step had nothing left to correct"
    if changed:
        rows, columns = changed
        moved = (
            f"X moved by {_norm(change):.3g}, in {_span('row', rows)}, {_span('column', columns)}"
        )
    if trial.form == "prior":
        formulas: tuple[str, ...] = "X = argmin ‖AXB − C‖² + λ‖X − Z‖²", "Z = denoise(X)"
        rounds = "Our extension: each marked block takes a step, and Z is renewed between rounds"
        return Explanation(formulas, (rounds, moved), change, changed)
    system = trial.system(problem)
    if not moment.blocks:
        formulas, values = _whole_step(trial, k)
    elif trial.method == "rbcd":
        formulas, values = _coordinate_step(trial, changed)
    else:
        formulas, values = _block_step(problem, system, trial, moment, change)
    if trial.method == "rbcd" or not moment.blocks:
        fits = system.residual(moment.before), system.residual(moment.planes)
        values.append("The relative residual was {:.5g}, and is now {:.5g}".format(*fits))
    if trial.weights == "found":
        values.append(f"The {100 - 100 * QUANTILE:.0f} % of equations that fit worst are left out")
    numbered = tuple(each.format(new=_sub("X", k), old=_sub("X", k - 1)) for each in formulas)
    return Explanation(numbered, (*values, moved), change, changed)


def _block_step(
    problem: ImagingProblem, system: PosedSystem, trial: Trial, moment: Moment, change: Planes
) -> _Told:
    assert moment.before is not None
    ((I, J),), last = moment.blocks, moment.point.iteration - 1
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
    sizes = f"was {_norm(before):.3g}, and is now {_norm(after):.2g}"
    fit = _single_fit(system.C[0, I, J], before[0], after[0]) if single else f"‖R‖{_F} {sizes}"
    norms = f"‖{A}‖² ‖{B}‖²" if single else f"‖{A}‖{_F}² ‖{B}‖{_F}²"
    direction, own = f"{A}{_T} R {B}{_T}", [f"{norms} = {a:.3g} × {b:.3g}"]
    step, eta = f"{direction} / ({norms})", f"η = {trial.relaxation:g}"
    if trial.form == "damped":
        rules = {"grbk": "solves the block's damped equations", "grabk-m": "= uR + v(its last W)"}
        step, fit = f"{A}{_T} W {B}{_T}", f"The block's misfit {sizes}"
        residual += f" − λ{_sub('V', 'I,J')}"
        own = [
            f"Our extension: W {rules.get(trial.method, '= αR')}, V is the sum of the Ws so far, "
            f"and λ = {damping(problem, system):.2g}"
        ]
    elif trial.method == "grbk":
        step = f"{A}{_DAGGER} R {B}{_DAGGER}"
        own = ["† is the pseudoinverse: this is the smallest change that solves the block"]
    elif trial.method == "grabk-m":
        step = f"u {direction} + v P"
        own = [
            "Our extension: P is this block's last step, or 0 on its first visit, and u and v "
            f"bring X nearest to the solution, times {eta}"
        ]
    elif not single:
        alpha = "α" if trial.method == "grabk-c" else _sub("α", last)
        step, taken = f"{alpha} {step}", ""
        if trial.weights != "found":
            # It is read off the step that was taken, so that it cannot disagree with the solver.
            G = A_I.T @ before[0] @ B_J.T
            taken = f" = {float(np.vdot(change[0], G)) / (_norm(G) ** 2 or 1) * a * b:.5g}"
            taken += " (red channel)" * (len(change) > 1)
        if trial.method == "grabk-c":
            rule = "η / (β²(A) β²(B))"
            meaning = f"β(A) = max<sub>I</sub> {_sub('σ', 'max')}({A}) / ‖{A}‖{_F}"
        else:
            rule = f"η {_sub('L', last)}"
            meaning = f"{_sub('L', last)} = {norms} ‖R‖{_F}² / ‖{direction}‖{_F}²"
        own.insert(0, f"{alpha} = {rule}{taken} with {eta}, where <nobr>{meaning}</nobr>")
    if single and len(change) > 1:
        fit += " (red channel)"
    return (f"{{new}} = {{old}} + {step}", residual), [drawn, *own, fit]


def _single_fit(C: NDArray, before: NDArray, after: NDArray) -> str:
    c, (r, now) = C.item(), (R.item() if abs(R.item()) > _UNCHANGED else 0 for R in (before, after))
    return f"R = {c:.6g} − {c - r:.6g} = {r:.3g}, and is now {now:.2g}"


def _coordinate_step(trial: Trial, changed: Region | None) -> _Told:
    B = _sub("B", "j,:")
    formulas = (
        f"{_sub('X', ':,j')} += η A{_T} R {B}{_T} / (‖A‖<sub>2</sub>² ‖{B}‖²)",
        "R = C − A {old} B",
    )
    drawn = f"j = {_span('column', changed[1])} of X, and " if changed else ""
    caveat = "The paper only cites RBCD: this is our reading of it"
    return formulas, [f"{drawn}η = {trial.relaxation:g}", caveat]


def _whole_step(trial: Trial, k: int) -> _Told:
    """These methods use every equation at each step."""
    if trial.method == "pinv":
        meaning = "† is the pseudoinverse, which divides by every singular value that is not zero"
        return (f"{{new}} = A{_DAGGER} C B{_DAGGER}",), [meaning]
    if trial.method == "tsvd":
        u, v, p, q = (_sub(letter, index) for letter, index in zip("uvpq", "iijj", strict=True))
        sigma = f"{_sub('a', 'i')} {_sub('b', 'j')}"
        return (f"{{new}} = Σ {v} ({u}{_T} C {q}) {p}{_T} / ({sigma})",), [
            f"A = Σ {_sub('a', 'i')} {u} {v}{_T} and B = Σ {_sub('b', 'j')} {p} {q}{_T} are SVDs",
            f"The sum keeps the terms whose {sigma} is at least {CUTOFF_RATIO**k:.3g} of the "
            "largest",
        ]
    if trial.method == "cgls":
        formulas = "{new} = {old} + α P", f"G = A{_T} (C − A {{old}} B) B{_T}"
        return formulas, [
            f"P is G plus ‖G‖{_F}² / ‖last G‖{_F}² times the last P, and α = ‖G‖{_F}² / ‖APB‖{_F}²"
        ]
    return ("X is your own",), [
        "It was loaded from a file, and is scored like the methods' results"
    ]


def _sub(letter: str, index: object) -> str:
    return f"{letter}<sub>{index}</sub>"


def _span(what: str, span: slice) -> str:
    """Rows and columns are counted from 1, as in the paper."""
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
