"""The methods that students already know: the pseudoinverse, truncated SVD and CGLS.

Each works on the whole equation AXB = C, whose matrix ``Bᵀ ⊗ A`` is never formed. Its singular
values are the products of those of A and B.
"""

import math
import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from deblur_app.pipeline.classroom.problem import Planes, PosedSystem

CUTOFF_RATIO = 0.97
"""Each step of truncated SVD lowers the cut-off to this share of what it was."""
_SOLVED = 1e-28  # a squared gradient below this share of the first is rounding error


class Iterate(NamedTuple):
    planes: Callable[[], Planes]
    seconds: float
    steps: float
    """The number of steps after which the method has nothing left to do."""


def pseudoinverse(system: PosedSystem) -> Iterator[Iterate]:
    svd = _KroneckerSvd(system)
    yield Iterate(partial(svd.solution, 0), svd.seconds, 1)


def truncated_svd(system: PosedSystem) -> Iterator[Iterate]:
    """Each step is a direct solve of its own, so all take the same time."""
    svd = _KroneckerSvd(system)
    steps = math.floor(math.log(svd.least_share) / math.log(CUTOFF_RATIO)) + 1
    for k in range(1, steps + 1):
        yield Iterate(partial(svd.solution, CUTOFF_RATIO**k), svd.seconds, steps)


def cgls(system: PosedSystem) -> Iterator[Iterate]:
    """Conjugate gradients on the normal equations (Hestenes and Stiefel), from X = 0."""
    A, B, C, _ = system
    seconds, began = 0.0, time.perf_counter()
    X, R = np.zeros_like(C), C.copy()
    P = G = np.stack([A.T @ plane @ B.T for plane in R])
    gamma = first = _energies(G)
    while True:
        Q = np.stack([A @ plane @ B for plane in P])
        alpha = _quotient(gamma * (gamma > _SOLVED * first), _energies(Q))
        X += alpha * P
        R -= alpha * Q
        G = np.stack([A.T @ plane @ B.T for plane in R])
        gamma, previous = _energies(G), gamma
        P = G + _quotient(gamma, previous) * P
        seconds += time.perf_counter() - began
        yield Iterate(X.copy, seconds, math.inf)
        began = time.perf_counter()


TEXTBOOK_METHODS = {"pinv": pseudoinverse, "tsvd": truncated_svd, "cgls": cgls}


class _KroneckerSvd:
    def __init__(self, system: PosedSystem) -> None:
        began = time.perf_counter()
        (U, a, self._Vt), (self._Q, b, Wt) = _svd(system.A.toarray()), _svd(system.B.toarray())
        sigma = np.outer(a, b)
        self._coefficients = U.T @ system.C @ Wt.T / sigma
        self._shares = sigma / sigma.max(initial=0)
        self.least_share = float(self._shares.min(initial=1))
        self.solution(0)  # so that the time is that of a whole solve
        self.seconds = time.perf_counter() - began

    def solution(self, cutoff: float) -> Planes:
        """Uses the singular values that are at least this share of the largest."""
        return self._Vt.T @ (self._coefficients * (self._shares >= cutoff)) @ self._Q.T


def _svd(M: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    from solvers.kaczmarz.matrices import rank_tolerance  # it loads SciPy, which is slow

    U, s, Vt = np.linalg.svd(M)
    kept = s > s[0] * rank_tolerance(M, float(np.finfo(M.dtype).eps))
    return U[:, kept], s[kept], Vt[kept]


def _energies(planes: Planes) -> Planes:
    return np.einsum("cij,cij->c", planes, planes)[:, None, None]


def _quotient(top: Planes, bottom: Planes) -> Planes:
    return np.divide(top, bottom, out=np.zeros_like(top), where=bottom > 0)
