"""Colour: luminance and chroma, and linear light."""

import numpy as np

from solvers.blur.convolution import Floats

# JPEG's Y'CbCr, so that its errors in chroma stay out of luminance. Rows have unit length, so that
# white noise has the same level in each plane as in R, G and B.
_YCC = np.array([[0.299, 0.587, 0.114], [-0.299, -0.587, 0.886], [0.701, -0.587, -0.114]])
_YCC /= np.linalg.norm(_YCC, axis=1, keepdims=True)
_TO_YCC, _TO_RGB = _YCC.astype(np.float32), np.linalg.inv(_YCC).astype(np.float32)
GREY_LUMA = float(_YCC[0].sum())
"""The luminance of R = G = B = 1."""


def is_colour(planes: Floats) -> bool:
    return len(planes) == 3


def to_luma_chroma(planes: Floats) -> Floats:
    """Converts R, G and B. Any other number of planes are grey channels, and stay as they are."""
    return _mixed(_TO_YCC, planes)


def from_luma_chroma(planes: Floats) -> Floats:
    return _mixed(_TO_RGB, planes)


def _mixed(matrix: Floats, planes: Floats) -> Floats:
    return (matrix @ planes.reshape(3, -1)).reshape(planes.shape) if is_colour(planes) else planes


def to_linear(stored: Floats) -> Floats:
    """Converts sRGB to linear light, with white at 1. The curve goes on beyond 0 and 1."""
    curved = ((np.maximum(stored, 0.04045) + 0.055) / 1.055) ** 2.4
    return np.where(stored <= 0.04045, stored / 12.92, curved)


def rms_slope(stored: Floats) -> float:
    """Gives the root mean square slope of ``to_linear`` at these values."""
    slope = 2.4 / 1.055 * ((np.maximum(stored, 0.04045) + 0.055) / 1.055) ** 1.4
    return float(np.sqrt(np.mean(slope**2)))


def from_linear(light: Floats) -> Floats:
    curved = 1.055 * np.maximum(light, 0.0031308) ** (1 / 2.4) - 0.055
    return np.where(light <= 0.0031308, light * 12.92, curved)
