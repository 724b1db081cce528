"""When to stop, and why."""

import math
from collections import deque
from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy.sparse.linalg import lsqr

from solvers.kaczmarz.iterations import Visit
from solvers.kaczmarz.matrices import Array, Matrix, energy
from solvers.kaczmarz.settings import SolveSettings
from solvers.kaczmarz.system import System

CONVERGED = "converged"
INCONSISTENT = (
    "inconsistent: no X gives AXB = C, as happens with noisy data; set damping for the "
    "regularised form"
)
ROUNDING = "stalled at rounding error, above tol; raise tol, or use float64"
DIVERGED = "diverged: X overflowed; set damping for the regularised form"

_RECENT_VISITS = 4
_FIRST_CHECKPOINT = 64
_SWEEPS_BEFORE_GIVING_UP = 4
_STALLED = 0.9
_ROUNDING_ERRORS = 100
_PROBE_STEPS = 2000
_LSQR_FOUND_LEAST_SQUARES = (0, 2, 5)


class Monitor:
    """Follows the error or the residual.

    A full ``C − AXB`` costs as much as many steps. So the residual is estimated from the blocks
    just visited, and computed only when the estimate passes ``tol`` or the step count doubles.
    """

    def __init__(
        self,
        system: System,
        X: Array,
        reference: Array | None,
        squared_residual: Callable[[], float],
        sweep: int,
        settings: SolveSettings,
    ) -> None:
        self._system, self._X, self._reference = system, X, reference
        self._squared_residual, self._sweep, self._settings = squared_residual, sweep, settings
        self._tol = tolerance(settings, X.dtype, reference is not None)
        self._rounding = _ROUNDING_ERRORS * system.eps
        self._recent: deque[Visit] = deque(maxlen=_RECENT_VISITS)
        self._next_check, self._checkpoint, self._at_checkpoint = 0, _FIRST_CHECKPOINT, math.inf
        self._measured_at = self._iteration = 0
        self._C_energy = _trimmed_energy(system.C, settings.quantile)
        at_start = squared_residual() if X.any() else self._C_energy
        self._C_energy = self._C_energy or at_start or 1.0
        self.residual = math.sqrt(at_start / self._C_energy)
        self.error: float | None = None
        if reference is not None:
            self._difference, self._reference_energy = np.empty_like(X), energy(reference) or 1.0
            self._measure_error(reference)

    def note(self, iteration: int, visit: Visit) -> None:
        self._iteration = iteration
        self._recent.append(visit)
        misfit = share = 0.0
        for recent in self._recent:
            misfit, share = misfit + recent.misfit, share + recent.share
        self.residual = math.sqrt(misfit / share / self._C_energy)
        if self._reference is not None:
            self._measure_error(self._reference)

    def reason_to_stop(self, seconds: float) -> str | None:
        if not math.isfinite(self.residual):
            return DIVERGED
        if self.error is not None:
            if self.error < self._tol:
                return CONVERGED
        elif self._tol and (reason := self._judge_residual()):
            return reason
        if self._iteration >= self._settings.max_iter:
            return self.at_limit(f"reached the limit of {self._settings.max_iter} steps (max_iter)")
        if self._settings.max_seconds is not None and seconds >= self._settings.max_seconds:
            return self.at_limit(f"reached the limit of {self._settings.max_seconds:g} seconds")
        return None

    def at_limit(self, limit: str) -> str:
        """The reason for a run that cannot go on: the limit, or what lies behind it."""
        if not self._tol:
            return limit
        if self.error is None and self.measure_residual() < self._tol:
            return CONVERGED
        return f"{limit}; {INCONSISTENT}" if self._inconsistent else limit

    def measure_residual(self) -> float:
        if self._measured_at != self._iteration:
            self._measured_at = self._iteration
            self.residual = math.sqrt(self._squared_residual() / self._C_energy)
        return self.residual

    def _measure_error(self, reference: Array) -> None:
        difference = np.subtract(self._X, reference, out=self._difference)
        self.error = energy(difference) / self._reference_energy

    def _judge_residual(self) -> str | None:
        k = self._iteration
        if k < self._checkpoint and (self.residual >= self._tol or k < self._next_check):
            return None
        if self.measure_residual() < self._tol:
            return CONVERGED
        self._next_check = k + 2 + k // 8
        if k < self._checkpoint:
            return None
        stalled = self.residual > _STALLED * self._at_checkpoint
        self._checkpoint, self._at_checkpoint = 2 * k, self.residual
        if not stalled or k < _SWEEPS_BEFORE_GIVING_UP * self._sweep:
            return None
        if self.residual < _ROUNDING_ERRORS * np.finfo(self._X.dtype).eps:
            return ROUNDING
        return INCONSISTENT if self._inconsistent else None

    @cached_property
    def _inconsistent(self) -> bool:
        """A stalled residual may only be slow. A solution needs C in the range of both sides."""
        if self._settings.damping or self._settings.quantile < 1:
            return False
        A, B, C = self._system.A, self._system.B, self._system.C
        outside = max(self._outside_range(A, C), self._outside_range(B.T, C.T))
        return outside > max(self._rounding, self._tol if self.error is None else 0)

    def _outside_range(self, M: Matrix, C: Array) -> float:
        """The share of a random mix of C's columns that M cannot reach; 0 if LSQR cannot tell."""
        c = C @ np.random.default_rng(0).standard_normal(C.shape[1])
        if not c.any():
            return 0.0
        c, M = c / np.linalg.norm(c), M.astype(np.float64) / (abs(M).max() or 1)
        _, outcome, _, residual, *_ = lsqr(
            M, c, atol=self._rounding, btol=self._rounding, conlim=0, iter_lim=_PROBE_STEPS
        )
        return float(residual) if outcome in _LSQR_FOUND_LEAST_SQUARES else 0.0


def _trimmed_energy(C: Array, share: float) -> float:
    """Without the largest entries, if they may be gross errors that would hide any residual."""
    if share == 1 or not C.any():
        return energy(C)
    sizes = np.abs(C[C != 0])
    return energy(np.minimum(sizes, np.quantile(sizes, share)))


def tolerance(settings: SolveSettings, dtype: np.dtype, has_reference: bool) -> float:
    """The ``tol`` in force. Float32 cannot be relied on for a residual of 1e-6."""
    if settings.tol is not None:
        return float(settings.tol)
    return 1e-5 if dtype == np.float32 and not has_reference else 1e-6
