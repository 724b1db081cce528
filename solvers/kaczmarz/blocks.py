"""Cutting a matrix into blocks of rows, each prepared once, when it is first drawn.

The columns of B are the rows of Bᵀ, so this serves both sides.
"""

import math
from functools import cached_property

import numpy as np
from scipy import sparse

from solvers.kaczmarz import matrices
from solvers.kaczmarz.matrices import Array, Matrix, Operator, adjoint_of, dense
from solvers.kaczmarz.operators import Product, fastest_form
from solvers.kaczmarz.settings import BLOCKLESS_METHODS, SolveSettings

_LARGEST_DEFAULT_BLOCK = 128
_LARGEST_UNFACTORED_BLOCK = 4096  # a larger one would no longer stay in the cache


class RowBlock:
    """The rows ``span`` of a matrix, without the columns in which they are all zero."""

    def __init__(self, M: Matrix, span: slice, eps: float) -> None:
        self.span, self._eps = span, eps
        self.support: slice | Array = slice(None)
        if sparse.issparse(M):
            self.support, self.rows = _sparse_rows(M, span)
        else:
            self.rows = M[span]
        self.matrix: Operator = fastest_form(self.rows)

    @cached_property
    def transposed(self) -> Operator:
        return self.matrix.T

    @cached_property
    def inverse_energies(self) -> Array:
        """A column of ``1 / ‖A_i‖²``, which is 0 for a zero row."""
        return matrices.reciprocal(matrices.row_energies(self.rows)[:, None]).astype(
            np.finfo(self.rows.dtype).dtype
        )

    @cached_property
    def pinv(self) -> Operator:
        rows, dtype = matrices.in_double(self.rows), self.rows.dtype
        inverse_gram = matrices.inverse_gram(rows)
        if inverse_gram is None:
            return matrices.pinv_by_qr(dense(rows), self._eps).astype(dtype, copy=False)
        if sparse.issparse(self.matrix):  # multiplied out, it would be dense and wide
            return Product(adjoint_of(self.matrix), inverse_gram.astype(dtype, copy=False))
        return (adjoint_of(rows) @ inverse_gram).astype(dtype, copy=False)

    @cached_property
    def svd(self) -> tuple[Array, Array, Array]:
        """U, s and Vᴴ, without the singular values that are rounding errors."""
        U, s, Vt = np.linalg.svd(dense(self.rows), full_matrices=False)
        kept = s > s.max(initial=0) * matrices.rank_tolerance(self.rows, self._eps)
        return U[:, kept], s[kept], Vt[kept]


class Partition:
    """Contiguous blocks of τ rows; the last may be short."""

    def __init__(self, M: Matrix, tau: int, eps: float) -> None:
        self.matrix, self._eps = M.tocsr() if sparse.issparse(M) else M, eps
        self.tau = min(int(tau), M.shape[0])
        self.row_energies = matrices.row_energies(self.matrix)
        self.energies = self.block_sums(self.row_energies)
        self._blocks: dict[int, RowBlock] = {}

    def __len__(self) -> int:
        return len(self.energies)

    def __getitem__(self, index: int) -> RowBlock:
        if index not in self._blocks:
            span = slice(index * self.tau, min((index + 1) * self.tau, self.matrix.shape[0]))
            self._blocks[index] = RowBlock(self.matrix, span, self._eps)
        return self._blocks[index]

    def block_sums(self, per_row: Array, axis: int = 0) -> Array:
        return np.add.reduceat(per_row, np.arange(0, per_row.shape[axis], self.tau), axis)

    def for_each_row(self, per_block: Array) -> Array:
        return np.repeat(per_block, self.tau)[: len(self.row_energies)]

    def largest_squared_norm(self, row_factors: Array) -> float:
        """The largest σ_max² of a block, each row's energy first multiplied by its factor."""
        if self.tau == 1:
            return float((row_factors * self.row_energies).max())
        blocks = (self[index] for index in np.flatnonzero(self.energies).tolist())
        scaled = (block.rows * np.sqrt(row_factors[block.span])[:, None] for block in blocks)
        return max(map(matrices.squared_spectral_norm, scaled), default=0.0)


def partitions(
    A: Matrix, B: Matrix, eps: float, settings: SolveSettings
) -> tuple[Partition, Partition]:
    """The blocks of A's rows and of B's columns."""
    tau1, tau2 = (1, 1) if settings.method in BLOCKLESS_METHODS else settings.block_sides
    if tau1 is None and settings.method == "grabk-p":
        tau1 = large_block_size(A)
    return (
        Partition(A, tau1 or _default_size(A.shape[0]), eps),
        Partition(B.T, tau2 or _default_size(B.shape[1]), eps),
    )


def large_block_size(A: Matrix) -> int:
    """The size for blocks that are not factored: an eighth of the number of A's columns.

    So few random rows are still nearly orthogonal, and each gains almost a whole projection.
    """
    size = min(max(A.shape[1] // 8, _LARGEST_DEFAULT_BLOCK), _LARGEST_UNFACTORED_BLOCK)
    return _default_size(A.shape[0], size)


def outer_index(rows: slice | Array, columns: slice | Array) -> tuple[slice | Array, slice | Array]:
    """The index of the submatrix with these rows and columns."""
    if isinstance(rows, slice) or isinstance(columns, slice):
        return rows, columns
    return rows[:, None], columns


def _default_size(rows: int, largest: int = _LARGEST_DEFAULT_BLOCK) -> int:
    return math.ceil(rows / math.ceil(rows / largest))


def _sparse_rows(M: sparse.csr_array, span: slice) -> tuple[slice | Array, sparse.csr_array]:
    """The columns that some rows use, and those rows without the other columns.

    It works on the CSR arrays, because SciPy's indexing takes time in proportion to M's width.
    """
    starts = M.indptr[span.start : span.stop + 1]
    entries = slice(starts[0], starts[-1])
    used, columns = _distinct(M.indices[entries], M.shape[1])
    first, stop = (int(used[0]), int(used[-1]) + 1) if used.size else (0, 0)
    support: slice | Array = used
    width = used.size
    if stop - first <= 2 * used.size + 16:  # a slice gives a view of X, which is worth idle columns
        support, columns, width = slice(first, stop), M.indices[entries] - first, stop - first
    arrays = M.data[entries], columns.astype(starts.dtype, copy=False), starts - starts[0]
    return support, sparse.csr_array(arrays, (len(starts) - 1, width))


def _distinct(indices: Array, width: int) -> tuple[Array, Array]:
    """The distinct indices in order, and the place of each index among them."""
    if 16 * indices.size < width:
        return np.unique(indices, return_inverse=True)
    is_used = np.zeros(width, bool)
    is_used[indices] = True
    return np.flatnonzero(is_used), (np.cumsum(is_used) - 1)[indices]
