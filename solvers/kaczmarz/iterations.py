"""The loops that change X, endlessly: one for all the Kaczmarz methods, and one for RBCD."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from solvers.kaczmarz.blocks import Partition, partitions, window
from solvers.kaczmarz.matrices import Array, dense, energy, sandwich, squared_spectral_norm
from solvers.kaczmarz.matrix_block import KroneckerRow, MatrixBlock, lengths_for
from solvers.kaczmarz.quantile import Quantile
from solvers.kaczmarz.ranges import Ranges
from solvers.kaczmarz.rules import RULES
from solvers.kaczmarz.sampling import SAMPLERS
from solvers.kaczmarz.settings import SolveSettings
from solvers.kaczmarz.system import System

_SWEEPS_BETWEEN_SETTLING = 4
_STEPS_BETWEEN_SETTLING = 32
_REVISIONS_A_SWEEP = 4


class Visit(NamedTuple):
    """The part of C that a step looked at."""

    rows: slice
    columns: slice
    misfit: float
    """Its squared residual before the step."""
    share: float
    """The share of the whole squared residual to be expected there."""


class Kaczmarz:
    """Draw I and J, take their residual, and add what the step rule makes of it."""

    def __init__(self, system: System, X: Array, settings: SolveSettings) -> None:
        self._system, self._X, self._settings = system, X, settings
        self._rows, self._columns = partitions(system.A, system.B, system.eps, settings)
        self._lengths = lengths_for(self._rows, self._columns, settings)
        self._quantile = None
        if settings.quantile < 1:
            self._quantile = Quantile(self._rows, self._columns, settings.quantile)
        self._slack = np.zeros_like(system.C) if settings.damping else None
        self._ranges = Ranges(system)
        self.sweep = len(self._rows) * len(self._columns)

    def __iter__(self) -> Iterator[Visit]:
        C, X, S, settings = self._system.C, self._X, self._slack, self._settings
        P_I = _probabilities(self._rows, self._columns, settings.damping)
        P_J = _probabilities(self._columns, self._rows, settings.damping)
        if not (P_I.any() and P_J.any()):
            return
        pairs = SAMPLERS[settings.sampling](P_I, P_J, np.random.default_rng(settings.seed))
        period = max(_SWEEPS_BETWEEN_SETTLING * self.sweep, _STEPS_BETWEEN_SETTLING)
        rule, eta, lam = RULES[settings.method], settings.relaxation, float(settings.damping)
        kind = KroneckerRow if settings.method == "rk" else MatrixBlock
        quantile, revision = self._quantile, math.ceil(self.sweep / _REVISIONS_A_SWEEP)
        for k, (i, j) in enumerate(pairs, 1):
            I, J = self._rows[i], self._columns[j]
            touched = window(I, J)
            R = sandwich(I.matrix, X[touched], J.matrix.T)
            np.subtract(C[I.span, J.span], R, out=R)
            if S is not None:
                R -= S[I.span, J.span]
            block = kind(I, J, lam, self._lengths, None)
            if quantile is not None:
                if (k - 1) % revision == 0:
                    quantile.revise(self._whole_residual())
                if not (believed := quantile.believed(R, I.span, J.span)).all():
                    block.believed = believed
                    R *= believed
            misfit = energy(R)
            change, slack_change = rule(block, R, eta)
            X[touched] += change
            if S is not None:
                S[I.span, J.span] += slack_change
                if k % period == 0 and quantile is None and self._ranges.leave_anything_out:
                    S += self._ranges.outside(_residual(self._system, X) - S)
            yield Visit(I.span, J.span, misfit, P_I[i] * P_J[j])

    def squared_residual(self) -> float:
        """Of the equations that are believed."""
        R = self._whole_residual()
        if self._quantile is not None:
            self._quantile.revise(R)
            R *= self._quantile.believed(R)
        return energy(R)

    def _whole_residual(self) -> Array:
        R = _residual(self._system, self._X)
        return R if self._slack is None else R - self._slack


class CoordinateDescent:
    """RBCD: draw a row j of B, improve column j of X, and keep ``R = C − AXB`` up to date."""

    def __init__(self, system: System, X: Array, settings: SolveSettings) -> None:
        self._system, self._X, self._settings = system, X, settings
        self._rows_of_B = Partition(system.B, 1, system.eps)
        self.sweep = len(self._rows_of_B)

    def __iter__(self) -> Iterator[Visit]:
        A, X, settings = self._system.A, self._X, self._settings
        (m, n), energies = self._system.C.shape, self._rows_of_B.energies
        if not (energies.any() and (norm_A := squared_spectral_norm(A))):
            return
        alpha, A_T = settings.relaxation / norm_A, A.T
        R_T = np.ascontiguousarray(_residual(self._system, X).T)
        rng = np.random.default_rng(settings.seed)
        for _, j in SAMPLERS[settings.sampling](np.ones(1), energies / energies.sum(), rng):
            row = self._rows_of_B[j]
            b, used = dense(row.matrix)[0], row.support
            part = R_T[used]
            misfit = energy(part)
            w = A_T @ (b @ part) * float(alpha / energies[j])
            X[:, j] += w
            R_T[used] -= np.outer(b, A @ w)
            first, last = np.arange(n)[used][[0, -1]].tolist()
            yield Visit(slice(0, m), slice(first, last + 1), misfit, len(b) / n)

    def squared_residual(self) -> float:
        return energy(_residual(self._system, self._X))


def _probabilities(side: Partition, other: Partition, lam: float) -> Array:
    """``‖A_I‖²_F / ‖A‖²_F``; in the regularised form each equation's energy grows by λ."""
    equations = side.block_sums(np.full(len(side.row_energies), len(other.row_energies)))
    energies = side.energies * other.energies.sum() + lam * equations
    return energies / (energies.sum() or 1)


def _residual(system: System, X: Array) -> Array:
    R = sandwich(system.A, X, system.B)
    return np.subtract(system.C, R, out=R)
