"""The iterations that change X: Kaczmarz's, its extended form, and RBCD."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple, Protocol

import numpy as np

from solvers.kaczmarz.block_system import BlockSystem
from solvers.kaczmarz.blocks import Partition
from solvers.kaczmarz.matrices import (
    Array,
    adjoint_of,
    dense,
    energy,
    row_energies,
    squared_spectral_norm,
)
from solvers.kaczmarz.matrix_block import MatrixBlock
from solvers.kaczmarz.own import checked_pairs, checked_rule
from solvers.kaczmarz.ranges import Ranges
from solvers.kaczmarz.rules import RULES, Changes, Rule
from solvers.kaczmarz.sampling import SAMPLERS, Probabilities
from solvers.kaczmarz.settings import SolveSettings
from solvers.kaczmarz.sweep import sweep
from solvers.kaczmarz.system import System

_SWEEPS_BETWEEN_SETTLING = 4
_STEPS_BETWEEN_SETTLING = 32
_REVISIONS_A_SWEEP = 4


class Visit(NamedTuple):
    """The part of C that a step looked at."""

    rows: slice
    columns: slice
    misfit: float
    """The squared residual there before the step."""
    share: float
    """The share of the whole squared residual to be expected there."""


class Iteration(Protocol):
    """It takes one step for each visit that it yields."""

    sweep: int
    """The number of steps that can visit every equation once."""
    scale: float
    """What the squared residual is relative to: its value at X = 0."""

    def __iter__(self) -> Iterator[Visit]: ...

    def squared_residual(self) -> float: ...


def iteration_for(system: System, X: Array, settings: SolveSettings) -> Iteration:
    if settings.method == "rbcd":
        return CoordinateDescent(system, X, settings)
    return (ExtendedKaczmarz if settings.extended else Kaczmarz)(system, X, settings)


class Kaczmarz:
    """Draws I and J, takes their residual, and adds what the step rule makes of it."""

    def __init__(
        self, system: System, X: Array, settings: SolveSettings, slack: Array | None = None
    ) -> None:
        if settings.damping:
            slack = np.zeros_like(system.C)
        self.blocks, self._settings = BlockSystem(system, X, slack, settings), settings
        self._ranges = Ranges(system)
        self.sweep = len(self.blocks.rows) * len(self.blocks.columns)
        self.scale = _trimmed_energy(system.C, settings.quantile)

    def __iter__(self) -> Iterator[Visit]:
        blocks = self.blocks
        if not (blocks.P_I.any() and blocks.P_J.any()):
            return
        P_I, P_J = blocks.P_I.tolist(), blocks.P_J.tolist()
        period = max(_SWEEPS_BETWEEN_SETTLING * self.sweep, _STEPS_BETWEEN_SETTLING)
        for k, block in enumerate(sweep(self._drawn(), self._rule(), self._settings.relaxation), 1):
            misfit, share = block.misfit, P_I[block.i] * P_J[block.j]
            if blocks.is_tracking:  # a block that was chosen for its residual is not typical
                misfit, share = float(blocks.squared_residuals().sum()), 1.0
            if k % period == 0:
                self._settle()
            yield Visit(*block.equations, misfit, share)

    def squared_residual(self) -> float:
        """With a quantile, only the equations within it count."""
        R, quantile = self.blocks.whole_residual(), self.blocks.quantile
        if quantile:
            quantile.revise(R)
            R *= quantile.keeps(R)
        return energy(R)

    def _drawn(self) -> Iterator[MatrixBlock]:
        blocks, sampling = self.blocks, self._settings.sampling
        rng, revision = np.random.default_rng(self._settings.seed), self.sweep / _REVISIONS_A_SWEEP
        if callable(sampling):
            pairs = checked_pairs(sampling(blocks, rng), blocks)
        else:
            pairs = SAMPLERS[sampling](blocks, rng)
        for k, (i, j) in enumerate(pairs):
            if blocks.quantile and k % math.ceil(revision) == 0:
                blocks.quantile.revise(blocks.whole_residual())
            yield blocks.block(i, j)

    def _rule(self) -> Rule:
        settings = self._settings
        if callable(settings.method):
            rule = checked_rule(settings.method, bool(settings.damping))
        else:
            rule = RULES[settings.method_name]
        return _skipping_zero_blocks(rule, self.blocks) if callable(settings.sampling) else rule

    def _settle(self) -> None:
        """Moves into the slack what no X can explain, and drops the running residual's errors."""
        blocks = self.blocks
        blocks.is_tracking = False
        if blocks.lam and not blocks.quantile and self._ranges.leave_anything_out:
            assert blocks.slack is not None
            blocks.slack += self._ranges.outside(blocks.whole_residual())


