"""Small pictures for the filmstrip, and telling crops for comparing blurs. No Qt here."""

import math
from contextlib import suppress
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageOps

from deblur_app.files.picture import Picture
from deblur_app.files.reading import read_pictures
from deblur_app.files.specs import Region
from deblur_app.gui.model.layers import render
from deblur_app.gui.model.levels import Levels
from deblur_app.pipeline.reduction import reduced

_CELLS = 24  # along a crop's side; detail finer than one of them is not counted


def thumbnail(path: Path, side: int) -> NDArray[np.uint8]:
    """The first page, at one to two times that many pixels along its longer side."""
    source = read_pictures(path)
    picture = (_small_jpeg(path, side) if source.format == "JPEG" else None) or source[0]
    small = reduced(picture, max(1, max(picture.shape) // side))
    levels = Levels.fitted_to(small) if picture.metadata.fits else None
    return render(small).part(0, np.s_[:, :], levels)


def _small_jpeg(path: Path, side: int) -> Picture | None:
    """A JPEG decodes many times faster at an eighth of its size."""
    with suppress(Exception), Image.open(path) as image:  # the full reader names any fault
        if image.mode in ("L", "RGB"):
            image.draft(None, (side, side))
            picture = Picture.from_array(np.asarray(ImageOps.exif_transpose(image)))
            return Picture(picture.pixels, icc=image.info.get("icc_profile"))
    return None


def telling_crop(picture: Picture, region: Region, side: int) -> Region:
    """The square of that side, centred in the region, that best shows whether a blur is right.

    It has strong edges in every direction, which the smaller eigenvalue of the structure tensor
    measures. They are measured on a coarse copy, where noise and fine texture count for nothing.
    """
    from scipy import ndimage

    side = min(side, *picture.shape)
    cell = max(1, side // _CELLS, math.isqrt(picture.pixels[region].size // 1_000_000))
    coarse = np.atleast_3d(reduced(picture.cropped(region), cell).pixels).mean(axis=2)
    grey = Levels(picture.black, picture.white).shades(coarse)
    down, across = (ndimage.gaussian_filter(grey, 1, order) for order in ((1, 0), (0, 1)))
    # The root keeps one lamp from outweighing many ordinary edges.
    weight = (1 - grey**8) / np.sqrt(down**2 + across**2 + 1e-4)
    a, b, c = (
        ndimage.gaussian_filter(weight * product, side / cell / 4, mode="constant")
        for product in (down**2, down * across, across**2)
    )
    best = np.unravel_index(np.argmax(a + c - np.hypot(a - c, 2 * b)), grey.shape)
    top, left = (
        min(max(span.start + int(at) * cell + (cell - side) // 2, 0), length - side)
        for span, at, length in zip(region, best, picture.shape, strict=True)
    )
    return slice(top, top + side), slice(left, left + side)
