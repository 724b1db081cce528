"""The blur H of a whole image, which supplies the operator of each block."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any, Protocol

import numpy as np

from solvers.blur.convolution import Floats
from solvers.blur.kernels import Kernel, separate
from solvers.imaging.windows import Window, shape_of
from solvers.restoration.blocks.covers import SEPARABLE_SIDE, USUAL_SIDE
from solvers.restoration.blocks.kernel import Damping, KernelBlock
from solvers.restoration.blocks.toeplitz import ToeplitzBlock


class Operator(Protocol):
    """H for one block, on a stack of planes."""

    @property
    def norm_squared(self) -> float: ...

    def forward(self, scene: Floats, /) -> Floats: ...

    def adjoint(self, image: Floats, /) -> Floats: ...

    def project(
        self, R: Floats, weights: np.ndarray | None, damping: Damping
    ) -> tuple[Floats, Floats]: ...


class BlurOperator:
    """H for an image. Blocks that are given the same operator can be stacked."""

    varies = False

    def __init__(self, kernel: Kernel) -> None:
        self.kernel, self.taps = kernel, kernel.shape
        factors = separate(kernel)
        self.is_separable = factors is not None
        self.usual_side = SEPARABLE_SIDE if self.is_separable else USUAL_SIDE
        make = partial(ToeplitzBlock, *factors) if factors else partial(KernelBlock, kernel)
        self._of_shape: Callable[[tuple[int, int]], Any] = cache(make)

    def within(self, frame: Window) -> "BlurOperator":
        """Gives the blur of a tile, whose blocks are counted from its own corner."""
        return self

    def local(self, window: Window | None = None) -> Kernel:
        """Gives the kernel in the middle of a window, or of the image."""
        return self.kernel

    def mildest(self, window: Window | None = None) -> Kernel:
        """Gives a kernel that leaves as much detail as the blur does anywhere in the window."""
        return self.kernel

    def at(self, block: Window) -> Operator:
        return self._of_shape(shape_of(block))

    def unknowns(self, block: Window) -> Window:
        """Gives the part of the scene that a block's equations see."""
        rows, columns = block
        return (
            slice(rows.start, rows.stop + self.taps[0] - 1),
            slice(columns.start, columns.stop + self.taps[1] - 1),
        )
