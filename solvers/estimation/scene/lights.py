"""Cutting the streak or disc of a small light out of its surroundings."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from solvers.blur.kernels import Kernel
from solvers.estimation.scene.planes import Floats

REACH = 48
"""How many pixels from its brightest point a light is followed."""
_THICKEST = 19  # pixels: what is thicker is background, or a light for a coarser scale
_GAMMA = 2.2
_AROUND = np.ones((3, 3), bool)
_MOAT = 4  # pixels


@dataclass(frozen=True, eq=False)
class Light:
    taps: Kernel
    """The light's shape is square, in linear light, and sums to 1."""
    extent: int
    clarity: float
    """Its mean height over that of the clutter round it."""
    corner: tuple[int, int]
    """The first row and column that it covers."""

    @property
    def thickness(self) -> float:
        return 1 / float(np.sum(self.taps**2)) / self.extent


def relief(plane: Floats) -> Floats:
    """Returns how far each pixel stands above its background."""
    return plane - ndimage.grey_opening(ndimage.uniform_filter(plane, 3), _THICKEST)


def light_at(plane: Floats, heights: Floats, peak: tuple[int, int], share: float) -> Light | None:
    """Cuts out all that joins ``peak`` above this share of its height, if that has an end."""
    top, left = (max(at - REACH, 0) for at in peak)
    window = np.s_[top : peak[0] + REACH + 1, left : peak[1] + REACH + 1]
    values, near = plane[window], heights[window]
    labels, _ = ndimage.label(near > share * heights[peak], _AROUND)
    body = labels == labels[peak[0] - top, peak[1] - left]
    if heights[peak] <= 0 or body[[0, -1]].any() or body[:, [0, -1]].any():
        return None
    rows, cols = np.nonzero(body)
    box = tuple(slice(max(at.min() - _MOAT - 2, 0), at.max() + _MOAT + 3) for at in (rows, cols))
    values, near, body = values[box], near[box], body[box]
    distance = ndimage.distance_transform_edt(~body)
    moat = near[(distance > 2) & (distance <= 2 + _MOAT)]
    if not moat.size:
        return None
    clutter = float(np.sqrt(np.mean(moat**2)))
    ground = values - near + np.median(moat)
    taps = (values.clip(0) ** _GAMMA - ground.clip(0) ** _GAMMA).clip(0) * (distance < 1.5)
    if not taps.any():
        return None
    side = max(taps.shape) | 1
    square = np.pad(taps, [((side - n) // 2, (side - n + 1) // 2) for n in taps.shape])
    extent = int(max(np.ptp(rows), np.ptp(cols))) + 1
    clarity = float(near[body].mean()) / (clutter + 0.01)
    return Light(
        square.astype(np.float64) / square.sum(dtype=np.float64),
        extent,
        clarity,
        (top + int(rows.min()), left + int(cols.min())),
    )
