"""The edge-preserving denoiser: sliding DCT shrinkage, then total variation at two scales."""

from dataclasses import dataclass

import numpy as np

from solvers.blur.convolution import Floats
from solvers.imaging import colour
from solvers.imaging.threads import Mapper
from solvers.restoration.gaussian.edges.sliding_dct import PATCH, shrink_patches
from solvers.restoration.gaussian.edges.total_variation import add_doubled, flatten, halve
from solvers.restoration.noise.shot import ShotNoise

HALO = 20
"""How far round a cell the denoiser looks. Even, so that all cells halve alike."""
_FLATTENING_STEPS = 8


@dataclass(frozen=True)
class PlaneDenoiser:
    thresholds: Floats
    """For each of the 8×8 frequencies, the size at which a coefficient is halved."""
    told: float
    both: float
    stride: int
    fine: float
    """The weight of total variation."""
    coarse: float
    """The same at half size, against ringing too slow for a patch to see."""
    knee: float

    def __call__(self, plane: Floats, guide: Floats, variance: Floats) -> Floats:
        scales = (self.thresholds.ravel() ** -2).astype(np.float32)
        rim = HALO - (PATCH - 1) if self.fine or self.coarse else 0  # that flattening spoils
        spare = HALO - (PATCH - 1) - rim
        plane, guide, variance = (
            np.ascontiguousarray(_inner(values, spare)) for values in (plane, guide, variance)
        )
        result = shrink_patches(
            plane, guide, variance, scales, float(self.told), float(self.both), self.stride
        )
        if self.fine:
            result = flatten(result, self.fine, self.knee, _FLATTENING_STEPS)
        if self.coarse:
            half = halve(result)
            add_doubled(result, flatten(half, self.coarse, self.knee, _FLATTENING_STEPS) - half)
        return _inner(result, rim)


def _inner(plane: Floats, rim: int) -> Floats:
    return plane[rim : plane.shape[0] - rim, rim : plane.shape[1] - rim]


@dataclass(frozen=True)
class EdgeDenoiser:
    luma: PlaneDenoiser
    chroma: PlaneDenoiser
    shot_noise: ShotNoise | None

    def __call__(self, planes: Floats, guides: Floats) -> Floats:
        """Both come with a halo, which the result lacks. The previous estimate is the guide."""
        if colour.is_colour(planes):
            each, variances = [self.luma, self.chroma, self.chroma], [self._variance(guides[0])] * 3
        else:
            each, variances = [self.luma] * len(planes), [self._variance(g) for g in guides]
        denoised = [each[at](planes[at], guides[at], variances[at]) for at in range(len(planes))]
        return np.stack(denoised)

    def _variance(self, guide: Floats) -> Floats:
        return (
            self.shot_noise.excess(guide) if self.shot_noise else np.ones(guide.shape, np.float32)
        )


@dataclass(frozen=True)
class RippleRemover:
    """Total variation at a quarter of the size and less, against a large kernel's slow ringing."""

    weights: tuple[float, ...]
    """At a quarter, an eighth, and so on."""
    chroma: float
    knee: float

    def __call__(self, planes: Floats, mapper: Mapper) -> None:
        """Removes the ripples in place."""
        halves = list(mapper(halve, planes))
        small = list(mapper(halve, halves))
        factors = [1, self.chroma, self.chroma] if colour.is_colour(planes) else [1] * len(planes)
        each = mapper(
            lambda at: self._change(small[at], factors[at], self.weights), range(len(small))
        )
        changes = list(each)

        def add(index: int) -> None:
            half = np.zeros_like(halves[index])
            add_doubled(half, changes[index])
            add_doubled(planes[index], half)

        list(mapper(add, range(len(planes))))

    def _change(self, small: Floats, factor: float, weights: tuple[float, ...]) -> Floats:
        rim = _FLATTENING_STEPS
        padded = np.pad(small, rim, mode="edge")
        result = flatten(padded, factor * weights[0], self.knee, 2 * _FLATTENING_STEPS)
        if len(weights) > 1:
            add_doubled(result, self._change(halve(result), factor, weights[1:]))
        return _inner(result, rim) - small
