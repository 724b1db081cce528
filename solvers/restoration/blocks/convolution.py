"""Patches of a convolution as blocks for the step rules, and the blur that supplies them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from typing import Any, Protocol

import numpy as np

from solvers.blur.convolution import Floats
from solvers.blur.kernels import Kernel, separate
from solvers.restoration.blocks.covers import SEPARABLE_SIDE, USUAL_SIDE
from solvers.restoration.blocks.kernel import Damping, KernelBlock, inner
from solvers.restoration.blocks.toeplitz import ToeplitzBlock
from solvers.restoration.windows import Window, shape_of


class Operator(Protocol):
    """H for one block, on a stack of planes."""

    @property
    def norm_squared(self) -> float: ...

    def forward(self, scene: Floats, /) -> Floats: ...

    def adjoint(self, image: Floats, /) -> Floats: ...

    def project(
        self, R: Floats, weights: np.ndarray | None, damping: Damping
    ) -> tuple[Floats, Floats]: ...


class Blur:
    """H for an image. Blocks that are given the same operator can be stacked."""

    varies = False

    def __init__(self, kernel: Kernel) -> None:
        self.kernel, self.taps = kernel, kernel.shape
        factors = separate(kernel)
        self.is_separable = factors is not None
        self.usual_side = SEPARABLE_SIDE if self.is_separable else USUAL_SIDE
        make = partial(ToeplitzBlock, *factors) if factors else partial(KernelBlock, kernel)
        self._of_shape: Callable[[tuple[int, int]], Any] = cache(make)

    def within(self, frame: Window) -> "Blur":
        """For a tile, whose blocks are counted from its own corner."""
        return self

    def at(self, block: Window) -> Operator:
        return self._of_shape(shape_of(block))

    def unknowns(self, block: Window) -> Window:
        """The part of the scene that a block's equations see."""
        rows, columns = block
        return (
            slice(rows.start, rows.stop + self.taps[0] - 1),
            slice(columns.start, columns.stop + self.taps[1] - 1),
        )


@dataclass(frozen=True)
class ConvolutionBlock:
    """What ``solvers.kaczmarz.rules.Block`` asks for. Each plane has a step of its own."""

    H: Operator
    weights: np.ndarray | None
    damping: Damping

    def project(self, R: Floats) -> tuple[Floats, Floats]:
        return self.H.project(R, self.weights, self.damping)

    def average(self, R: Floats) -> tuple[Floats, Floats]:
        w = np.float32(1) if self.weights is None else self.weights.astype(np.float32)
        share = R / (w * self.H.norm_squared + self.damping.lam)
        return w * share, self.damping.lam * share

    def adjoint(self, W: Floats) -> Floats:
        return self.H.adjoint(W)

    def inner(self, first: Floats, second: Floats) -> Floats:
        return inner(first, second)
