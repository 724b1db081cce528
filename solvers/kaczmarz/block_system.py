"""The equations ``A X B + S = C`` cut into blocks, with everything that steps change."""

from functools import cached_property

import numpy as np

from solvers.kaczmarz.blocks import Partition, partitions
from solvers.kaczmarz.box import BoxConstraint
from solvers.kaczmarz.matrices import Array
from solvers.kaczmarz.matrix_block import MatrixBlock, block_kind
from solvers.kaczmarz.quantile import Quantile
from solvers.kaczmarz.running_residual import RunningResidual
from solvers.kaczmarz.settings import SolveSettings
from solvers.kaczmarz.system import System
from solvers.kaczmarz.weights import Lengths


class BlockSystem:
    """It supplies the blocks to the step rules, and is the ``BlockPairs`` of the samplers."""

    def __init__(
        self, system: System, X: Array, slack: Array | None, settings: SolveSettings
    ) -> None:
        self.system, self.X, self.slack, self.lam = system, X, slack, float(settings.damping)
        self.rows, self.columns = rows, columns = partitions(
            system.A, system.B, system.eps, settings
        )
        self.P_I = _probabilities(rows, columns, self.lam)
        self.P_J = _probabilities(columns, rows, self.lam)
        self.lengths = Lengths(rows, columns, settings) if settings.averages else None
        self.quantile = (
            Quantile(rows, columns, settings.quantile) if settings.quantile < 1 else None
        )
        self._box = None if settings.bounds is None else BoxConstraint(X, settings.bounds)
        self._kind = block_kind(settings)
        self._in_row_space = self._box is None and not callable(settings.method)
        self.is_tracking = False
        """Whether the whole residual is being kept up to date."""

    @cached_property
    def memory(self) -> Array:
        return np.zeros_like(self.system.C)

    def block(self, i: int, j: int) -> MatrixBlock:
        return self._kind(self, i, j)

    def residual(self, i: int, j: int) -> Array:
        return self.block(i, j).residual()

    def squared_residuals(self) -> Array:
        if not self.is_tracking:
            self._running.reset(self.whole_residual())
            self.is_tracking = True
        return self._running.energies.copy()

    def whole_residual(self) -> Array:
        R = self.system.residual(self.X)
        return R if self.slack is None else np.subtract(R, self.slack, out=R)

    def add(self, block: MatrixBlock, change: Array, slack: Array | None) -> None:
        if self._box is None:
            self.X[block.window] += change
        else:
            change = self._box.add(block.window, change)
        if self.slack is not None and slack is not None:
            self.slack[block.equations] += slack
        if self.is_tracking:
            self._running.subtract(block.i, block.j, change, slack)

    @cached_property
    def _running(self) -> RunningResidual:
        return RunningResidual(self.rows, self.columns, self._in_row_space)


def _probabilities(side: Partition, other: Partition, lam: float) -> Array:
    """``‖A_I‖²_F / ‖A‖²_F``; in the regularised form each equation's energy grows by λ."""
    equations = side.block_sums(np.full(len(side.row_energies), len(other.row_energies)))
    energies = side.energies * other.energies.sum() + lam * equations
    return energies / (energies.sum() or 1)
