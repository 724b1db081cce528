"""A field of kernels: one at each point of a grid, and between the points a bilinear blend.

With tents w_r that sum to 1, ``H x = Σ w_r (k_r ∗ x)`` and ``Hᵀ y = Σ k_r ⋆ (w_r y)``. So each
pixel's equation has a kernel of its own, which sums to 1, and a flat scene stays flat.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import fft

from solvers.blur.convolution import Floats
from solvers.blur.kernels import Kernel, as_kernel

Span = tuple[slice, slice]
Grid = NDArray[np.float64]
"""Rows × columns × h × w. Its points are spread evenly from corner to corner of the image."""

MOST_VALUES = 1 << 25
_MOST_SAMPLED = 9  # points each way, of which spectra are taken


def as_grid(values: ArrayLike) -> Grid:
    """Applies ``as_kernel`` to each kernel of a grid, and keeps them all of one size."""
    given = np.asarray(values)
    if given.ndim != 4 or given.size == 0:
        raise ValueError(f"a grid of kernels must be rows×columns×h×w, not of shape {given.shape}")
    if given.size > MOST_VALUES:
        raise ValueError(f"the grid of kernels has {given.size} values; the limit is {MOST_VALUES}")

    def checked(row: int, column: int) -> Kernel:
        try:
            return as_kernel(given[row, column])
        except ValueError as error:
            raise ValueError(f"in row {row + 1}, column {column + 1} of the grid {error}") from None

    return stacked([[checked(r, c) for c in range(given.shape[1])] for r in range(len(given))])


def stacked(rows: list[list[Kernel]]) -> Grid:
    """Stacks kernels of any odd sizes about one centre."""
    taps = np.max([kernel.shape for row in rows for kernel in row], axis=0)
    grid = np.zeros((len(rows), len(rows[0]), *taps))
    for r, c in np.ndindex(grid.shape[:2]):
        top, left = (taps - rows[r][c].shape) // 2
        grid[r, c, top : taps[0] - top, left : taps[1] - left] = rows[r][c]
    return grid


def central(grid: Grid) -> Kernel:
    """Gives the kernel in the middle of the image, as large as the others."""
    rows, columns = (slice((n - 1) // 2, n // 2 + 1) for n in grid.shape[:2])
    return grid[rows, columns].mean(axis=(0, 1))


@dataclass(frozen=True, eq=False)
class Field:
    """A grid laid over an image, as seen from ``corner`` of it."""

    grid: Grid
    shape: tuple[int, ...]
    corner: tuple[int, int] = (0, 0)

    @property
    def taps(self) -> tuple[int, ...]:
        return self.grid.shape[2:]

    def seen_from(self, window: Span) -> "Field":
        top, left = (at + span.start for at, span in zip(self.corner, window, strict=True))
        return replace(self, corner=(top, left))

    def near(self, window: Span) -> tuple[Grid, Floats, Floats]:
        """Gives the points that act in a window, and their tents at its rows and at its columns."""
        (rows, down), (columns, across) = (self._tents(axis, window[axis]) for axis in (0, 1))
        return self.grid[rows, columns], down, across

    def at(self, row: int, column: int) -> Kernel:
        kernels, down, across = self.near((slice(row, row + 1), slice(column, column + 1)))
        return np.einsum("r,c,rchw->hw", down[0], across[0], kernels)

    def part(self, window: Span) -> Grid:
        """Gives the grid of an image that is only this window, with its points as close
        together.
        """
        counts = (n + 1 - n % 2 for n in self.near(window)[0].shape[:2])
        rows, columns = (
            np.linspace(span.start, span.stop - 1, n).round().astype(int).tolist()
            for span, n in zip(window, counts, strict=True)
        )
        return np.array([[self.at(row, column) for column in columns] for row in rows])

    def mildest(self, window: Span) -> Kernel:
        """Gives a stand-in that leaves as much of each frequency as any of the window's kernels
        does.

        It is for measuring with, not for undoing.
        """
        kernels = self.near(window)[0]
        rows, columns = (
            np.linspace(0, n - 1, min(n, _MOST_SAMPLED)).round().astype(int)
            for n in kernels.shape[:2]
        )
        shape = [fft.next_fast_len(2 * side, real=True) for side in self.taps]
        some = kernels[np.ix_(rows, columns)].astype(np.float32)
        size = np.abs(fft.rfft2(some, shape)).max(axis=(0, 1))
        middle = self.at(*((span.start + span.stop) // 2 for span in window))
        point = np.pad([[1.0]], [(side // 2, side // 2) for side in self.taps])
        # The middle kernel's phase suits kernels that are alike, and none suits those that differ.
        phases = (np.exp(1j * np.angle(fft.rfft2(each, shape))) for each in (middle, point))
        both = (fft.irfft2(size * phase, shape)[: self.taps[0], : self.taps[1]] for phase in phases)
        kernel = max(both, key=np.linalg.norm)
        return kernel + (1 - kernel.sum()) / kernel.size

    def _tents(self, axis: int, span: slice) -> tuple[slice, Floats]:
        count, pixels = self.grid.shape[axis], np.arange(span.start, span.stop) + self.corner[axis]
        place = (pixels * (count - 1) / max(self.shape[axis] - 1, 1)).clip(0, count - 1)
        points = np.arange(int(place[0]), int(np.ceil(place[-1])) + 1)
        tents = np.maximum(1 - np.abs(place[:, None] - points), 0).astype(np.float32)
        return slice(points[0], points[-1] + 1), tents
