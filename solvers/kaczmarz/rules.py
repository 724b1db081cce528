"""The paper's step rules, written once for every kind of block.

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


class Block(Protocol):
    def project(self, R: Array) -> Changes:
        """``HᵀW`` and its slack, with ``W = (H Hᵀ + λ / w)† R``."""

    def average(self, R: Array) -> Changes:
        """W and its slack, each equation's residual divided by its share of ``‖H‖² + λ / w``."""

    def adjoint(self, W: Array) -> Array:
        """``HᵀW``, as a new array."""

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
    curvature = block.inner(G, G) + (0 if slack is None else block.inner(W, slack))
    alpha = eta * block.inner(W, R) / (curvature + (curvature == 0))  # 0 if solved already
    G *= alpha
    return G, None if slack is None else alpha * slack


Rule = Callable[[Block, Array, float], Changes]

RULES: dict[str, Rule] = {
    "grbk": grbk,
    "grabk-c": grabk_c,
    "grabk-a": grabk_a,
    "grk": grbk,
    "rk": grbk,
}
