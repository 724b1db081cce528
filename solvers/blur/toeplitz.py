"""The paper's blurring matrices. A blurred image is ``A @ X @ B``: A acts down it, B across."""

import math
from numbers import Integral, Real

from scipy import sparse

from solvers.blur.kernels import Kernel, gaussian_taps, uniform_taps


def uniform_toeplitz(n: int, r: float, *, valid: bool = False) -> sparse.csr_array:
    """Build the paper's n×n matrix A, which is ``1 / (2r − 1)`` where ``|i − j| ≤ r``.

    Its rows sum to more than 1, as in the paper. Below r = 1, where that formula breaks down, the
    diagonal is 1. A fractional r weighs the end taps less.

    With ``valid``, rows sum to 1 and the border is unknown: A is n × (n + 2⌈r⌉).

    Examples
    --------
    >>> uniform_toeplitz(6, 3).toarray()[0]
    array([0.2, 0.2, 0.2, 0.2, 0. , 0. ])
    """
    _check(n, r)
    taps = uniform_taps(r)
    return _band(n, taps if valid else taps / taps.max() / max(2 * r - 1, 1), valid)


def gaussian_toeplitz(n: int, r: float, sigma: float, *, valid: bool = False) -> sparse.csr_array:
    """Build the paper's n×n matrix B, a Gaussian blur.

    Its entries are ``exp(−(i − j)² / 2σ²) / (σ √2π)`` where ``|i − j| ≤ r``.

    With ``valid``, columns sum to 1 and the border is unknown: B is (n + 2⌈r⌉) × n.

    Examples
    --------
    >>> gaussian_toeplitz(100, 3, 7, valid=True).shape
    (106, 100)
    """
    _check(n, r)
    if not isinstance(sigma, Real) or not 0 < sigma < math.inf:
        raise ValueError(f"sigma must be a number above 0, not {sigma!r}")
    taps = gaussian_taps(r, sigma)
    if not valid:
        taps /= taps.max() * sigma * math.sqrt(2 * math.pi)
    return _band(n, taps, valid).T.tocsr()


def _check(n: int, r: float) -> None:
    if not isinstance(n, Integral) or n < 1:
        raise ValueError(f"n must be a whole number, 1 or more, not {n!r}")
    if not isinstance(r, Real) or not 0 <= r < math.inf:
        raise ValueError(f"r must be a number, 0 or more, not {r!r}")


def _band(n: int, taps: Kernel, valid: bool) -> sparse.csr_array:
    first, width = (0, n + len(taps) - 1) if valid else (-(len(taps) // 2), n)
    diagonals = {offset: tap for offset, tap in enumerate(taps, first) if -n < offset < width}
    return sparse.diags_array(
        list(diagonals.values()), offsets=list(diagonals), shape=(n, width), format="csr"
    )