class ExtendedKaczmarz:
    """Extended Kaczmarz (Zouzias and Freris, 2013), with any of the rules, for least squares.

    The part Z of C that no X can explain is the solution of ``Aᴴ Z Bᴴ = 0`` that is nearest to C.
    That is a consistent matrix equation too. So each step first improves Z, and then X against
    ``A X B = C − Z``. The residual that tends to 0 is that of the normal equations.
    """

    def __init__(self, system: System, X: Array, settings: SolveSettings) -> None:
        self._system, self._X, Z = system, X, system.C.copy()
        self._normal = System(
            adjoint_of(system.A), adjoint_of(system.B), np.zeros_like(X), system.eps
        )
        weights = settings.weights if isinstance(settings.weights, str) else "norms"
        seed = None if settings.seed is None else settings.seed + 1
        self._for_Z = Kaczmarz(self._normal, Z, replace(settings, weights=weights, seed=seed))
        self._for_X = Kaczmarz(system, X, settings, slack=Z)
        self.sweep = max(self._for_X.sweep, self._for_Z.sweep)
        # If no X explains any of C, this is the size of the rounding errors that are left.
        norms = row_energies(system.A).sum() * row_energies(system.B).sum() * self._for_X.scale
        self.scale = max(energy(self._normal.residual(Z)), float(np.finfo(float).eps * norms))

    def __iter__(self) -> Iterator[Visit]:
        gain = self.scale / (self._for_X.scale or 1)
        for of_Z, of_X in zip(self._for_Z, self._for_X, strict=False):
            self._for_X.blocks.is_tracking = False  # the next step on Z changes the residual
            misfit = gain * of_X.misfit + of_Z.misfit * of_X.share / (of_Z.share or math.inf)
            yield of_X._replace(misfit=misfit)

    def squared_residual(self) -> float:
        return energy(self._normal.residual(self._system.residual(self._X)))


class CoordinateDescent:
    """RBCD draws a row j of B, improves column j of X, and updates ``R = C − AXB``."""

    def __init__(self, system: System, X: Array, settings: SolveSettings) -> None:
        self._system, self._X, self._settings = system, X, settings
        self._rows_of_B = Partition(system.B, 1, system.eps)
        self.sweep, self.scale = len(self._rows_of_B), energy(system.C)

    def __iter__(self) -> Iterator[Visit]:
        A, X, settings = self._system.A, self._X, self._settings
        (m, n), energies = self._system.C.shape, self._rows_of_B.energies
        if not (energies.any() and (norm_A := squared_spectral_norm(A))):
            return
        alpha, A_H = settings.relaxation / norm_A, adjoint_of(A)
        R_T = np.ascontiguousarray(self._system.residual(X).T)
        rng = np.random.default_rng(settings.seed)
        rows = Probabilities(np.ones(1), energies / energies.sum())
        for _, j in SAMPLERS[str(settings.sampling)](rows, rng):
            row = self._rows_of_B[j]
            b, used = dense(row.matrix)[0], row.support
            part = R_T[used]
            misfit = energy(part)
            w = A_H @ (b.conj() @ part) * float(alpha / energies[j])
            X[:, j] += w
            R_T[used] -= np.outer(b, A @ w)
            first, last = np.arange(n)[used][[0, -1]].tolist()
            yield Visit(slice(0, m), slice(first, last + 1), misfit, len(b) / n)

    def squared_residual(self) -> float:
        return energy(self._system.residual(self._X))


def _skipping_zero_blocks(rule: Callable[..., Changes], blocks: BlockSystem) -> Rule:
    """Our samplers never draw a block of zeros, which has no step, but a user's may."""

    def skipping(block: Any, R: Array, eta: float) -> Changes:
        if blocks.P_I[block.i] and blocks.P_J[block.j]:
            return rule(block, R, eta)
        return np.zeros_like(block.x), None

    return skipping


def _trimmed_energy(C: Array, share: float) -> float:
    """Leaves out the largest entries, if they may be gross errors that would hide any residual."""
    if share == 1 or not C.any():
        return energy(C)
    sizes = np.abs(C[C != 0])
    return energy(np.minimum(sizes, np.quantile(sizes, share)))
