"""Linear algebra that works alike on dense and sparse matrices."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np
import scipy.linalg
from numpy.typing import NDArray
from scipy import sparse
from scipy.linalg import lapack
from scipy.sparse.linalg import svds
from threadpoolctl import ThreadpoolController

Array = NDArray[Any]
Matrix = Any
"""An array or a CSR array."""
Operator = Any
"""A matrix, or anything else with ``shape``, ``T`` and ``@`` from both sides."""

_LARGEST_DENSE_GRAM = 2048
_PANEL = 64
_LANCZOS_TOLERANCE = 1e-2
_WELL_CONDITIONED_GRAM = 1e-5
_THREAD_POOLS, _THREAD_POOLS_LOCK = ThreadpoolController(), threading.Lock()


@contextmanager
def _one_blas_thread() -> Iterator[None]:
    """NumPy and SciPy each bring a BLAS, whose threads starve each other when they take turns."""
    with _THREAD_POOLS_LOCK, _THREAD_POOLS.limit(limits=1, user_api="blas"):
        yield


def dense(M: Matrix) -> Array:
    return M.toarray() if sparse.issparse(M) else M


def adjoint_of(M: Matrix) -> Matrix:
    """The conjugate transpose. That of a real matrix is a view."""
    return M.conj().T if M.dtype.kind == "c" else M.T


def in_double(M: Matrix) -> Matrix:
    return M.astype(np.promote_types(M.dtype, np.float64), copy=False)


def is_linear_operator(value: object) -> bool:
    """SciPy's, PyLops', or anything else that SciPy's solvers take for one."""
    return hasattr(value, "matvec") and hasattr(value, "shape")


def entries_of(operator: Any) -> Matrix:
    """An operator's matrix, sparse if it is mostly zero. Kaczmarz's methods need its rows."""
    rows, columns = operator.shape
    if rows < columns:
        with suppress(NotImplementedError, AttributeError):  # it has no adjoint
            return _images_of_unit_vectors(operator.rmatvec, rows, operator).conj()
    return _images_of_unit_vectors(operator.matvec, columns, operator).T


def _images_of_unit_vectors(product: Callable[[Array], Array], size: int, operator: Any) -> Matrix:
    """As rows. One at a time, since many a ``matvec`` is right only for a flat vector."""
    dtype = getattr(operator, "dtype", None)
    if dtype not in (np.float32, np.complex64, np.complex128):
        dtype = np.float64
    panels = []
    for start in range(0, size, _PANEL):
        units = np.eye(min(_PANEL, size - start), size, start, dtype)
        panels.append(sparse.csr_array(np.array([np.array(product(u)).ravel() for u in units])))
    M = sparse.vstack(panels, format="csr")
    return M.toarray() if 3 * M.nnz > M.shape[0] * M.shape[1] else M


def energy(M: Array) -> float:
    """The squared Frobenius norm."""
    flat = M.ravel("K")
    return float((flat.conj() @ flat).real)


def squares(M: Array) -> Array:
    """The squared magnitude of each entry."""
    return np.square(M.real) + np.square(M.imag) if M.dtype.kind == "c" else np.square(M)


def reciprocal(values: Array) -> Array:
    """``1 / values``, but 0 where they are 0."""
    return np.divide(1, values, out=np.zeros_like(values), where=values > 0)


def row_energies(M: Matrix) -> Array:
    if M.dtype.kind == "c":
        M = abs(M)
    if sparse.issparse(M):
        return in_double(M).power(2).sum(axis=1)
    return np.einsum("ij,ij->i", M, M, dtype=np.float64)


def sandwich(L: Operator, M: Array, R: Operator) -> Array:
    """``L M R``, in the cheaper order."""
    (m, p), (q, n) = L.shape, R.shape
    return (L @ M) @ R if m * q * (p + n) <= p * n * (q + m) else L @ (M @ R)


def squared_spectral_norm(M: Matrix) -> float:
    """σ_max². For a very large matrix, an estimate that errs on the high side."""
    M = in_double(M)
    side = min(M.shape)
    if side > _LARGEST_DENSE_GRAM:
        largest = svds(M, 1, tol=_LANCZOS_TOLERANCE, return_singular_vectors=False, rng=0)[0]
        return float(largest**2 * (1 + _LANCZOS_TOLERANCE))
    if side == 0:
        return 0.0
    gram = dense(M @ adjoint_of(M) if side == M.shape[0] else adjoint_of(M) @ M)
    return float(np.linalg.eigvalsh(gram)[-1])


def rank_tolerance(M: Matrix, eps: float) -> float:
    """Singular values below this share of the largest are rounding errors."""
    return max(M.shape) * eps


@_one_blas_thread()
def inverse_gram(M: Matrix) -> Array | None:
    """``(M Mᴴ)⁻¹`` by Cholesky, if M's rows are independent enough for that to be accurate.

    A zero row gets an arbitrary entry, which has no effect on ``M† = Mᴴ (M Mᴴ)⁻¹``.
    """
    if M.shape[0] > M.shape[1]:
        return None
    gram = dense(M @ adjoint_of(M))
    (zero_rows,) = np.nonzero(gram.diagonal() == 0)
    gram[zero_rows, zero_rows] = gram.diagonal().real.max()
    potrf, pocon, trtri = lapack.get_lapack_funcs(("potrf", "pocon", "trtri"), (gram,))
    factor, failed = potrf(gram)
    if failed or pocon(factor, np.abs(gram).sum(axis=0).max())[0] < _WELL_CONDITIONED_GRAM:
        return None
    root = trtri(factor)[0]
    return root @ adjoint_of(root)


def pinv(M: Array) -> Array:
    """NumPy's, with MATLAB's tolerance for the rank: its own can keep rounding errors."""
    return np.linalg.pinv(M, rank_tolerance(M, float(np.finfo(M.dtype).eps)))


def pinv_by_qr(M: Array, eps: float) -> Array:
    """``M†`` by a complete orthogonal decomposition: as accurate as an SVD, and quicker."""
    if M.shape[0] > M.shape[1]:
        return pinv_by_qr(M.T, eps).T
    with _one_blas_thread():
        Q, T, order = scipy.linalg.qr(
            adjoint_of(M), mode="economic", pivoting=True, check_finite=False
        )
        pivots = np.abs(T.diagonal())
        rank = np.count_nonzero(pivots > pivots[0] * rank_tolerance(M, eps))
        Z, S = scipy.linalg.qr(adjoint_of(T[:rank]), mode="economic", check_finite=False)
        inverse = lapack.get_lapack_funcs("trtri", (S,))(S)[0]
        return Q[:, :rank] @ inverse @ adjoint_of(Z[np.argsort(order)])
