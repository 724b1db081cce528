"""Painting masks, and making them ready for the screen. What a mask means is its owner's affair."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from deblur_app.gui.model.layers import SMALLEST_LEVEL, Layer
from solvers.imaging.windows import reduced_mask

Bits = NDArray[np.bool_]
_LONGEST_PIECE = (
    64  # pixels; a long slanted line is cut up, or its box would be most of the picture
)


@dataclass(frozen=True)
class Stroke:
    points: tuple[tuple[float, float], ...]
    """(x, y) in the picture, whose first pixel spans 0 to 1."""
    radius: float
    erases: bool = False


def painted(mask: Bits | None, shape: tuple[int, int], stroke: Stroke) -> Bits:
    """A new mask, changed in the pixels whose centres the stroke covers."""
    result = np.zeros(shape, bool) if mask is None else mask.copy()
    radius = max(stroke.radius, math.sqrt(0.5))  # the finest brush still hits a pixel
    for start, end in pairwise([stroke.points[0], *stroke.points]):
        pieces = 1 + int(math.dist(start, end) / max(_LONGEST_PIECE, 2 * radius))
        for a, b in pairwise(np.linspace(start, end, pieces + 1)):
            _paint_segment(result, a, b, radius, not stroke.erases)
    return result


def mask_layer(mask: Bits, colour: str) -> Layer:
    """A tint over the mask. A line one pixel wide still shows when zoomed out."""
    levels = [mask]
    while max(mask.shape) > 2 * SMALLEST_LEVEL:
        mask = reduced_mask(mask, 2)
        levels.append(mask)
    return Layer(tuple(level.view(np.uint8) for level in levels), tint=colour)


def _paint_segment(mask: Bits, a: NDArray, b: NDArray, radius: float, value: bool) -> None:
    size = mask.shape[::-1]
    left, top = np.clip(np.floor(np.minimum(a, b) - radius), 0, size).astype(int)
    right, bottom = np.clip(np.ceil(np.maximum(a, b) + radius), 0, size).astype(int)
    x = (np.arange(left, right) + 0.5 - a[0]).astype(np.float32)
    y = (np.arange(top, bottom) + 0.5 - a[1]).astype(np.float32)[:, None]
    dx, dy = (b - a).tolist()
    along = np.clip((x * dx + y * dy) / (dx * dx + dy * dy or 1), 0, 1)
    mask[top:bottom, left:right][(x - along * dx) ** 2 + (y - along * dy) ** 2 <= radius**2] = value
