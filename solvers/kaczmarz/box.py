"""Bounds on the entries of X.

Steps are added to a copy of X that is never clipped, and X is that copy, clipped. This is the
Bregman-Kaczmarz method (Lorenz, Schöpfer and Wenger, 2014). Clipping X itself would end at some
solution within the bounds. This ends at the one nearest to the start, or, with damping, at the
minimiser within the bounds.
"""

from typing import Any

import numpy as np

from solvers.kaczmarz.matrices import Array


class BoxConstraint:
    def __init__(self, X: Array, bounds: tuple[Any, Any]) -> None:
        if np.iscomplexobj(X):
            raise ValueError("bounds apply only to real systems")
        self._lower, self._upper = _limit(bounds[0], -np.inf, X), _limit(bounds[1], np.inf, X)
        if (self._lower > self._upper).any():
            raise ValueError("bounds must be (lower, upper), but the lower is above the upper")
        self._X, self._unclipped = X, X.copy()
        np.clip(X, self._lower, self._upper, out=X)

    def add(self, window: Any, change: Array) -> Array:
        """Adds a step to a window of X, and returns how far X really moved."""
        self._unclipped[window] += change
        clipped = self._unclipped[window].clip(self._lower[window], self._upper[window])
        moved = clipped - self._X[window]
        self._X[window] = clipped
        return moved


def _limit(given: Any, unbounded: float, X: Array) -> Array:
    limit = np.asarray(unbounded if given is None else given)
    if limit.dtype.kind not in "iuf" or np.isnan(limit).any() or (limit == -unbounded).any():
        raise ValueError("bounds must be real numbers, or None for no bound")
    if limit.ndim == 1 and X.shape[1] == 1:
        limit = limit[:, None]
    try:
        return np.broadcast_to(limit.astype(X.dtype), X.shape)
    except ValueError:
        raise ValueError(
            f"bounds must be numbers or arrays of X's shape, {X.shape}, not {np.shape(given)}"
        ) from None
