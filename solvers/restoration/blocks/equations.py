"""An image's equations ``H X + S = C``, a block at a time."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from solvers.blur.convolution import Floats
from solvers.kaczmarz.rules import Block, Changes
from solvers.restoration.blocks.convolution import Blur, ConvolutionBlock
from solvers.restoration.blocks.kernel import Damping
from solvers.restoration.blocks.weighting import Weights
from solvers.restoration.colour import from_luma_chroma, to_luma_chroma
from solvers.restoration.windows import Window, shape_of

Step = Callable[[Block, Floats], Changes]
"""A step rule, with its η filled in."""

_BATCH_AREAS = 30_000, 100_000  # with less, threads wait for the interpreter; with more, for memory
_BATCHES = 4  # not the number of threads, on which the result must not depend


@dataclass(frozen=True)
class Update:
    block: Window
    change: Floats
    """To add to X."""
    slack: Floats
    """To add to S."""
    misfit: float
    """The mean of ``(C − H X)²`` before."""


class Equations:
    """From S = 0. C is a stack of planes; an X with fewer is luminance alone."""

    def __init__(
        self, blur: Blur, C: Floats, weights: Weights | None, X: Floats, damping: Damping
    ) -> None:
        self._blur, self._C, self._weights = blur, C[: len(X)], weights
        self.X, self.damping = X, damping
        self._slack = np.zeros(self._C.shape, np.float32)

    def batches(self, blocks: list[Window]) -> list[list[Window]]:
        """Blocks that share an operator, as tasks for the threads."""
        area = math.prod(shape_of(blocks[0]))
        fewest, most = (max(1, limit // area) for limit in _BATCH_AREAS)
        size = min(max(math.ceil(len(blocks) / _BATCHES), fewest), most)
        runs = [list(run) for _, run in groupby(blocks, self._blur.at)]
        return [run[first : first + size] for run in runs for first in range(0, len(run), size)]

    def updates(self, step: Step, weighted: bool, batch: list[Window]) -> list[Update]:
        """Unless ``weighted``, an equation of no weight counts as one that already holds."""
        H, weights = self._blur.at(batch[0]), self._weights
        R, misfits = zip(*(self.residual(b, self.blurred(b)) for b in batch), strict=True)

        def take(R: Iterable[Floats], w: np.ndarray | None) -> Iterator[list[Floats]]:
            stacks = step(ConvolutionBlock(H, w, self.damping), np.concatenate(list(R)))
            return (np.split(np.asarray(stack), len(batch)) for stack in stacks)

        if weighted and weights and any(map(weights.touch, batch)):
            # The step is the same in any colour basis, and the weights are in R, G and B.
            w = np.concatenate([weights.of(block, len(self.X)) for block in batch])
            in_channels = take(map(from_luma_chroma, R), w)
            change, slack = (list(map(to_luma_chroma, each)) for each in in_channels)
        else:
            change, slack = take(R, None)
        return list(map(Update, batch, change, slack, misfits))

    def apply(self, update: Update) -> None:
        self._slack[:, *update.block] += update.slack
        self.X[:, *self._blur.unknowns(update.block)] += update.change

    def blurred(self, block: Window) -> Floats:
        return self._blur.at(block).forward(self.X[:, *self._blur.unknowns(block)])

    def residual(self, block: Window, blurred: Floats) -> tuple[Floats, float]:
        """From H X: ``C − H X − S`` where there is weight, and the mean of ``(C − H X)²``."""
        R = self._C[:, *block] - blurred
        if self._weights:
            self._weights.clear(R, block)
        misfit = float(np.vdot(R, R)) / R.size
        R -= self._slack[:, *block]
        if self._weights:
            self._weights.clear(R, block)
        return R, misfit
