"""Text and drawings: marks of one tone on a plain ground."""

import numpy as np
from scipy import ndimage

from solvers.estimation.scene.planes import Floats

_PLAIN_PAPER = 0.055  # how much the ground may vary, over the depth of the ink
_WIDEST_MARK = 41  # pixels


def ink(patches: Floats, widest: int) -> Floats:
    """Returns how far each pixel is from the paper, with the deepest marks near 1."""
    return _parted(patches, widest)[0]


def is_two_toned(views: list[Floats]) -> bool:
    """Tells whether patches of one picture, at several scales, are marks on a plain ground.

    All must pass: a view hardly wider than a mark shows a plain ground under anything.
    """
    return max(_parted(view, _WIDEST_MARK)[1] for view in views) < _PLAIN_PAPER


def _parted(patches: Floats, widest: int) -> tuple[Floats, float]:
    """Returns the ink, and how much the paper under it varies."""
    window = 1, widest, widest
    low, middle, high = np.percentile(patches, [2, 50, 98])
    dark = patches if middle - low > high - middle else -patches  # most of a page is paper
    paper = ndimage.grey_closing(ndimage.uniform_filter(dark, (1, 3, 3)), window)
    paper = ndimage.uniform_filter(paper, window)
    depth = max(float(np.percentile(paper - dark, 99.5)), 1e-6)
    return (paper - dark) / depth, float(paper.std(axis=(1, 2)).mean()) / depth
