"""The paper's test problems, for racing a method of your own against ours."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from solvers.blur.toeplitz import gaussian_toeplitz, uniform_toeplitz
from solvers.kaczmarz.matrices import Array, Matrix, dense, pinv

__all__ = [
    "Problem",
    "consistent_problem",
    "imaging_problem",
    "least_norm_solution",
    "type_1",
    "type_2",
]

Seed = Generator | int | None


class Problem(NamedTuple):
    """A consistent equation ``A X B = C`` with its answer. It unpacks as ``A, B, C, X_star``."""

    A: Matrix
    """The left matrix, m × p."""
    B: Matrix
    """The right matrix, q × n."""
    C: Array
    """The right-hand side, m × n."""
    X_star: Array
    """The solution of least norm, ``A† C B†``."""


def type_1(rows: int, columns: int, rank: int, rng: Seed = None) -> Array:
    """Draw a matrix of the paper's type I, as in its table 1.

    It is ``U D Vᵀ``, with random orthonormal U and V, and ``rank`` singular values drawn from
    (1, 2). ``rng`` is a NumPy generator or a seed.
    """
    if not 0 <= rank <= min(rows, columns):
        raise ValueError(f"rank must be from 0 to {min(rows, columns)}, not {rank}")
    rng = np.random.default_rng(rng)
    U = np.linalg.qr(rng.standard_normal((rows, rank))).Q
    V = np.linalg.qr(rng.standard_normal((columns, rank))).Q
    return U * (1 + rng.random(rank)) @ V.T


def type_2(rows: int, columns: int, rng: Seed = None) -> Array:
    """Draw a matrix of the paper's type II, as in its table 2. Its entries are standard normal."""
    return np.random.default_rng(rng).standard_normal((rows, columns))


def consistent_problem(A: Matrix, B: Matrix, rng: Seed = None) -> Problem:
    """Make the problem ``C = A X B`` for a standard normal X, as the paper's tables do.

    Examples
    --------
    >>> A, B, C, X_star = consistent_problem(type_1(50, 20, 10, 1), type_2(20, 50, 2), 3)
    >>> np.allclose(A @ X_star @ B, C)
    True
    """
    C = A @ np.random.default_rng(rng).standard_normal((A.shape[1], B.shape[0])) @ B
    return Problem(A, B, C, least_norm_solution(A, B, C))


def imaging_problem(picture: ArrayLike, r: float = 3, sigma: float = 7) -> Problem:
    """Make the paper's imaging problem from a grey picture.

    A is a uniform blur down the picture and B a Gaussian blur across it, both of radius ``r``.
    For some heights A is singular, and ``X_star`` then differs slightly from the picture.
    """
    X = np.asarray(picture, np.float64)
    if X.ndim != 2:
        raise ValueError(f"picture must be a 2-D array, not of shape {X.shape}")
    A, B = uniform_toeplitz(X.shape[0], r), gaussian_toeplitz(X.shape[1], r, sigma)
    C = A @ X @ B
    return Problem(A, B, C, least_norm_solution(A, B, C))


def least_norm_solution(A: Matrix, B: Matrix, C: Array) -> Array:
    """Compute ``A† C B†`` directly, by a dense SVD of A and of B."""
    return pinv(dense(A)) @ C @ pinv(dense(B))
