"""Making a document's paper white, by dividing out its lighting (flat-field correction)."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from solvers.blur.convolution import Floats

_CELLS = 192
"""The lighting is measured on a grid with about this many cells along the longer side."""
_WIDEST_INK = 15
"""A dark mark of fewer cells than this across is ink, and a wider one is a shadow."""
_DEEPEST_SHADOW = (0.2, 0.4)
"""Below these shares of the brightest paper, it is a figure or the table, and not a shadow."""
_WHITE_FROM = 0.88
"""From this share of the paper's brightness all is white, which hides its noise and ripples."""


@dataclass(frozen=True)
class Lighting:
    paper: Floats
    """The brightness of blank paper in each cell and channel, with white at 1."""
    cell: int

    @classmethod
    def of(cls, image: np.ndarray, black: float, white: float) -> "Lighting":
        """Measures a whole H×W×C image."""
        cell = -(-max(image.shape[:2]) // _CELLS)
        step = -(-cell // 4)  # Sixteen samples in a cell are enough to average its noise.
        cell = -(-cell // step) * step
        samples = (image[::step, ::step].astype(np.float32) - black) / (white - black)
        cells = np.nan_to_num(samples, nan=0, posinf=0, neginf=0)
        for axis in (0, 1):
            starts = np.arange(0, cells.shape[axis], cell // step)
            counts = np.diff(starts, append=cells.shape[axis]).astype(np.float32)
            cells = np.add.reduceat(cells, starts, axis) / counts.reshape(-1, *[1] * (2 - axis))
        paper = ndimage.grey_closing(cells, (_WIDEST_INK, _WIDEST_INK, 1), mode="nearest")
        brightest = np.maximum(np.quantile(paper, 0.9, axis=(0, 1)), 1e-3)
        is_paper = np.interp((paper / brightest).min(axis=2), _DEEPEST_SHADOW, (0, 1))
        paper = brightest + is_paper[..., None] * (paper - brightest)
        paper = ndimage.gaussian_filter(paper, (1.5, 1.5, 0), mode="nearest")
        return cls(paper.astype(np.float32), cell)

    def gain(self, shape: tuple[int, ...], origin: tuple[float, float], scale: float) -> Floats:
        """Returns the factor that takes the paper to white, at each pixel of a view."""
        gain = 1 / (_WHITE_FROM * self.paper)
        for axis in (1, 0):
            centres = origin[axis] + (np.arange(shape[axis]) + 0.5) * scale
            places = (centres / self.cell - 0.5).clip(0, gain.shape[axis] - 1)
            before = places.astype(int)
            share = (places - before).astype(np.float32).reshape(-1, *[1] * (2 - axis))
            low = gain.take(before, axis)
            gain = low + share * (gain.take(before + 1, axis, mode="clip") - low)
        return gain


def whitened(image: Floats, gain: Floats) -> Floats:
    """Takes and returns values with white at 1."""
    page = np.clip(image * gain, 0, 1)
    # The gain has lightened the ink too, and a gamma of 2 makes it dark again.
    page *= page
    return page
