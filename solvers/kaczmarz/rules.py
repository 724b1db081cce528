"""The step rules, written once for every kind of block.

A block is some of the equations ``H X + S = C``. With no damping the slack S is zero, and these are
the paper's. With it, ``S = (λ / w) V`` for equations of weight w, which makes them consistent
whatever the noise; the point on them nearest to the start minimises ``‖√w (HX − C)‖² + λ‖X − Z‖²``.

A rule takes a block and its residual R, which is zero where w is, and which it may overwrite. It
returns what to add to X and to S. ``plain.py`` is what these must reproduce.
"""

from collections.abc import Callable
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Changes = tuple[Array, Array | None]

_LEAST_SQUARED_SINE = 1e-4
"""Of the angle between two directions. Below it, float32 leaves too few digits to combine them."""
_LEAST_GAIN = 1e-3
"""``‖P‖² / ‖M‖²`` as a share of ``‖G‖² / ‖R‖²``. Its root bounds how far errors are amplified."""


class Block(Protocol):
    @property
    def memory(self) -> Array:
        """An array like R that starts at zero, and keeps what a rule writes until the next visit.

        Only ``grabk_m`` asks for it.
        """

    def project(self, R: Array) -> Changes:
        """``HᵀW`` and its slack, with ``W = (H Hᵀ + λ / w)† R``."""

    def average(self, R: Array) -> Changes:
        """W and its slack, each equation's residual divided by its share of ``‖H‖² + λ / w``."""

    def adjoint(self, W: Array) -> Array:
        """``HᵀW``, with the conjugate transpose if H is complex, as a new array."""

    def inner(self, first: Array, second: Array) -> Any:
        """The inner product; one for each problem, if the block is a stack of them."""


def grbk(block: Block, R: Array, eta: float) -> Changes:
    """Algorithm 1: the projection onto the block's equations."""
    return block.project(R if eta == 1 else eta * R)


def grabk_c(block: Block, R: Array, eta: float) -> Changes:
    """Algorithm 2: a constant step along the average of the projections onto each equation."""
    W, slack = block.average(np.multiply(R, eta, out=R))
    return block.adjoint(W), slack


def grabk_a(block: Block, R: Array, eta: float) -> Changes:
    """Algorithm 2: the same direction, as far as brings X nearest to the solution."""
    W, slack = block.average(R)
    G = block.adjoint(W)
    alpha = _ratio(eta * block.inner(W, R), _product(block, G, G, W, slack))
    G *= alpha
    return G, None if slack is None else alpha * slack


def grabk_m(block: Block, R: Array, eta: float) -> Changes:
    """Our extension: the best combination of GRABK's direction G and the block's last step P.

    The block remembers P as the residual M whose averaged step it is, which is far smaller than P.
    On a first visit, or if P is of no use, this is GRABK-a's step.
    """
    M = block.memory
    (W, slack), (V, last_slack) = block.average(R), block.average(M)
    G, P = block.adjoint(W), block.adjoint(V)
    GG, GP = _product(block, G, G, W, slack), _product(block, G, P, W, last_slack)
    PP, towards_G = _product(block, P, P, V, last_slack), block.inner(W, R)
    # Elimination on the 2×2 normal equations of min ‖X + uG + vP − X*‖.
    overlap = _ratio(GP, GG)
    pivot = PP - overlap * GP
    # An M that H all but annihilates is noise or rounding error, which a long step would amplify.
    is_seen = PP * towards_G > _LEAST_GAIN * GG * block.inner(V, M)
    is_new = is_seen & (pivot > _LEAST_SQUARED_SINE * PP)
    v = _ratio(eta * (block.inner(V, R) - overlap * towards_G) * is_new, pivot * is_new)
    u = _ratio(eta * towards_G, GG) - v * overlap
    for last, new in ((M, R), (P, G)):
        last *= v
        last += np.multiply(new, u, out=new)
    return P, None if slack is None else u * slack + v * last_slack


def _product(block: Block, G: Array, P: Array, W: Array, slack: Array | None) -> Any:
    """The inner product of two steps: G, which is ``HᵀW``, and P with its slack."""
    return block.inner(G, P) + (0 if slack is None else block.inner(W, slack))


def _ratio(top: Any, bottom: Any) -> Any:
    """The bottom is 0 only if the block is solved already, and then so is the top."""
    return top / (bottom + (bottom == 0))


Rule = Callable[[Block, Array, float], Changes]

RULES: dict[str, Rule] = {
    "grbk": grbk,
    "grabk-c": grabk_c,
    "grabk-a": grabk_a,
    "grabk-m": grabk_m,
    "grabk-p": grabk_a,
    "grk": grbk,
    "rk": grbk,
}
