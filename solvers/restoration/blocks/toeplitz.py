"""The blur of one block by a separable kernel, ``H X = A_I X B_J``, and its exact projection."""

from functools import cached_property

import numpy as np
import scipy
from numpy.lib.stride_tricks import sliding_window_view

from solvers.blur.convolution import Floats
from solvers.blur.kernels import Kernel
from solvers.restoration.blocks.kernel import Damping, KernelBlock

_PANEL = 16


class ToeplitzBlock:
    """Offers what ``KernelBlock`` does."""

    def __init__(self, vertical: Kernel, horizontal: Kernel, shape: tuple[int, int]) -> None:
        self._kernel, self._shape = np.outer(vertical, horizontal), shape
        self._rows = _Band(vertical, shape[0])
        same = shape[0] == shape[1] and np.array_equal(vertical, horizontal)
        self._columns = self._rows if same else _Band(horizontal, shape[1])
        self._eigenvalues = np.outer(self._rows.eigenvalues, self._columns.eigenvalues)
        self.norm_squared = float(self._eigenvalues.max())

    def forward(self, X: Floats) -> Floats:
        return _correlate(X, self._rows.forward, self._columns.forward)

    def adjoint(self, R: Floats) -> Floats:
        margins = [(0, 0), *((side - 1, side - 1) for side in self._kernel.shape)]
        return _correlate(np.pad(R, margins), self._rows.backward, self._columns.backward)

    def project(
        self, R: Floats, weights: np.ndarray | None, damping: Damping
    ) -> tuple[Floats, Floats]:
        """Projects exactly, with ``A Aᵀ = U diag(a) Uᵀ`` and ``Bᵀ B = Q diag(b) Qᵀ``."""
        if weights is not None:  # what is left of the block is no longer a product of two sets
            return self._general.project(R, weights, damping)
        U, Q = self._rows.eigenvectors, self._columns.eigenvectors
        rotated = (U.T @ R @ Q) / (self._eigenvalues + np.float32(damping.lam))
        change = self._rows.lifted @ rotated @ self._columns.lifted.T
        return change, R - self.forward(change)

    @cached_property
    def _general(self) -> KernelBlock:
        return KernelBlock(self._kernel, self._shape)


class _Band:
    """``size`` rows of a Toeplitz matrix, factorised."""

    def __init__(self, taps: Kernel, size: int) -> None:
        self.forward, self.backward = (
            _toeplitz(way, _PANEL).T.astype(np.float32, "C") for way in (taps, taps[::-1])
        )
        matrix = _toeplitz(taps, size)
        values, vectors = np.linalg.eigh(matrix @ matrix.T)
        self.eigenvalues = np.maximum(values, 0).astype(np.float32)
        self.eigenvectors = vectors.astype(np.float32)
        # AᵀU, formed in double precision: its small columns meet the largest entries of W.
        self.lifted = (matrix.T @ vectors).astype(np.float32)


def _toeplitz(taps: Kernel, rows: int) -> Kernel:
    return scipy.linalg.convolution_matrix(taps, rows + len(taps) - 1, mode="valid")


def _correlate(planes: Floats, down: Floats, across: Floats) -> Floats:
    """Gives the valid part, by small dense panels, which skips the zeros outside the bands of A
    and B.
    """
    count, rows, columns = planes.shape
    halfway = np.empty((count, rows - len(down) + _PANEL, columns), np.float32)
    result = np.empty((count, halfway.shape[1], columns - len(across) + _PANEL), np.float32)
    _down(planes, down, halfway)
    _down(halfway.swapaxes(1, 2), across, result.swapaxes(1, 2))
    return result


def _down(planes: Floats, panel: Floats, out: Floats) -> None:
    count, rest = divmod(out.shape[1], _PANEL)
    whole = count * _PANEL
    if count:
        windows = sliding_window_view(planes, len(panel), axis=1)[:, :whole:_PANEL]
        target = out[:, :whole].reshape(len(out), count, _PANEL, -1)
        np.matmul(panel.T, windows.swapaxes(2, 3), out=target)
    if rest:
        out[:, whole:] = panel[: planes.shape[1] - whole, :rest].T @ planes[:, whole:]
