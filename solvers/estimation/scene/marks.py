"""Frames, bars, stamps and dead lines, told from a sharp subject."""

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from solvers.estimation.work import run_parallel
from solvers.imaging.windows import Mask
from solvers.restoration.defects.overlays import find_marks

_THICKEST = 1 / 12  # of the picture's shorter side: no stroke of a stamp is as thick


def marks_on(channels: NDArray, hidden: Mask) -> Mask:
    """Finds what is far sharper than the rest. Solid islands are in focus, and are spared."""
    marks = find_marks(channels, hidden if hidden.any() else None, run_parallel) & ~hidden
    if (marks | hidden).all() or not marks.any():
        return np.zeros_like(marks)
    labels, _ = ndimage.label(marks)
    solid = ndimage.minimum_filter(marks, max(round(_THICKEST * min(marks.shape)), 16))
    at_the_edge = np.concatenate([labels[[0, -1]].ravel(), labels[:, [0, -1]].ravel()])
    return marks & ~np.isin(labels, np.setdiff1d(labels[solid], at_the_edge))
