"""Filling in unknown pixels smoothly, so that they add no edge of their own."""

import numpy as np
from numpy.typing import NDArray
from PIL import Image
from scipy import ndimage

from solvers.estimation.scene.planes import Floats, resampled
from solvers.estimation.work import checkpoint


def filled(values: Floats, known: NDArray[np.bool_]) -> Floats:
    """Fills the unknown values from ever coarser means of the known ones."""
    if known.all() or not known.any():
        return values
    weight = cell_means(known, 2)
    means = cell_means(np.where(known, values, 0), 2) / weight.clip(1e-9)
    checkpoint()
    coarse = filled(means, weight > 0)
    around = np.where(known, values, resampled(coarse, 0.5, (0, 0), values.shape))
    checkpoint()
    return np.where(known, values, ndimage.uniform_filter(around, 3))


def cell_means(values: NDArray, cell: int) -> Floats:
    return np.asarray(Image.fromarray(values.astype(np.float32)).reduce(cell))
