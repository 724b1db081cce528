"""Stopping at the noise level, by Morozov's discrepancy principle.

On noisy data a Kaczmarz iterate fits its last block too well and the others too badly, so its
residual may never fall to the noise level. The test is therefore made on a running blend of the
iterates, each mixed in as far as lowers the residual (minimal residual smoothing).
"""

import math

import numpy as np

from solvers.kaczmarz.matrices import Array, energy
from solvers.kaczmarz.system import System


class Discrepancy:
    def __init__(self, system: System, X: Array, noise: float) -> None:
        self._system, self._X = system, X
        self._blend, self._R = X.copy(), system.residual(X)
        # The squared norm of N errors has a mean of Nσ², and a standard deviation of √(2N) σ².
        self._level = noise**2 * (system.C.size + 2 * math.sqrt(2 * system.C.size))

    @property
    def excess(self) -> float:
        """How far the blend's squared residual is above the noise level."""
        return energy(self._R) - self._level

    def is_reached(self) -> bool:
        """Mixes X into the blend. If that reaches the level, X becomes the blend."""
        towards = self._system.residual(self._X) - self._R
        if length := energy(towards):
            # A share from 0 to 1 keeps the blend within any bounds.
            share = min(max(-float(np.vdot(towards, self._R).real) / length, 0), 1)
            self._R += share * towards
            self._blend += share * (self._X - self._blend)
        if reached := self.excess <= 0:
            self._X[...] = self._blend
        return reached
