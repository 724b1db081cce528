"""Weights that leave out the equations furthest from holding, against gross errors in C.

This is quantile Kaczmarz (Haddock, Needell, Rebrova and Swartworth, 2022), in blocks.
"""

import numpy as np

from solvers.kaczmarz.blocks import Partition
from solvers.kaczmarz.matrices import Array


class Quantile:
    def __init__(self, rows: Partition, columns: Partition, share: float) -> None:
        self._down, self._across = np.sqrt(rows.row_energies), np.sqrt(columns.row_energies)
        self._share, self._furthest = share, np.inf

    def revise(self, R: Array) -> None:
        """Finds, from the whole residual, how far X may be from an equation that is kept."""
        lengths = np.outer(self._down, self._across)
        if (used := lengths > 0).any():
            distances = np.abs(R[used]) / lengths[used]
            self._furthest = float(np.quantile(distances, self._share, method="higher"))

    def keeps(self, R: Array, rows: slice = slice(None), columns: slice = slice(None)) -> Array:
        reach = self._furthest * (1 + 1e-6) * np.outer(self._down[rows], self._across[columns])
        return np.abs(R) <= reach
