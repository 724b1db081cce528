"""A pair (A_I, B_J) as a block for the step rules: ``H X = A_I X B_J``."""

from typing import TYPE_CHECKING

import numpy as np
from scipy.sparse.linalg import LinearOperator, lsqr

from solvers.kaczmarz.blocks import outer_index
from solvers.kaczmarz.matrices import Array, adjoint_of, dense, energy, sandwich
from solvers.kaczmarz.rules import Changes
from solvers.kaczmarz.settings import SolveSettings

if TYPE_CHECKING:
    from solvers.kaczmarz.block_system import BlockSystem

_LSQR_STEPS = 30  # each brings X nearer, so stopping early is safe


class MatrixBlock:
    """The equations ``A_I X B_J = C_IJ``, as they are given to a step rule.

    A rule is a function ``rule(block, R, eta)``. It is given the residual
    ``R = C_IJ − A_I X B_J``, which it may overwrite, and returns the change in ``block.x``.
    With damping it returns a pair: that change, and the change in the slack.

    If A or B is sparse, the block leaves out the unknowns that its equations do not involve.
    """

    __slots__ = ("_I", "_J", "_kept", "_owner", "equations", "i", "j", "misfit", "window")

    def __init__(self, owner: "BlockSystem", i: int, j: int) -> None:
        self._owner, self.i, self.j = owner, i, j
        self._I, self._J = I, J = owner.rows[i], owner.columns[j]
        self.equations, self.window = (I.span, J.span), outer_index(I.support, J.support)
        self._kept: Array | None = None  # the equations within the quantile, unless all are
        self.misfit = 0.0

    @property
    def A(self) -> Array:
        """A_I, as a dense array. Do not change it."""
        return dense(self._I.rows)

    @property
    def B(self) -> Array:
        """B_J, as a dense array. Do not change it."""
        return dense(self._J.rows).T

    @property
    def x(self) -> Array:
        """A copy of the part of X that the block's equations involve."""
        return self._owner.X[self.window].copy()

    @property
    def memory(self) -> Array:
        """An array like R that starts at zero, and keeps what you write until the next visit."""
        memory = self._owner.memory[self.equations]
        if self._kept is not None:
            memory *= self._kept
        return memory

    def forward(self, X: Array) -> Array:
        """Returns ``A_I X B_J``."""
        return sandwich(self._I.matrix, X, self._J.transposed)

    def adjoint(self, W: Array) -> Array:
        """Returns ``A_Iᴴ W B_Jᴴ``."""
        return sandwich(self._I.transposed, W.conj(), self._J.matrix).conj()

    def inner(self, first: Array, second: Array) -> float:
        """Returns the real part of the Frobenius inner product."""
        return energy(first) if first is second else float(np.vdot(first, second).real)

    def project(self, R: Array) -> Changes:
        """Returns GRBK's step, ``A_I† R B_J†``, and the change in the slack or None."""
        lam = self._owner.lam
        if self._kept is not None:
            return self._project_some(R, self._kept)
        if not lam:
            return sandwich(self._I.pinv, R, self._J.pinv.T), None
        # With damping it is diagonal in the blocks' singular bases.
        (U, a, Vh), (Q, b, Wh) = self._I.svd, self._J.svd
        sigma = np.outer(a, b)
        coefficients = sandwich(adjoint_of(U), R, Q.conj()) * (sigma / (sigma**2 + lam))
        change = sandwich(adjoint_of(Vh), coefficients, Wh.conj())
        return change, R - sandwich(U, sigma * coefficients, Q.T)

    def average(self, R: Array) -> Changes:
        """Returns W, such that ``adjoint(W)`` is the average of GRK's steps, and its slack."""
        lengths, lam = self._owner.lengths, self._owner.lam
        assert lengths is not None
        W = R * lengths.inverse(self._I, self._J, lam, R.real.dtype)
        return W, lam * W if lam else None

    def residual(self) -> Array:
        owner = self._owner
        R = self.forward(owner.X[self.window])
        np.subtract(owner.system.C[self.equations], R, out=R)
        if owner.slack is not None:
            R -= owner.slack[self.equations]
        if owner.quantile and not (kept := owner.quantile.keeps(R, *self.equations)).all():
            self._kept = kept
            R *= kept
        self.misfit = energy(R)
        return R

    def apply(self, change: Array, slack: Array | None) -> None:
        self._owner.add(self, change, slack)

    def _project_some(self, R: Array, kept: Array) -> Changes:
        """What is left of the block is not a product of two sets, and so has no closed form."""
        shape, lam = (self._I.matrix.shape[1], self._J.matrix.shape[1]), self._owner.lam
        H = LinearOperator(
            (R.size, shape[0] * shape[1]),
            lambda x: self.forward(x.reshape(shape)) * kept,
            lambda w: self.adjoint(w.reshape(R.shape) * kept),
            dtype=R.dtype,
        )
        solved = lsqr(H, R.ravel(), lam**0.5, atol=1e-3, btol=1e-3, iter_lim=_LSQR_STEPS)[0]
        change = solved.reshape(shape).astype(R.dtype)
        return change, R - self.forward(change) * kept if lam else None


class KroneckerRow(MatrixBlock):
    """RK's block: one row of ``Bᵀ ⊗ A``, the only part of it that is ever formed."""

    __slots__ = ()

    def project(self, R: Array) -> Changes:
        a, b = dense(self._I.matrix)[0], dense(self._J.matrix)[0]
        row = np.outer(b, a).ravel()
        return (R.item() / energy(row) * row.conj()).reshape(len(b), len(a)).T, None


class PreconditionedBlock(MatrixBlock):
    """GRABK-p's block. It averages over A's rows, but projects onto B's columns exactly."""

    __slots__ = ()

    def average(self, R: Array) -> Changes:
        inverse = self._J.pinv
        return (((R * self._I.inverse_energies) @ inverse.T).conj() @ inverse).conj(), None


def block_kind(settings: SolveSettings) -> type[MatrixBlock]:
    if settings.method == "rk":
        return KroneckerRow
    return PreconditionedBlock if settings.method == "grabk-p" else MatrixBlock
