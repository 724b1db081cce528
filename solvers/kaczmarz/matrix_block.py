"""A pair (A_I, B_J) as a block for the step rules: ``H X = A_I X B_J``."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse.linalg import LinearOperator, lsqr

from solvers.kaczmarz.blocks import Block, Partition
from solvers.kaczmarz.matrices import Array, dense, energy, sandwich
from solvers.kaczmarz.rules import Changes
from solvers.kaczmarz.settings import AVERAGED_METHODS, SolveSettings
from solvers.kaczmarz.weights import both_weights

_LSQR_STEPS = 30  # each brings X nearer, so stopping early is safe


class Lengths:
    """GRABK's ``1 / (α û_i v̂_j)``, the squared length that an equation counts as having."""

    def __init__(self, rows: Partition, columns: Partition, settings: SolveSettings) -> None:
        self._even = settings.has_norm_weights  # then û is one number throughout a block
        self._sides = []
        for side in both_weights(rows, columns, settings):
            alpha = 1.0 if settings.method == "grabk-a" else side.step_size(settings.step_size)
            self._sides.append(_reciprocal(alpha * side.u_hat))

    def inverse(self, I: Block, J: Block, lam: float, dtype: np.dtype) -> float | Array:
        """In the regularised form each grows by λ."""
        down, across = self._sides[0][I.span], self._sides[1][J.span]
        if self._even:
            return 1 / float(down.max() * across.max() + lam)
        return _reciprocal(np.outer(down, across) + lam).astype(dtype)


@dataclass(slots=True)
class MatrixBlock:
    I: Block
    J: Block
    lam: float
    lengths: Lengths | None
    believed: Array | None
    """The equations of weight 1, if some have weight 0."""

    def project(self, R: Array) -> Changes:
        if self.believed is not None:
            return self._project_some(R, self.believed)
        if not self.lam:
            return sandwich(self.I.pinv, R, self.J.pinv.T), None
        # With damping it is diagonal in the blocks' singular bases.
        (U, a, Vt), (Q, b, Wt) = self.I.svd, self.J.svd
        sigma = np.outer(a, b)
        coefficients = sandwich(U.T, R, Q) * (sigma / (sigma**2 + self.lam))
        return sandwich(Vt.T, coefficients, Wt), R - sandwich(U, sigma * coefficients, Q.T)

    def average(self, R: Array) -> Changes:
        assert self.lengths is not None
        W = R * self.lengths.inverse(self.I, self.J, self.lam, R.dtype)
        return W, self.lam * W if self.lam else None

    def forward(self, X: Array) -> Array:
        return sandwich(self.I.matrix, X, self.J.matrix.T)

    def adjoint(self, W: Array) -> Array:
        return sandwich(self.I.matrix.T, W, self.J.matrix)

    def inner(self, first: Array, second: Array) -> float:
        return energy(first) if first is second else float(np.vdot(first, second))

    def _project_some(self, R: Array, believed: Array) -> Changes:
        """What is left of the block is not a product of two sets, and so has no closed form."""
        shape = self.I.matrix.shape[1], self.J.matrix.shape[1]
        H = LinearOperator(
            (R.size, shape[0] * shape[1]),
            lambda x: self.forward(x.reshape(shape)) * believed,
            lambda w: self.adjoint(w.reshape(R.shape) * believed),
            dtype=R.dtype,
        )
        solved = lsqr(H, R.ravel(), self.lam**0.5, atol=1e-3, btol=1e-3, iter_lim=_LSQR_STEPS)[0]
        change = solved.reshape(shape).astype(R.dtype)
        return change, R - self.forward(change) * believed if self.lam else None


class KroneckerRow(MatrixBlock):
    """RK's block: one row of ``Bᵀ ⊗ A``, the only part of it that is ever formed."""

    def project(self, R: Array) -> Changes:
        a, b = dense(self.I.matrix)[0], dense(self.J.matrix)[0]
        row = np.outer(b, a).ravel()
        return (R.item() / energy(row) * row).reshape(len(b), len(a)).T, None


def lengths_for(rows: Partition, columns: Partition, settings: SolveSettings) -> Lengths | None:
    return Lengths(rows, columns, settings) if settings.method in AVERAGED_METHODS else None


def _reciprocal(values: Array) -> Array:
    return np.divide(1, values, out=np.zeros_like(values), where=values > 0)
