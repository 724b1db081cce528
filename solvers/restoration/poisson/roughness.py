"""The penalty that keeps noise from being sharpened into specks.

It is on the scene's slope and bend in units of the noise (after Anscombe's transform), and grows
only as the logarithm of a large one: noise is smoothed, while a star or an edge costs little.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from solvers.blur.convolution import Floats
from solvers.restoration.weights.photons import PhotonWeights

_SLAB_VALUES = 1 << 18
_HALO = 2


@dataclass(frozen=True)
class Term:
    """Grows as a square up to ``knee``, in proportion up to ``edge``, and then as a logarithm."""

    weight: float
    knee: float
    edge: float

    def conductance(self, squares: Floats) -> Floats:
        """The penalty's derivative over its argument, in place of the argument's square."""
        squares += np.float32(self.knee**2)
        size = np.sqrt(squares, out=squares)
        size *= size + np.float32(self.edge)
        return np.divide(np.float32(self.weight * self.edge), size, out=size)


@dataclass(frozen=True)
class Roughness:
    """``python -m benchmarks.photon_penalty`` sets these beside their neighbours."""

    slope: Term = Term(0.25, 0.75, 5)
    bend: Term = Term(0.12, 0.5, 2)

    def times(self, factor: float) -> "Roughness":
        terms = self.slope, self.bend
        return Roughness(*(replace(term, weight=factor * term.weight) for term in terms))

    def pulls(self, X: Floats, weights: PhotonWeights) -> Iterator[tuple[slice, Floats, Floats]]:
        """The penalty's slope downhill and a bound on its curvature, in the units of a step.

        A slab at a time, which takes little memory.
        """
        shift, depth = np.broadcast_to(weights.shift, X.shape), max(_SLAB_VALUES // X[0].size, 16)
        for top in range(0, len(X), depth):
            wider = slice(max(top - _HALO, 0), top + depth + _HALO)
            flow, stiffness = self._pull(X[wider], X[wider] + shift[wider])
            kept = slice(top - wider.start, top - wider.start + depth)
            yield slice(top, top + depth), flow[kept], stiffness[kept]

    def _pull(self, X: Floats, variance: Floats) -> tuple[Floats, Floats]:
        u = 2 * np.sqrt(variance)
        steps = [np.diff(u, axis=axis) for axis in range(X.ndim)]
        squares = np.zeros_like(u)
        for axis, step in enumerate(steps):
            squares[_before(axis)] += step * step
        along, bend = self.slope.conductance(squares), _divergence(steps, u)
        across = self.bend.conductance(np.square(bend))
        bend *= across
        across *= np.float32(3 * X.ndim)
        for axis, step in enumerate(steps):
            step *= along[_before(axis)]
            step -= np.diff(bend, axis=axis)
        flow = _divergence(steps, u)
        del steps, bend
        flow *= 2
        flow /= u
        # Each voxel's own conductances, and its neighbours' (Gershgorin's bound).
        stiffness = (along + across) * np.float32(2 * X.ndim)
        along *= 2
        along += across
        for axis in range(X.ndim):
            stiffness[_after(axis)] += along[_before(axis)]
            stiffness[_before(axis)] += across[_after(axis)]
        stiffness *= X
        stiffness /= variance
        return flow, stiffness


def _divergence(steps: list[Floats], like: Floats) -> Floats:
    total = np.zeros_like(like)
    for axis, step in enumerate(steps):
        total[_before(axis)] += step
        total[_after(axis)] -= step
    return total


def _before(axis: int) -> tuple[slice, ...]:
    return (*[slice(None)] * axis, slice(-1))


def _after(axis: int) -> tuple[slice, ...]:
    return (*[slice(None)] * axis, slice(1, None))
