"""The part of a residual that no X can explain.

In the regularised form it belongs in the slack. Block steps move it there only at a rate of about
λ / σ²_max, which on a tall, noisy system is nearly never, so now and then it is moved at once.
Since ``Aᵀ N Bᵀ = 0`` for such a part N, that leaves the minimiser as it is.
"""

from functools import cached_property

from scipy import sparse

from solvers.kaczmarz.blocks import RowBlock
from solvers.kaczmarz.matrices import Array, Matrix, Operator, adjoint_of, in_double, inverse_gram
from solvers.kaczmarz.operators import Product
from solvers.kaczmarz.system import System

_MOST_COLUMNS = 4096


class Ranges:
    """The ranges of A and of Bᵀ. Each is found when first needed, if that is cheap."""

    def __init__(self, system: System) -> None:
        self._system = system

    @property
    def leave_anything_out(self) -> bool:
        return any(P is not None for P in self._projectors)

    def outside(self, R: Array) -> Array:
        P_A, P_B = self._projectors
        inside = R if P_A is None else P_A @ R
        return R - (inside if P_B is None else inside @ P_B.T)

    @cached_property
    def _projectors(self) -> list[Operator | None]:
        return [_projector(M, self._system.eps) for M in (self._system.A, self._system.B.T)]


def _projector(M: Matrix, eps: float) -> Operator | None:
    """``M M†``, or None where that is the identity or out of reach."""
    rows, columns = M.shape
    if min(rows, columns) > _MOST_COLUMNS:
        return None
    if sparse.issparse(M):
        inverse = inverse_gram(adjoint_of(in_double(M))) if rows > columns else None
        return None if inverse is None else Product(M, Product(inverse, adjoint_of(M)))
    U = RowBlock(M, slice(0, rows), eps).svd[0]
    return Product(U, adjoint_of(U)) if U.shape[1] < rows else None
