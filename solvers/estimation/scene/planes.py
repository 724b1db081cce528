"""Large planes of pixels, handled a part at a time so that no step is long or copies them whole."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from PIL import Image

Floats = NDArray[np.float32]

_BAND = 1 << 19  # pixels
_SAMPLE = 1 << 17
_LANCZOS_REACH = 3


def bands(shape: tuple[int, ...], multiple: int = 1) -> Iterator[slice]:
    """Yields runs of rows, each but the last a multiple of ``multiple`` long."""
    rows = max(1, _BAND // shape[1] // multiple) * multiple
    return (slice(top, min(top + rows, shape[0])) for top in range(0, shape[0], rows))


def sample(image: NDArray) -> NDArray:
    """Returns pixels on an even grid, enough for statistics."""
    stride = max(1, int(math.sqrt(image.shape[0] * image.shape[1] / _SAMPLE)))
    return image[::stride, ::stride].astype(np.float64)


def resampled(
    plane: Floats, ratio: float, corner: tuple[int, int], shape: tuple[int, ...]
) -> Floats:
    """Returns a part of the plane as it would be with pixels ``ratio`` times as wide."""
    if ratio == 1:
        return plane[corner[0] :, corner[1] :][: shape[0], : shape[1]]
    first = np.multiply(corner, ratio)
    last = np.minimum(np.add(corner, shape) * ratio, plane.shape)
    reach = _LANCZOS_REACH * max(ratio, 1)
    start = np.maximum(first - reach, 0).astype(int)
    stop = np.ceil(last + reach).astype(int)
    source = Image.fromarray(np.ascontiguousarray(plane[start[0] : stop[0], start[1] : stop[1]]))
    (top, left), (bottom, right) = first - start, last - start
    size = shape[1], shape[0]
    return np.asarray(source.resize(size, Image.Resampling.LANCZOS, (left, top, right, bottom)))
