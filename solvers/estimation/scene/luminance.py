"""From an image to the one plane that its blur is estimated from."""

from dataclasses import dataclass

import numpy as np

from solvers.estimation.scene.highlights import paint_out_highlights
from solvers.estimation.scene.inpainting import filled
from solvers.estimation.scene.marks import marks_on
from solvers.estimation.scene.planes import Floats, bands, sample
from solvers.estimation.scene.region import ImagePart
from solvers.estimation.work import checkpoint
from solvers.imaging.windows import Mask

_LUMA = np.array([0.299, 0.587, 0.114])
_PLAIN = 0.01  # of the contrast
_RIM = 2  # pixels: sensors and scanners leave false lines at the very edge
_LEAST_CROPPED = 64


@dataclass(frozen=True)
class Luminance:
    """Planes with their darkest parts near 0 and their brightest near 1, or all 0 if flat."""

    plane: Floats
    """In this plane, marks and clipped lights are painted out."""
    with_lights: Floats
    """This plane keeps both, since a thin streak can pass for a mark."""
    altered: Mask
    """Pixels that were filled in or painted out. A patch with many of them misleads."""
    corner: tuple[int, int]
    """The row and column of the whole image at which the planes start."""


def luminance(part: ImagePart) -> Luminance:
    channels, count = part.pixels, part.pixels.shape[2]
    weights = _LUMA if count == 3 else np.full(count, 1 / count)
    plane = np.empty(channels.shape[:2], np.float32)
    for band in bands(plane.shape):
        with np.errstate(over="ignore", invalid="ignore"):
            plane[band] = channels[band] @ weights
        checkpoint()
    hidden = part.hidden
    marks = marks_on(channels, hidden)
    rows, cols = (_span(~(hidden | marks).all(axis=axis)) for axis in (1, 0))
    channels, hidden, marks = channels[rows, cols], hidden[rows, cols], marks[rows, cols]
    with_lights = filled(plane[rows, cols], ~hidden)
    plane = filled(with_lights.copy(), ~marks)
    _stretch(plane)
    down = _within_frame(np.ptp(plane, axis=1))
    checkpoint()
    across = _within_frame(np.ptp(plane[down], axis=0))
    plane, with_lights = plane[down, across], with_lights[down, across]
    hidden = (hidden | marks)[down, across]
    unpainted = plane.copy()
    paint_out_highlights(plane, channels[down, across], hidden)
    altered = hidden | (plane != unpainted)
    _stretch(plane)
    _stretch(with_lights)
    corner = part.corner[0] + rows.start + down.start, part.corner[1] + cols.start + across.start
    return Luminance(plane, with_lights, altered, corner)


def _stretch(plane: Floats) -> None:
    low, high = np.percentile(sample(plane), [0.1, 99.9]).tolist()
    least, most = float(plane.min()), float(plane.max())
    if high - low <= _PLAIN * (most - least):  # a few marks on a plain ground
        low, high = least, most
    flat = high - low <= 1e-6 * max(abs(low), abs(high))
    for band in bands(plane.shape):
        plane[band] = 0 if flat else (plane[band] - np.float64(low)) / (high - low)
        checkpoint()


def _span(used: Mask | np.bool_) -> slice:
    first, last = np.flatnonzero(used)[[0, -1]].tolist()
    return slice(first, last + 1)


def _within_frame(ranges: Floats) -> slice:
    """The rows or columns inside a plain frame, whose sharp edge is no part of the photograph."""
    varied = np.flatnonzero(ranges > _PLAIN).tolist()
    if not varied or varied[-1] - varied[0] < _LEAST_CROPPED:
        return slice(0, len(ranges))
    return slice(varied[0] + _RIM, varied[-1] + 1 - _RIM)
