"""A tile of counts as a block of equations, in the metric that keeps light positive.

Distances are measured by ``Σ ΔX² / X``. An equation's norm is then ``(H X)ᵢ``, and the averaged
step ``X · Hᵀ(R / (H X + shift))`` is Richardson and Lucy's, with a background and read noise.
"""

from collections.abc import Callable

import numpy as np

from solvers.blur.convolution import Floats
from solvers.kaczmarz.rules import Changes


class PoissonBlock:
    """The ``Block`` of the equations ``H X = C`` at one X, where they have this ``variance``.

    Its damping is one: the slack of each equation is as large as its norm.
    """

    def __init__(self, adjoint: Callable[[Floats], Floats], X: Floats, variance: Floats) -> None:
        self._adjoint, self._X, self._variance = adjoint, X, variance

    @property
    def memory(self) -> Floats:
        """The metric changes with every step, so nothing carries over to the next."""
        return np.zeros_like(self._variance)

    def average(self, R: Floats) -> Changes:
        slack = R / 2
        return slack / self._variance, slack

    def project(self, R: Floats) -> Changes:
        """No formula projects and keeps the sign too, so this is the whole averaged step."""
        return self.adjoint(R / self._variance), R

    def adjoint(self, W: Floats) -> Floats:
        """Gives the change as a share of X."""
        return self._adjoint(W)

    def inner(self, first: Floats, second: Floats) -> float:
        is_scene = first.shape == self._X.shape and first is second
        return float(np.vdot(first, second * self._X if is_scene else second))
