"""Projecting onto a whole rectangle of equations, with no transform inside the loop.

An FFT projects exactly onto the equations of a periodic grid, of which a block's are a part. The
others, in a margin of rows and a margin of columns, must get a multiplier W of zero. For either
margin alone that is one small Toeplitz system at each frequency along it, which is solved exactly.
The two take turns until their corners agree, which is block Gauss-Seidel.
"""

import numpy as np
from scipy import fft

from solvers.blur.convolution import Floats, Spectrum

_OVER_RELAXATION = 1.25


class Margins:
    """``inverse`` is the spectrum of ``(H Hᵀ + λ)⁻¹`` on a grid with the block in its corner."""

    def __init__(self, inverse: Floats, grid: tuple[int, ...], shape: tuple[int, ...]) -> None:
        self._inverse, self._grid = inverse, grid
        down, across = fft.fftfreq(grid[0]), fft.rfftfreq(grid[1])
        self._to_rows = _waves(np.arange(shape[0], grid[0]), down)
        self._to_columns = _waves(np.arange(shape[1], grid[1]), across).T
        # A real transform leaves out the mirror images of all but these frequencies.
        self._shares = np.where((across == 0) | (across == 0.5), 0.5, 1).astype(np.float32)[:, None]
        lags = fft.ifft(inverse.astype(float), axis=0).T
        self._row_systems = _inverted(lags, grid[0] - shape[0])
        mirrored = np.roll(inverse[::-1], 1, 0)[:, (grid[1] - 1) // 2 : 0 : -1]
        lags = fft.ifft(np.hstack([inverse, mirrored]).astype(float), axis=1)
        self._column_systems = _inverted(lags, grid[1] - shape[1])

    def multipliers(self, R: Spectrum, turns: int, least_step: float) -> Spectrum:
        """Gives the spectrum of W, for a stack of residuals that are zero in the margins.

        A plane stops when the squared length of its step falls to ``least_step``.
        """
        W = R * self._inverse
        for plane in W:
            for turn in range(max(turns, 2)):
                clear = self._clear_columns if turn % 2 else self._clear_rows
                change, length = clear(plane, 1 if turn < 2 else _OVER_RELAXATION)
                change *= self._inverse
                plane -= change
                if turn and length <= least_step:
                    break
        return W

    def _clear_rows(self, W: Spectrum, factor: float) -> tuple[Spectrum, float]:
        height, width = self._grid
        left = (self._to_rows @ W).T / np.float32(height)
        residual = (self._row_systems @ left[..., None])[..., 0]
        length = 2 * np.vdot(left * self._shares, residual).real / width
        return self._to_rows.conj().T @ (np.float32(factor) * residual.T), length

    def _clear_columns(self, W: Spectrum, factor: float) -> tuple[Spectrum, float]:
        height, width = self._grid
        left = W @ (self._to_columns * self._shares / np.float32(width))
        left += np.roll(left[::-1], 1, 0).conj()
        residual = (self._column_systems @ left[..., None])[..., 0]
        length = np.vdot(left, residual).real / height
        return np.float32(factor) * residual @ self._to_columns.conj().T, length


def _waves(places: np.ndarray, frequencies: np.ndarray) -> Spectrum:
    return np.exp(2j * np.pi * np.outer(places, frequencies)).astype(np.complex64)


def _inverted(lags: np.ndarray, size: int) -> Spectrum:
    """Inverts the Hermitian Toeplitz matrix of this size that each row of lags makes.

    Levinson's recursion gives the first column, and Trench's the rest. SciPy takes one matrix at a
    time, and LAPACK would need ``size`` times as many operations.
    """
    lags, first = lags[:, : size + 1].T.copy(), np.zeros((size, len(lags)), complex)
    first[:1] = 1 / lags[0]
    for n in range(1, size):
        excess = np.einsum("jf,jf->f", lags[n:0:-1], first[:n])
        first[: n + 1] -= excess * first[n::-1].conj()
        first[: n + 1] /= 1 - np.abs(excess) ** 2
    inverses = np.empty((lags.shape[1], size, size), np.complex64)
    scaled = (first / np.sqrt(first[:1].real)).T.astype(np.complex64)
    ahead, behind = scaled.conj(), np.roll(scaled[:, ::-1], 1, 1)
    behind[:, :1] = 0
    np.matmul(np.stack([scaled, -behind.conj()], 2), np.stack([ahead, behind], 1), inverses)
    for n in range(1, size):
        inverses[:, n, 1:] += inverses[:, n - 1, :-1]
    return inverses
