"""Pixels made ready for the screen. No Qt here, so that workers do the heavy part."""

import io
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from deblur_app.files.picture import Picture
from deblur_app.gui.model.levels import Levels
from deblur_app.pipeline.reduction import reduced

SMALLEST_LEVEL = 400
_CHUNK = 1 << 18


@dataclass(frozen=True, eq=False)
class Layer:
    """An 8-bit sRGB picture of part of an image."""

    levels: tuple[NDArray[np.uint8], ...]
    """Grey, RGB or RGBA; each is half the size of the one before."""
    top: int = 0
    left: int = 0
    scale: int = 1
    """Image pixels to one pixel of the first level."""
    source: Picture | None = None
    """What it was made from."""
    tint: str = ""
    """If given, the levels are a mask of 0 and 1, to be laid over a picture in this colour."""
    _smaller: dict[int, Picture] = field(default_factory=dict, repr=False)

    @property
    def values(self) -> NDArray | None:
        """The numbers behind it, where they are exact."""
        return self.source.pixels if self.source and self.scale == 1 else None

    def part(self, depth: int, window: tuple[slice, slice], shown: Levels | None) -> NDArray:
        """Of that level. With other black and white, it is made anew from the values."""
        part = self.levels[depth][window]
        if shown is None or self.source is None or not part.size:
            return part
        if depth not in self._smaller:
            self._smaller[depth] = reduced(self.source, 2**depth)
        return np.asarray(_image(self._smaller[depth].cropped(window), shown))

    def value_at(self, row: int, column: int) -> NDArray | None:
        row, column = row - self.top, column - self.left
        if self.values is None:
            return None
        height, width = self.values.shape[:2]
        return self.values[row, column] if 0 <= row < height and 0 <= column < width else None


def render(picture: Picture, corner: tuple[int, int] = (0, 0), scale: int = 1) -> Layer:
    """The layer keeps the picture, for its values; they must not change."""
    image = _image(picture, Levels(picture.black, picture.white))
    levels = [np.asarray(image)]
    while max(image.size) > 2 * SMALLEST_LEVEL:
        image = image.reduce(2)
        levels.append(np.asarray(image))
    return Layer(tuple(levels), *corner, scale, picture)


def _image(picture: Picture, shown: Levels) -> Image.Image:
    image = _in_srgb(Image.fromarray(_to_bytes(picture.pixels, shown)), picture.icc)
    if picture.alpha is not None:
        image = image.convert("RGB")
        image.putalpha(Image.fromarray(_to_bytes(picture.alpha, Levels(0, 1))))
    return image


def _to_bytes(pixels: NDArray, shown: Levels) -> NDArray[np.uint8]:
    result = np.empty(pixels.shape, np.uint8)
    rows = max(1, _CHUNK * len(pixels) // pixels.size)
    for start in range(0, len(pixels), rows):
        result[start : start + rows] = 255 * shown.shades(pixels[start : start + rows]) + 0.5
    return result


def _in_srgb(image: Image.Image, icc: bytes | None) -> Image.Image:
    transform = _transform(icc, image.mode) if icc else None
    return transform.apply(image) if transform else image


@lru_cache(maxsize=4)
def _transform(icc: bytes, mode: str) -> Any:
    from PIL import ImageCms

    try:
        source = ImageCms.ImageCmsProfile(io.BytesIO(icc))
        # Several threads share it, so it must not keep its last pixel.
        flags = ImageCms.Flags.NOCACHE
        return ImageCms.buildTransform(
            source, ImageCms.createProfile("sRGB"), mode, "RGB", flags=flags
        )
    except (OSError, ImageCms.PyCMSError):
        return None  # A damaged profile, or one for other colours: show the values as they are.
