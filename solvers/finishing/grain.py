"""Putting the original's grain back, where the restoration has smoothed it away."""

import numpy as np
from scipy import ndimage

from solvers.blur.convolution import Floats
from solvers.finishing.fringes import LUMA

_SIGMA = 1.5
"""Grain is what a Gaussian blur of this many pixels removes."""
_WINDOW = 9
_LIMIT = 3.0
"""Detail of more than this many standard deviations is an edge, and not grain."""
_PATCH, _PATCHES = 32, 12
REACH = round(4 * _SIGMA) + _WINDOW // 2
"""How many pixels away a value can affect the layer."""


def brightness(image: Floats) -> Floats:
    """Only the grain of brightness is put back, since that of colour looks like speckles."""
    return image @ LUMA if image.shape[2] == 3 else image[..., 0]


def grain_level(image: np.ndarray) -> float:
    """Measures the grain's standard deviation in the plainer parts of a whole H×W×C image."""
    tops, lefts = (
        np.unique(np.linspace(0, max(side - _PATCH, 0), _PATCHES).astype(int))
        for side in image.shape[:2]
    )
    patches = (image[top : top + _PATCH, left : left + _PATCH] for top in tops for left in lefts)
    # Clipped and missing parts have no grain to measure.
    usable = (patch for patch in patches if np.isfinite(patch).all() and np.ptp(patch))
    levels = [_detail(brightness(patch.astype(np.float32)), 1).std() for patch in usable]
    return float(np.quantile(levels, 0.35)) if levels else 0.0


def lost_grain(original: Floats, restored: Floats, level: float, scale: float) -> Floats:
    """Returns the part of the original's grain that the restored plane lacks."""
    detail, window = _detail(original, scale), 2 * round(_WINDOW // 2 / scale) + 1
    if not level or window == 1:
        return np.zeros_like(original)
    # A biweight passes grain and drops edges, whose ghosts would otherwise come back.
    grain = detail * np.maximum(1 - (detail / np.float32(_LIMIT * level)) ** 2 / 3, 0) ** 2
    # A local regression on the original's detail tells how much of it is still there.
    shared = ndimage.uniform_filter(detail * _detail(restored, scale), window)
    energy = ndimage.uniform_filter(detail * detail, window) + np.float32(1e-6 * level**2)
    return grain * (1 - shared / energy).clip(0, 1)


def _detail(plane: Floats, scale: float) -> Floats:
    return plane - ndimage.gaussian_filter(plane, _SIGMA / scale)
