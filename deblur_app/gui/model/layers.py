"""Pixels made ready for the screen. No Qt here, so that workers do the heavy part."""

import io
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from deblur_app.files.picture import Picture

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
    values: NDArray | None = None
    """The numbers behind it, where they are exact."""
    tint: str = ""
    """If given, the levels are a mask of 0 and 1, to be laid over a picture in this colour."""

    def value_at(self, row: int, column: int) -> NDArray | None:
        row, column = row - self.top, column - self.left
        if self.values is None:
            return None
        height, width = self.values.shape[:2]
        return self.values[row, column] if 0 <= row < height and 0 <= column < width else None


def render(picture: Picture, corner: tuple[int, int] = (0, 0), scale: int = 1) -> Layer:
    """At a scale of 1 the layer keeps the pixels, for reading values off; they must not change."""
    image = Image.fromarray(_to_bytes(picture.pixels, picture.black, picture.white))
    image = _in_srgb(image, picture.icc)
    if picture.alpha is not None:
        image = image.convert("RGB")
        image.putalpha(Image.fromarray(_to_bytes(picture.alpha, 0, 1)))
    levels = [np.asarray(image)]
    while max(image.size) > 2 * SMALLEST_LEVEL:
        image = image.reduce(2)
        levels.append(np.asarray(image))
    return Layer(tuple(levels), *corner, scale, picture.pixels if scale == 1 else None)


def _to_bytes(pixels: NDArray, black: float, white: float) -> NDArray[np.uint8]:
    result = np.empty(pixels.shape, np.uint8)
    gain = 255 / (white - black) if white > black else 0.0
    rows = max(1, _CHUNK * len(pixels) // pixels.size)
    for start in range(0, len(pixels), rows):
        with np.errstate(all="ignore"):
            part = (pixels[start : start + rows] - black) * gain + 0.5
            result[start : start + rows] = np.clip(part, 0, 255, out=part)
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
