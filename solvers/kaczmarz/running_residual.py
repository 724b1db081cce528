"""The whole residual, kept up to date for the samplers that choose blocks by it.

A step changes X only in one window, and by a matrix whose rank is at most the block size. So the
residual changes only in the equations that see that window, and by a product of thin matrices.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import sparse

from solvers.kaczmarz.blocks import Partition, outer_index
from solvers.kaczmarz.matrices import Array, Operator, adjoint_of, sandwich, squares
from solvers.kaczmarz.operators import fastest_form

_CACHED_ENTRIES = 1 << 24


class _Influence(NamedTuple):
    """How a step on one block of a side changes the residual along that side."""

    blocks: slice | Array
    """The blocks whose equations change."""
    rows: slice | Array
    matrix: Operator
    """Those rows of the side's matrix, on the block's support or in its basis."""
    basis: Array | None
    """Orthonormal rows that span the block's, if they are few enough to save work."""


class _Influences:
    def __init__(self, side: Partition, in_row_space: bool) -> None:
        self._side, self._in_row_space = side, in_row_space
        self._by_columns = side.matrix.tocsc() if sparse.issparse(side.matrix) else None
        self.of = lru_cache(_CACHED_ENTRIES // (side.matrix.shape[0] * side.tau) + 1)(self._find)

    def _find(self, index: int) -> _Influence:
        side, block, everything = self._side, self._side[index], slice(None)
        if self._by_columns is None:
            if self._in_row_space and len(basis := block.svd[2]) < side.matrix.shape[1]:
                return _Influence(everything, everything, side.matrix @ adjoint_of(basis), basis)
            return _Influence(everything, everything, side.matrix, None)
        columns = self._by_columns[:, block.support]
        blocks = np.unique(columns.indices // side.tau)
        rows = (blocks[:, None] * side.tau + np.arange(side.tau)).ravel()
        rows = rows[rows < columns.shape[0]]
        return _Influence(_run(blocks), _run(rows), fastest_form(columns.tocsr()[rows]), None)


class RunningResidual:
    """``in_row_space`` promises that every step has the form ``A_Iᴴ W B_Jᴴ``."""

    def __init__(self, rows: Partition, columns: Partition, in_row_space: bool) -> None:
        self._sides = _Influences(rows, in_row_space), _Influences(columns, in_row_space)
        self._rows, self._columns = rows, columns

    def reset(self, R: Array) -> None:
        self._R, self.energies = R, self._block_energies(R)

    def subtract(self, i: int, j: int, change: Array, slack: Array | None) -> None:
        down, across = self._sides[0].of(i), self._sides[1].of(j)
        if down.basis is not None:
            change = down.basis @ change
        if across.basis is not None:
            change = change @ across.basis.T
        changed = outer_index(down.rows, across.rows)
        self._R[changed] -= sandwich(down.matrix, change, across.matrix.T)
        self.energies[outer_index(down.blocks, across.blocks)] = self._block_energies(
            self._R[changed]
        )
        if slack is not None:
            own = self._R[self._rows[i].span, self._columns[j].span]
            own -= slack
            self.energies[i, j] = squares(own).sum()

    def _block_energies(self, R: Array) -> Array:
        """R must consist of whole blocks."""
        if not R.size:
            return np.zeros((-(-len(R) // self._rows.tau), -(-R.shape[1] // self._columns.tau)))
        return self._rows.block_sums(self._columns.block_sums(squares(R), axis=1))


def _run(indices: Array) -> slice | Array:
    """Sorted indices as a slice, which gives a view, if they have no gaps."""
    if indices.size and indices[-1] - indices[0] + 1 == indices.size:
        return slice(int(indices[0]), int(indices[-1]) + 1)
    return indices
