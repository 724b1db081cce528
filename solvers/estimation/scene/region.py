"""The part of the caller's image to estimate from."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from solvers.focus.pyramid import ImagePyramid
from solvers.imaging.windows import Mask, Window, reduced_mask

Region = Window

_OPAQUE = 0.5  # of the greatest opacity


@dataclass(frozen=True)
class ImagePart:
    pixels: NDArray
    """H×W×C, a view of the caller's."""
    hidden: Mask
    """What the caller says is not to be looked at, and what is not a number."""
    corner: tuple[int, int]
    """The row and column of the whole image at which it starts."""

    @cached_property
    def pyramid(self) -> ImagePyramid:
        return ImagePyramid(self.pixels, self.hidden)

    def reduced(self, scale: int) -> "ImagePart":
        if scale == 1:
            return self
        pixels = np.moveaxis(self.pyramid.level(scale), 0, 2)
        # The filter overshoots, which would hide where highlights are clipped.
        brightest = self.pixels[::scale, ::scale][~self.hidden[::scale, ::scale]]
        pixels = np.minimum(pixels, brightest.max()) if brightest.size else pixels
        corner = self.corner[0] // scale, self.corner[1] // scale
        return ImagePart(pixels, reduced_mask(self.hidden, scale), corner)


@dataclass(frozen=True)
class Question:
    """What the caller said about the blur."""

    shape: tuple[int, ...]
    """The shape of the whole image."""
    family: str | None = None
    point: tuple[int, int] | None = None
    has_subject: bool = False
    is_whole: bool = True
    """Whether the whole image is looked at."""

    @property
    def is_told(self) -> bool:
        """Whether the caller named a family, a light or a subject, and so says there is a blur."""
        return self.has_subject or self.family is not None or self.point is not None


def chosen_part(
    image: ArrayLike, region: Region | None, alpha: ArrayLike | None, ignore: ArrayLike | None
) -> ImagePart:
    pixels = np.asarray(image)
    if pixels.dtype.kind not in "biuf" or pixels.ndim not in (2, 3) or pixels.size == 0:
        raise ValueError(
            f"the image must be an H×W or H×W×C array of real numbers, "
            f"not {pixels.dtype} {pixels.shape}"
        )
    height, width = shape = pixels.shape[:2]
    if region is None:
        region = slice(None), slice(None)
    if not (
        isinstance(region, tuple | list)
        and len(region) == 2
        and all(isinstance(span, slice) and span.step in (None, 1) for span in region)
    ):
        raise ValueError(f"the region must be a slice of rows and one of columns, not {region!r}")
    rows, cols = region
    part = np.atleast_3d(pixels)[rows, cols]
    if part.size == 0:
        raise ValueError(f"the region lies outside the {width}×{height} image")
    hidden = np.zeros(part.shape[:2], bool)
    if alpha is not None:
        opacity = _plane("alpha", alpha, shape)
        hidden |= opacity[rows, cols] < _OPAQUE * opacity.max()
    if ignore is not None:
        hidden |= _plane("ignore", ignore, shape)[rows, cols] != 0
    if part.dtype.kind == "f":
        # Two quick passes show that most images have no such pixel.
        largest = np.finfo(np.float32).max
        if not -largest <= part.min() <= part.max() <= largest:
            hidden |= ~(np.abs(part) <= largest).all(axis=2)
    if hidden.all():
        raise ValueError("there is nothing to look at: every pixel is NaN, hidden or left out")
    return ImagePart(part, hidden, (rows.indices(height)[0], cols.indices(width)[0]))


def checked_point(point: ArrayLike | None, shape: tuple[int, ...]) -> tuple[int, int] | None:
    if point is None:
        return None
    given = np.asarray(point)
    if given.shape != (2,) or given.dtype.kind not in "iuf" or not np.isfinite(given).all():
        raise ValueError(f"the point must be a row and a column, not {point!r}")
    row, col = (round(at) for at in given.tolist())
    if not (0 <= row < shape[0] and 0 <= col < shape[1]):
        raise ValueError(
            f"the point at column {col}, row {row} lies outside the {shape[1]}×{shape[0]} image"
        )
    return row, col


def _plane(name: str, values: ArrayLike, shape: tuple[int, ...]) -> NDArray:
    plane = np.asarray(values)
    if plane.shape != shape:
        raise ValueError(f"{name} must have the image's shape {shape}, not {plane.shape}")
    return plane
