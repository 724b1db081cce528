"""The two forms that a candidate blur takes: a named shape, and a free-form kernel."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np
from scipy import ndimage

from solvers.blur import kernels
from solvers.blur.kernels import Kernel, as_kernel, bright
from solvers.blur.kinds import MeasuredBlur, NamedBlur

FURTHEST = 45
"""How many taps from its middle a kernel can reach."""
_MARGIN = 3


@dataclass(frozen=True)
class ParametricKernel:
    """A named blur in coordinates that are all lengths, so that it scales and searches evenly.

    A disc is (diameter), a Gaussian (4σ), a streak (right, up), the Toeplitz pair (width, width
    less what the Gaussian's fall takes off it). A lens is its diameter, then its rim, softness
    and hole, each scaled so that a step changes the kernel about as much as one of the diameter.
    """

    kind: str
    lengths: tuple[float, ...]

    @property
    def extent(self) -> float:
        return math.hypot(*self.lengths) if self.kind == "motion" else abs(self.lengths[0])

    def values(self, scale: float = 1) -> dict[str, float]:
        extent = self.extent / scale
        if self.kind == "disc":
            return {"radius": extent / 2}
        if self.kind == "gaussian":
            return {"sigma": max(extent / 4, 0.01)}
        if self.kind == "motion":
            right, up = self.lengths
            return {"length": extent, "angle": math.degrees(math.atan2(up, right)) % 180}
        if self.kind == "lens":
            rim, softness, hole = (length / self.extent for length in self.lengths[1:])
            return {
                "radius": extent / 2,
                "rim": min(max(6 * rim, -1), 1),
                "softness": min(abs(2 * softness), 1),
                "hole": min(abs(3 * hole), 0.9),
            }
        fall = max(abs(1 - self.lengths[1] / self.lengths[0]), 1e-3)
        return {"r": max(extent - 1, 0) / 2, "sigma": max(extent / 4 / math.sqrt(fall), 0.01)}

    def kernel(self, scale: float = 1) -> Kernel:
        return getattr(kernels, self.kind)(**self.values(scale))

    def blur(self) -> NamedBlur:
        return NamedBlur.of(self.kind, **{k: round(v, 2) for k, v in self.values().items()})


@dataclass(frozen=True, eq=False)
class FreeFormKernel:
    """A free-form kernel whose taps are ``scale`` pixels wide."""

    kind: ClassVar[str] = "shake"
    taps: Kernel
    scale: float
    on_ink: bool = False
    """Whether it was fitted to the picture as marks on paper."""

    @property
    def extent(self) -> float:
        first, last = _bounds(self.taps)
        return float((last - first).max() + 1) * self.scale

    @property
    def finest_scale(self) -> int:
        """The finest scale at which fitting this kernel is affordable."""
        scale = round(self.scale)
        while scale > 1 and self.extent / scale <= FURTHEST:
            scale //= 2
        return scale

    @property
    def area(self) -> int:
        """How many taps it really uses."""
        return len(bright(self.taps))

    def kernel(self) -> Kernel:
        """Returns the kernel centred on its centre of mass, so that restoring moves nothing."""
        return self._kernel

    @cached_property
    def _kernel(self) -> Kernel:
        centre = np.round(ndimage.center_of_mass(self.taps))
        side = 2 * math.ceil((np.abs(np.argwhere(self.taps) - centre).max() + 3) * self.scale) + 1
        return as_kernel(_resampled(self.taps, centre, self.scale, side))

    def blur(self) -> MeasuredBlur:
        return MeasuredBlur.of(self.kernel())

    def framed(self, scale: float, side: int) -> Kernel:
        """Returns the taps in the middle of a square, with room to grow on every side."""
        first, last = _bounds(self.taps)
        zoom, centre = self.scale / scale, np.array(ndimage.center_of_mass(self.taps))
        # Moving by whole taps keeps the centre of mass on a tap.
        middle = centre + np.round(((first + last) / 2 - centre) * zoom) / zoom
        return _resampled(self.taps, middle, zoom, side)

    def with_room(self, scale: float, picture_side: int) -> Kernel:
        """Frames the taps with a margin, as far as is affordable and the picture can show."""
        reach = min(0.55 * self.extent / scale + _MARGIN, FURTHEST, picture_side / scale / 4)
        return self.framed(scale, 2 * math.ceil(reach) + 1)


Candidate = ParametricKernel | FreeFormKernel


def _bounds(taps: Kernel) -> tuple[np.ndarray, np.ndarray]:
    used = bright(taps)
    return used.min(axis=0), used.max(axis=0)


def _resampled(taps: Kernel, centre: np.ndarray, zoom: float, side: int) -> Kernel:
    start = centre - side // 2 / zoom
    kernel = ndimage.affine_transform(
        taps, np.eye(2) / zoom, start, (side, side), mode="grid-constant"
    )
    kernel[side // 2, side // 2] += 1e-12  # a frame too small for the kernel may hold none of it
    kernel[kernel < 1e-3 * kernel.max()] = 0
    return kernel / kernel.sum()
