"""Scenes that repeat, such as chessboards, grids and bars.

One cell of such a scene, taken as the kernel, turns the rest into a few dots, which the evidence
likes better than any true blur. So a kernel as wide as a cell proves nothing by its score.
"""

import math

import numpy as np
from scipy import fft, ndimage

from solvers.blur.kernels import Kernel, bright
from solvers.estimation.fourier import power
from solvers.estimation.scene.pyramid import Scene

_PATCH, _PATCHES = 256, 4
_REPEATING = 0.65  # a correlation of gradients; the two ends of a blur leave at most a half
_CELL_SHARE = 0.7


class Repetition:
    """The shifts that lay the scene's edges on themselves, or on their opposites."""

    def __init__(self, scene: Scene) -> None:
        self._scene = scene
        self._shifts: list[np.ndarray] = []

    def look(self, scale: int) -> None:
        """Add the shifts that show at this scale."""
        correlation = _edge_correlation(self._scene.patches(scale, _PATCH, _PATCHES))
        middle = np.array(correlation.shape) // 2
        distance = np.hypot(*(np.indices(correlation.shape) - middle[:, None, None]))
        # A straight edge slides along itself, which is no repetition.
        lobes, _ = ndimage.label(correlation > _REPEATING / 2, np.ones((3, 3)))
        peaks, count = ndimage.label((abs(correlation) > _REPEATING) & (lobes != lobes[*middle]))
        for nearest in ndimage.minimum_position(distance, peaks, range(1, count + 1)):
            self._shifts.append(scale * (nearest - middle))

    @property
    def widest(self) -> float:
        """No kernel narrower than this can hold a cell."""
        return _CELL_SHARE * min((math.hypot(*shift) for shift in self._shifts), default=math.inf)

    def fits_in(self, kernel: Kernel) -> bool:
        """Tells whether the kernel spans most of a cell. A streak along stripes does not."""
        taps = bright(kernel)
        return any(np.ptp(taps @ shift) >= _CELL_SHARE * (shift @ shift) for shift in self._shifts)


def _edge_correlation(patches: np.ndarray) -> np.ndarray:
    """Correlates the edges for shifts of up to a third of the patch. The middle is no shift."""
    edges = np.concatenate([np.diff(patches, axis=1)[..., 1:], np.diff(patches, axis=2)[:, 1:]])
    reach = [side // 3 for side in edges.shape[1:]]
    grid = [fft.next_fast_len(4 * n + 3, real=True) for n in reach]
    shifts = np.ix_(*(np.arange(-n, n + 1) for n in reach))
    sums = fft.irfft2(power(fft.rfft2(edges, grid)).sum(axis=0), grid)
    rows, cols = (1 - abs(n) / side for n, side in zip(shifts, edges.shape[1:], strict=True))
    return sums[shifts] / (rows * cols * max(sums[0, 0], 1e-12))
