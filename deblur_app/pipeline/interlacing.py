"""Interlaced video frames, whose even and odd rows (fields) were taken at different moments.

No blur explains the comb that motion leaves between the fields, so deblurring would sharpen it.
"""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from deblur_app.files.picture import Picture, Pixels
from deblur_app.files.specs import AutoBlur
from deblur_app.pipeline.lattices import as_blur

if TYPE_CHECKING:
    from solvers.estimation.estimate import Estimate

COMBED = "it shows the combing of interlaced video, which deblurring sharpens; deinterlace it first"
ONE_FIELD = (
    "it is an interlaced video frame, so only its even rows were restored, and the others were "
    "interpolated (--no-outliers keeps them)"
)
_LARGEST_FRAME = (1200, 2048)  # interlaced video ends at 1920×1080
_BLOCK = 16
_CONTRAST = 2.0
"""In noise, rows that touch differ as much as rows two apart, and in a scene they differ less."""
_VISIBLE = 2 / 255
_SOME, _MUCH = 0.02, 0.1
"""Shares of the frame. Between them a small subject has moved, and the rest needs both fields."""


def is_combed(picture: Picture) -> bool:
    return combed_share(picture) >= _SOME


def needs_one_field(picture: Picture) -> bool:
    """Half of a measurement is never discarded: a scanning microscope combs its images too."""
    return not picture.metadata.is_scientific and combed_share(picture) >= _MUCH


def in_field(auto: AutoBlur) -> AutoBlur:
    """Where to look for the blur, in the rows of one field."""
    region, point = auto.region, auto.point
    if region:
        region = slice(region[0].start // 2, (region[0].stop + 1) // 2), region[1]
    return replace(auto, region=region, point=point and (point[0] // 2, point[1]))


def in_frame(found: "Estimate", height: int) -> "Estimate":
    """The estimate from one field, in the rows of the frame.

    Its kernel has taps on even rows only, so halving it gives the field's own kernel exactly. A
    sharp field has a kernel of one tap, since the blur ``none`` would leave the frame combed.
    """

    def spread(kernels: np.ndarray) -> np.ndarray:
        *grid, rows, columns = kernels.shape
        tall = np.zeros((*grid, 2 * rows - 1, columns))
        tall[..., ::2, :] = kernels
        return tall

    kernel, grid = spread(found.kernel), None if found.field is None else spread(found.field)
    is_level = grid is None and len(kernel) == 1 and kernel.size > 1
    blur = found.blur if is_level else as_blur(kernel if grid is None else grid)
    part = None if found.blurred_part is None else found.blurred_part.repeat(2, axis=0)[:height]
    return replace(found, blur=blur, kernel=kernel, field=grid, alternatives=(), blurred_part=part)


def combed_share(picture: Picture) -> float:
    """The share of the blocks in which the rows alternate, and the columns do not."""
    height, width = picture.shape
    rows, columns = (height - 2) // _BLOCK, (width - 1) // _BLOCK
    is_frame = height <= _LARGEST_FRAME[0] and width <= _LARGEST_FRAME[1] and min(rows, columns) > 6
    if not is_frame or picture.is_mosaic or picture.has_missing or not picture.full_scale:
        return 0.0
    grey = np.atleast_3d(picture.pixels).mean(axis=2, dtype=np.float64) / picture.full_scale

    def difference(down: int, across: int) -> np.ndarray:
        window = slice(rows * _BLOCK), slice(columns * _BLOCK)
        squares = (grey[down:, across:][window] - grey[window]) ** 2
        return squares.reshape(rows, _BLOCK, columns, _BLOCK).mean(axis=(1, 3))

    # A dither alternates along the rows too.
    usual = np.maximum(difference(2, 0), difference(0, 1))
    return float(np.mean(difference(1, 0) > _CONTRAST * usual + _VISIBLE**2))


def from_even_rows(pixels: Pixels) -> Pixels:
    """Interpolates the odd rows with Catmull and Rom's cubic."""
    even = np.pad(pixels[::2], [(1, 2)] + [(0, 0)] * (pixels.ndim - 1), "edge")
    between = (9 * (even[1:-2] + even[2:-1]) - even[:-3] - even[3:]) / 16
    result = pixels.copy()
    result[1::2] = between[: len(pixels) // 2]
    return result
