"""Suppressing colour fringes with a guided filter (He, Sun and Tang, 2013).

Across a true edge, colour changes in step with brightness. A fringe does not: it appears beside
the edge and fades again. So near edges, the colour is replaced by its best local fit to the
brightness.
"""

import numpy as np
from scipy import ndimage

from solvers.blur.convolution import Floats

LUMA = np.array([0.299, 0.587, 0.114], np.float32)
_EDGE = 0.06
"""The local standard deviation of brightness, with white at 1, at which half a fringe goes."""


def fringe_radius(shape: tuple[int, ...]) -> int:
    """Fringes are as wide as the lens's errors, which span more pixels on a finer sensor."""
    return max(4, round(max(shape[:2]) / 300))


def fringe_correction(rgb: Floats, radius: float) -> Floats:
    """Returns what to add to an H×W×3 image whose white is 1. Its brightness does not change."""

    def mean(plane: Floats) -> Floats:
        return ndimage.uniform_filter(plane, 2 * round(radius) + 1)

    luma = rgb @ LUMA
    mean_luma = mean(luma)
    variance = np.maximum(mean(luma * luma) - mean_luma**2, 0)
    near_edge = variance / (variance + np.float32(_EDGE**2))
    correction = np.empty_like(rgb)
    for channel in (0, 2):
        chroma = rgb[..., channel] - luma
        mean_chroma = mean(chroma)
        slope = (mean(chroma * luma) - mean_chroma * mean_luma) / (variance + np.float32(1e-4))
        fitted = mean(slope) * luma + mean(mean_chroma - slope * mean_luma)
        correction[..., channel] = near_edge * (fitted - chroma)
    correction[..., 1] = -(LUMA[0] * correction[..., 0] + LUMA[2] * correction[..., 2]) / LUMA[1]
    return correction
