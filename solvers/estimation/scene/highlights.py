"""Painting out clipped highlights. Clipping gives a blurred light a crisp outline, as if sharp."""

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from solvers.estimation.scene.inpainting import cell_means, filled
from solvers.estimation.scene.planes import Floats, bands, resampled, sample
from solvers.estimation.work import checkpoint
from solvers.imaging.windows import Mask

_CELL = 4
_MOST_CELLS = 1 << 18
_TOP = 0.02  # of the range: compression roughens a clipped area
_MOST_CLIPPED = 0.4  # past this share the white is paper, and its edges are all there is


def paint_out_highlights(plane: Floats, channels: NDArray, hidden: Mask) -> None:
    """Fade ``plane`` into its surroundings wherever one of the image's ``channels`` is clipped."""
    ceiling = _ceiling(sample(channels)[sample(hidden) == 0])
    cell = max(_CELL, int(np.sqrt(plane.size / _MOST_CELLS)))
    if ceiling is None or min(plane.shape) < 8 * cell:
        return
    rows, means = [], []
    for band in bands(plane.shape, cell):
        rows.append(cell_means((channels[band].max(axis=2) >= ceiling) & ~hidden[band], cell) > 0)
        means.append(cell_means(plane[band], cell))
        checkpoint()
    clipped = ndimage.maximum_filter(np.concatenate(rows), 3)
    if not 0 < clipped.mean() < _MOST_CLIPPED:
        return
    paint = filled(np.concatenate(means), ~clipped)
    cover = np.minimum(2 * ndimage.uniform_filter(clipped.astype(np.float32), 3), 1)
    for band in bands(plane.shape):
        part = 1 / cell, (band.start, 0), plane[band].shape
        plane[band] += np.clip(resampled(cover, *part), 0, 1) * (
            resampled(paint, *part) - plane[band]
        )
        checkpoint()


def _ceiling(values: NDArray) -> float | None:
    """Returns the level above which the brightest values pile up, if they do."""
    if not values.size:
        return None
    top = float(values.max())
    margin = _TOP * (top - float(values.min()))
    at_top = np.count_nonzero(values >= top - margin)
    just_below = np.count_nonzero(values >= top - 2 * margin) - at_top
    return top - margin if at_top > 2 * just_below + 10 else None
