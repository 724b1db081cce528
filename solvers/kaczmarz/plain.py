"""One step of each method: first the paper's, line for line, and then our extensions.

These are the specification: ``solve`` runs the tuned forms in ``rules.py`` and ``iterations.py``,
and the tests hold it to these, iterate by iterate. Matrices are dense, I and J are slices, and
each function returns the next X. They are written for real matrices; for complex ones, each
transpose is the conjugate transpose.
"""

import numpy as np
from numpy.linalg import norm

from solvers.kaczmarz.matrices import Array, pinv


def grbk(A: Array, B: Array, C: Array, X: Array, I: slice, J: slice) -> Array:
    """Algorithm 1: project X onto the solutions of ``A_I X B_J = C_IJ``."""
    return X + pinv(A[I]) @ (C[I, J] - A[I] @ X @ B[:, J]) @ pinv(B[:, J])


def grk(A: Array, B: Array, C: Array, X: Array, i: int, j: int) -> Array:
    """GRBK with blocks of one."""
    a, b = A[i], B[:, j]
    return X + (C[i, j] - a @ X @ b) * np.outer(a, b) / (norm(a) ** 2 * norm(b) ** 2)


def grabk(
    A: Array,
    B: Array,
    C: Array,
    X: Array,
    I: slice,
    J: slice,
    u: Array,
    v: Array,
    alpha: float | None = None,
    eta: float = 1.0,
) -> Array:
    """Algorithm 2: GRK steps averaged with weights u and v, which sum to 1 in each block.

    With no constant ``alpha``, the step size is the adaptive η L_k.
    """
    u_hat, v_hat = u[I] / norm(A[I], axis=1) ** 2, v[J] / norm(B[:, J], axis=0) ** 2
    R = C[I, J] - A[I] @ X @ B[:, J]
    G = A[I].T @ (np.outer(u_hat, v_hat) * R) @ B[:, J].T
    if alpha is None:
        alpha = eta * np.sum(np.outer(u_hat, v_hat) * R**2) / norm(G) ** 2
    return X + alpha * G


def grabk_c(A: Array, B: Array, C: Array, X: Array, I: slice, J: slice, alpha: float) -> Array:
    """Algorithm 2 with weights in proportion to squared norms; α = η / (β²(A) β²(B))."""
    R = C[I, J] - A[I] @ X @ B[:, J]
    return X + alpha / (norm(A[I]) ** 2 * norm(B[:, J]) ** 2) * (A[I].T @ R @ B[:, J].T)


def beta(A: Array, blocks: list[slice]) -> float:
    """β_max(A). For B, pass its transpose."""
    return float(max(norm(A[I], 2) / norm(A[I]) for I in blocks if A[I].any()))


def grabk_a(A: Array, B: Array, C: Array, X: Array, I: slice, J: slice, eta: float = 1.0) -> Array:
    """The same weights with the adaptive step size η L_k, in which the norms cancel."""
    R = C[I, J] - A[I] @ X @ B[:, J]
    G = A[I].T @ R @ B[:, J].T
    return X + eta * norm(R) ** 2 / norm(G) ** 2 * G


def rk(A: Array, B: Array, C: Array, X: Array, i: int, j: int) -> Array:
    """Randomized Kaczmarz on ``(Bᵀ ⊗ A) vec(X) = vec(C)``, of which one row is formed."""
    row, x = np.kron(B[:, j], A[i]), X.ravel("F")
    return (x + (C[i, j] - row @ x) / (row @ row) * row).reshape(X.shape, order="F")


def rbcd(A: Array, B: Array, C: Array, X: Array, j: int, alpha: float) -> Array:
    """A gradient step on column j of X alone, with 0 < α < 2 / ‖A‖₂²."""
    X = X.copy()
    X[:, j] += alpha * A.T @ (C - A @ X @ B) @ B[j] / norm(B[j]) ** 2
    return X


def grabk_m(
    A: Array, B: Array, C: Array, X: Array, I: slice, J: slice, W: Array
) -> tuple[Array, Array]:
    """Ours: the point nearest to X* in the plane of G and the block's last step, ``A_Iᵀ W B_Jᵀ``.

    It returns the next X and the block's next W, which starts at zero.
    """
    R = C[I, J] - A[I] @ X @ B[:, J]
    G, P = A[I].T @ R @ B[:, J].T, A[I].T @ W @ B[:, J].T
    gram = [[np.sum(G * G), np.sum(G * P)], [np.sum(G * P), np.sum(P * P)]]
    u, v = np.linalg.lstsq(gram, [np.sum(R * R), np.sum(W * R)])[0]
    return X + u * G + v * P, u * R + v * W


def grabk_p(A: Array, B: Array, C: Array, X: Array, I: slice, J: slice) -> Array:
    """Ours: GRABK-a with uniform weights on the side of A, and GRBK on the side of B."""
    E = (C[I, J] - A[I] @ X @ B[:, J]) @ pinv(B[:, J])
    W = E / norm(A[I], axis=1, keepdims=True) ** 2
    G = A[I].T @ W
    return X + np.sum(W * E) / norm(G) ** 2 * G


def greedy_pair(
    A: Array, B: Array, C: Array, X: Array, pairs: list[tuple[slice, slice]]
) -> tuple[slice, slice]:
    """Motzkin's rule, in blocks: the pair whose residual is largest for its norm."""
    R = C - A @ X @ B
    return max(pairs, key=lambda IJ: norm(R[IJ]) / (norm(A[IJ[0]]) * norm(B[:, IJ[1]])))


def extended(
    A: Array, B: Array, C: Array, X: Array, Z: Array, I: slice, J: slice, K: slice, L: slice
) -> tuple[Array, Array]:
    """Zouzias and Freris's method, here with GRABK-a's steps. It returns the next X and Z.

    K is a block of A's columns, L is a block of B's rows, and Z starts at C.
    """
    Z = grabk_a(A.T, B.T, np.zeros_like(X), Z, K, L)
    return grabk_a(A, B, C - Z, X, I, J), Z


def bounded(
    A: Array, B: Array, C: Array, U: Array, I: slice, J: slice, lower: float, upper: float
) -> Array:
    """Bregman-Kaczmarz, here with GRBK's steps. It returns the next U, and X is U clipped."""
    X = U.clip(lower, upper)
    return U + (grbk(A, B, C, X, I, J) - X)
