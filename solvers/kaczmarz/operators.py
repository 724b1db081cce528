"""Forms of a sparse block that multiply faster, or take less room, than the plain ones."""

from functools import cached_property

import numpy as np
from scipy import sparse

from solvers.kaczmarz.matrices import Array, Matrix, Operator

_PANEL_ROWS = 16
_DENSE_ENTRIES = 64 * 128
_DENSE_SPEEDUP = 12
"""BLAS does about this many multiplications in the time that a sparse product does one."""


def fastest_form(M: Matrix) -> Operator:
    """M as an array, in panels, or as it is."""
    if not sparse.issparse(M):
        return np.ascontiguousarray(M)
    entries = M.shape[0] * M.shape[1]
    if entries <= max(_DENSE_ENTRIES, 3 * M.nnz):
        return M.toarray()
    firsts, stops = _panel_reaches(M)
    in_panels = _PANEL_ROWS * int((stops - firsts).sum())
    return Banded(M) if in_panels <= _DENSE_SPEEDUP * (M.nnz + M.shape[0]) else M


class Banded:
    """A banded matrix as a staircase of small dense panels, each multiplied by BLAS."""

    __array_ufunc__ = None  # so that ``array @ self`` comes to ``__rmatmul__``

    def __init__(self, M: sparse.csr_array) -> None:
        self.shape, self._matrix = M.shape, M
        self._panels = [
            (rows, reach, M[rows, reach].toarray()) for rows, reach in _panel_windows(M)
        ]

    @cached_property
    def T(self) -> "Banded":
        transposed = Banded(self._matrix.T.tocsr())
        transposed.__dict__["T"] = self
        return transposed

    def __matmul__(self, X: Array) -> Array:
        product = np.empty((self.shape[0], X.shape[1]), X.dtype)
        for rows, reach, panel in self._panels:
            np.matmul(panel, X[reach], out=product[rows])
        return product

    def __rmatmul__(self, X: Array) -> Array:
        product = np.empty((X.shape[0], self.shape[1]), X.dtype)
        for columns, reach, panel in self.T._panels:
            np.matmul(X[:, reach], panel.T, out=product[:, columns])
        return product


class Product:
    """``L R``, never multiplied out."""

    __array_ufunc__ = None

    def __init__(self, L: Operator, R: Operator) -> None:
        self.shape, self._L, self._R = (L.shape[0], R.shape[1]), L, R

    @cached_property
    def T(self) -> "Product":
        return Product(self._R.T, self._L.T)

    def __matmul__(self, X: Array) -> Array:
        return self._L @ (self._R @ X)

    def __rmatmul__(self, X: Array) -> Array:
        return (X @ self._L) @ self._R


def _panel_windows(M: sparse.csr_array) -> list[tuple[slice, slice]]:
    starts = range(0, M.shape[0], _PANEL_ROWS)
    return [
        (slice(start, min(start + _PANEL_ROWS, M.shape[0])), slice(int(first), int(stop)))
        for start, first, stop in zip(starts, *_panel_reaches(M), strict=True)
    ]


def _panel_reaches(M: sparse.csr_array) -> tuple[Array, Array]:
    """For each panel of rows, the first column that it uses, and the one after the last."""
    starts = M.indptr[:-1:_PANEL_ROWS]
    filled = np.diff(starts, append=M.nnz) > 0
    firsts, stops = np.zeros((2, len(starts)), np.int64)
    firsts[filled] = np.minimum.reduceat(M.indices, starts[filled])
    stops[filled] = np.maximum.reduceat(M.indices, starts[filled]) + 1
    return firsts, stops
