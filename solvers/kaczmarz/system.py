"""Checking the arguments of a solve, and bringing them to one form."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from solvers.kaczmarz.matrices import Array, Matrix, dense, entries_of, is_linear_operator, sandwich

# Steps square products of A, B and C, so magnitudes must stay well inside the type's range.
_FLOAT32_RANGE = (1e-5, 1e5)
_FLOAT64_RANGE = (1e-45, 1e45)


@dataclass(frozen=True)
class System:
    """AXB = C, all of one floating type. A and B are arrays or CSR arrays."""

    A: Matrix
    B: Matrix
    C: Array
    eps: float
    """The precision in which A and B were given, which decides their ranks."""
    is_vector: bool = False
    """Whether C was given as a vector, and X, being one column, goes back as one."""

    @property
    def x_shape(self) -> tuple[int, int]:
        return self.A.shape[1], self.B.shape[0]

    def residual(self, X: Array) -> Array:
        R = sandwich(self.A, X, self.B)
        return np.subtract(self.C, R, out=R)

    def like_x(self, name: str, value: Any) -> Array:
        """A checked copy of a start or a reference."""
        X = dense(checked_matrix(name, value)[0])
        if X.ndim == 1 and 1 in self.x_shape and X.size == math.prod(self.x_shape):
            X = X.reshape(self.x_shape)
        if X.shape != self.x_shape:
            raise ValueError(
                f"{name} must be {_size(self.x_shape)} (A's columns × B's rows), "
                f"not {_size(X.shape)}"
            )
        if X.dtype.kind == "c" and self.C.dtype.kind != "c":
            raise ValueError(f"{name} is complex, but A, B and C are real")
        return np.array(X, self.C.dtype, order="C")


def checked_system(A: Any, B: Any, C: Any, may_be_single: bool = True) -> System:
    """The system is in single precision if all three are, and of moderate size. B may be None."""
    given = {"A": A, "C": C} if B is None else {"A": A, "B": B, "C": C}
    checked = {name: checked_matrix(name, M) for name, M in given.items()}
    A, C = checked["A"][0], checked["C"][0]
    was_vector = C.ndim == 1
    if B is None:
        if C.shape[0] != A.shape[0]:
            raise ValueError(f"C must have {A.shape[0]} rows, as A has, not {C.shape[0]}")
        B = sparse.eye_array(1 if was_vector else C.shape[1], dtype=A.dtype, format="csr")
    else:
        B = checked["B"][0]
    if was_vector and (A.shape[0], B.shape[1]) in ((C.size, 1), (1, C.size)):
        C = C.reshape(A.shape[0], B.shape[1])
    if C.shape != (A.shape[0], B.shape[1]):
        raise ValueError(
            f"C must be {_size((A.shape[0], B.shape[1]))} (A's rows × B's columns), not "
            f"{_size(C.shape)}: A is {_size(A.shape)} and B is {_size(B.shape)}"
        )
    dtype = np.result_type(A.dtype, B.dtype, C.dtype)
    if not (may_be_single and all(_within(peak, _FLOAT32_RANGE) for _, peak in checked.values())):
        dtype = np.promote_types(dtype, np.float64)
    eps = precision(A, B)
    A, B, C = (M.astype(dtype, copy=False) for M in (A, B, C))
    return System(A, B, dense(C), eps, was_vector and B.shape[0] == 1)


def precision(A: Matrix, B: Matrix) -> float:
    return float(max(np.finfo(A.dtype).eps, np.finfo(B.dtype).eps))


def checked_matrix(name: str, value: Any) -> tuple[Matrix, float]:
    """The value as a finite matrix, and its largest magnitude.

    All but A and B may be vectors.
    """
    if is_linear_operator(value):
        value = entries_of(value) if all(value.shape) else np.empty(value.shape)
    if np.ma.is_masked(value):
        raise ValueError(f"{name} has masked entries; fill them first")
    try:
        M = value if sparse.issparse(value) else np.asarray(value)
    except ValueError:
        raise ValueError(f"{name} must be a matrix, but its rows differ in length") from None
    if M.dtype.kind not in "biufc":
        raise ValueError(f"{name} must be an array of numbers, a sparse matrix or a LinearOperator")
    if M.ndim == 1:
        M = dense(M)
    if M.ndim not in ((2,) if name in ("A", "B") else (1, 2)) or 0 in M.shape:
        raise ValueError(f"{name} must be a 2-D matrix with entries, not of shape {M.shape}")
    single, double = ("F", "D") if M.dtype.kind == "c" else ("f", "d")
    M = M.astype(single if M.dtype.char in "efF" else double, copy=False)
    if sparse.issparse(M):
        M = sparse.csr_array(M, copy=True)
        M.sum_duplicates()
        M.eliminate_zeros()
    entries: Any = M.data if sparse.issparse(M) else M
    if M.dtype.kind == "c":
        entries = np.abs(entries)
    peak = float(np.maximum(entries.max(initial=0), -entries.min(initial=0)))
    if not math.isfinite(peak):
        raise ValueError(f"{name} contains NaN or infinity")
    if not _within(peak, _FLOAT64_RANGE):
        raise ValueError(
            "{}'s largest entry is {:.1e}; scale it to between {:g} and {:g}".format(
                name, peak, *_FLOAT64_RANGE
            )
        )
    return M, peak


def _within(peak: float, limits: tuple[float, float]) -> bool:
    return peak == 0 or limits[0] <= peak <= limits[1]


def _size(shape: tuple[int, ...]) -> str:
    return "×".join(map(str, shape))
