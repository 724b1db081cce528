"""Smaller copies of a picture."""

from dataclasses import replace

import numpy as np

from deblur_app.files.picture import Picture, Pixels


def reduced(picture: Picture, scale: int) -> Picture:
    """The mean of each square of that side. The last ones may be cut short."""
    if scale == 1:
        return picture
    alpha = None if picture.alpha is None else _means(picture.alpha, scale)
    pixels = _means(picture.pixels, scale)
    return replace(picture, pixels=pixels, alpha=alpha, blank=None, is_mosaic=False)


@np.errstate(invalid="ignore")  # infinities are missing values, as NaN is
def _means(pixels: Pixels, scale: int) -> Pixels:
    for axis in (0, 1):
        lines = pixels.swapaxes(0, axis)
        total = lines[::scale].copy(order="K")
        for offset in range(1, scale):
            more = lines[offset::scale]
            total[: len(more)] += more
        total[:-1] /= scale
        total[-1] /= (len(lines) - 1) % scale + 1
        pixels = total.swapaxes(0, axis)
    return np.ascontiguousarray(pixels)
