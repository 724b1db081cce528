"""When to stop, and why."""

import math
from collections import deque
from functools import cached_property

import numpy as np
from scipy.sparse.linalg import lsqr

from solvers.kaczmarz.discrepancy import Discrepancy
from solvers.kaczmarz.iterations import Iteration, Visit
from solvers.kaczmarz.matrices import Array, Matrix, energy, in_double
from solvers.kaczmarz.settings import SolveSettings
from solvers.kaczmarz.system import System

CONVERGED = "converged"
AT_NOISE_LEVEL = "converged: the residual is down to the noise level"
INCONSISTENT = (
    "inconsistent: no X gives AXB = C, as happens with noisy data; set extended for least "
    "squares, or damping for the regularised form"
)
ABOVE_NOISE_LEVEL = (
    "stalled: the residual stays above the level given; raise noise, or set extended or damping"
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
        iteration: Iteration,
        settings: SolveSettings,
    ) -> None:
        self._system, self._X, self._reference = system, X, reference
        self._squared_residual, self._sweep = iteration.squared_residual, iteration.sweep
        self._settings, self._next_noise_check = settings, 0
        self._discrepancy = Discrepancy(system, X, settings.noise) if settings.noise else None
        self._tol = tolerance(settings, X.dtype, reference is not None)
        self._rounding = _ROUNDING_ERRORS * system.eps
        self._recent: deque[Visit] = deque(maxlen=_RECENT_VISITS)
        self._next_check, self._checkpoint, self._at_checkpoint = 0, _FIRST_CHECKPOINT, math.inf
        self._measured_at = self._iteration = 0
        at_start = iteration.squared_residual() if X.any() or settings.extended else iteration.scale
        self._scale = iteration.scale or at_start or 1.0
        self.residual = math.sqrt(at_start / self._scale)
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
        if share:
            self.residual = math.sqrt(misfit / share / self._scale)
        if self._reference is not None:
            self._measure_error(self._reference)

    def reason_to_stop(self, seconds: float) -> str | None:
        if not math.isfinite(self.residual):
            return DIVERGED
        if self._iteration >= self._next_noise_check and self._is_at_noise_level():
            return AT_NOISE_LEVEL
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
        if self._is_at_noise_level():
            return AT_NOISE_LEVEL
        if not self._tol:
            return limit
        if self.error is None and self.measure_residual() < self._tol:
            return CONVERGED
        if self._inconsistent:
            return f"{limit}; {self._advice}"
        if self._settings.bounds is not None and not self._settings.damping:
            return f"{limit}; if no X within the bounds gives AXB = C, set damping"
        return limit

    def measure_residual(self) -> float:
        if self._measured_at != self._iteration:
            self._measured_at = self._iteration
            self.residual = math.sqrt(self._squared_residual() / self._scale)
        return self.residual

    def _is_at_noise_level(self) -> bool:
        """The test is made at least once a sweep."""
        self._next_noise_check = self._iteration + min(self._sweep, 1 + self._iteration // 8)
        if not (self._discrepancy and self._discrepancy.is_reached()):
            return False
        self._measured_at = -1  # X has changed
        if self._reference is not None:
            self._measure_error(self._reference)
        return True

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
        left = self._discrepancy.excess if self._discrepancy else self.residual
        stalled = left > _STALLED * self._at_checkpoint
        self._checkpoint, self._at_checkpoint = 2 * k, left
        if not stalled or k < _SWEEPS_BEFORE_GIVING_UP * self._sweep:
            return None
        if self.residual < _ROUNDING_ERRORS * np.finfo(self._X.dtype).eps:
            return ROUNDING
        return self._advice if self._inconsistent else None

    @property
    def _advice(self) -> str:
        return ABOVE_NOISE_LEVEL if self._discrepancy else INCONSISTENT

    @cached_property
    def _inconsistent(self) -> bool:
        """A stalled residual may only be slow. A solution needs C in the range of both sides."""
        if self._settings.damping or self._settings.extended or self._settings.quantile < 1:
            return False
        A, B, C = self._system.A, self._system.B, self._system.C
        outside = max(self._outside_range(A, C), self._outside_range(B.T, C.T))
        return outside > max(self._rounding, self._tol if self.error is None else 0)

    def _outside_range(self, M: Matrix, C: Array) -> float:
        """The share of a random mix of C's columns that M cannot reach; 0 if LSQR cannot tell."""
        c = C @ np.random.default_rng(0).standard_normal(C.shape[1])
        if not c.any():
            return 0.0
        c, M = c / np.linalg.norm(c), in_double(M) / (abs(M).max() or 1)
        _, outcome, _, residual, *_ = lsqr(
            M, c, atol=self._rounding, btol=self._rounding, conlim=0, iter_lim=_PROBE_STEPS
        )
        return float(residual) if outcome in _LSQR_FOUND_LEAST_SQUARES else 0.0


def tolerance(settings: SolveSettings, dtype: np.dtype, has_reference: bool) -> float:
    """The ``tol`` in force. Float32 cannot be relied on for a residual of 1e-6."""
    if settings.tol is not None:
        return float(settings.tol)
    return 1e-5 if np.finfo(dtype).bits == 32 and not has_reference else 1e-6
