"""GRABK's weights for one side, u or v, and that side's share of the constant step size."""

from typing import Any

import numpy as np

from solvers.kaczmarz.blocks import Partition, RowBlock
from solvers.kaczmarz.matrices import Array, reciprocal
from solvers.kaczmarz.settings import SolveSettings


class AveragingWeights:
    """The weights sum to 1 in each block. A zero row says nothing, so it gets none."""

    def __init__(self, partition: Partition, choice: Any) -> None:
        self._partition = partition
        energies = partition.row_energies
        self.used = energies > 0
        if isinstance(choice, str):
            choice = energies if choice == "norms" else np.ones(len(energies))
        given = _checked(choice, self.used)
        self.u = _quotient(given, partition.for_each_row(partition.block_sums(given)))
        self.u_hat = _quotient(self.u, energies)

    @property
    def extremes(self) -> tuple[float, float]:
        """u_min and u_max."""
        return float(self.u[self.used].min()), float(self.u.max())

    def gamma_squared(self) -> float:
        """γ_max²: the largest σ_max² of a block whose rows are scaled to length 1."""
        energies = self._partition.row_energies
        return self._partition.largest_squared_norm(reciprocal(energies))

    def step_size(self, rule: str) -> float:
        """This side's factor of α / η.

        ``theorem`` is Theorem 2's ``u_min / (u_max² γ²)``. ``sharp`` is the best lower bound on
        L_k: the paper's ``1 / β²`` for norm weights, and Theorem 2's value for equal weights.
        """
        if not self.used.any():
            return 1.0
        if rule == "sharp":
            return 1 / self._partition.largest_squared_norm(self.u_hat)
        u_min, u_max = self.extremes
        return u_min / (u_max**2 * self.gamma_squared())


def both_weights(
    rows: Partition, columns: Partition, settings: SolveSettings
) -> tuple[AveragingWeights, AveragingWeights]:
    u, v = (settings.weights,) * 2 if isinstance(settings.weights, str) else settings.weights
    return AveragingWeights(rows, u), AveragingWeights(columns, v)


class Lengths:
    """GRABK's ``1 / (α û_i v̂_j)``, the squared length that an equation counts as having."""

    def __init__(self, rows: Partition, columns: Partition, settings: SolveSettings) -> None:
        self._even = settings.has_norm_weights  # then û is one number throughout a block
        self._sides = []
        for side in both_weights(rows, columns, settings):
            alpha = side.step_size(settings.step_size) if settings.method == "grabk-c" else 1.0
            self._sides.append(reciprocal(alpha * side.u_hat))

    def inverse(self, I: RowBlock, J: RowBlock, lam: float, dtype: np.dtype) -> float | Array:
        """In the regularised form each length grows by λ."""
        down, across = self._sides[0][I.span], self._sides[1][J.span]
        if self._even:
            return 1 / float(down.max() * across.max() + lam)
        return reciprocal(np.outer(down, across) + lam).astype(dtype)


def _checked(choice: Any, used: Array) -> Array:
    given = np.asarray(choice)
    if given.dtype.kind not in "iuf" or given.shape != used.shape:
        raise ValueError(
            "weights must be (u, v), a real number for each row of A and each column of B: "
            f"expected {len(used)}, not {given.dtype} of shape {given.shape}"
        )
    if not (np.isfinite(given).all() and (given[used] > 0).all()):
        raise ValueError("weights must be finite and above 0")
    return np.where(used, given.astype(np.float64), 0.0)


def _quotient(top: Array, bottom: Array) -> Array:
    return np.divide(top, bottom, out=np.zeros(len(top)), where=bottom > 0)
