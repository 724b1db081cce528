"""An image's equations ``H X + S = C``, and the blocks of them that the step rules work on."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from itertools import groupby

import numpy as np

from solvers.blur.convolution import Floats
from solvers.imaging.colour import from_luma_chroma, is_colour, to_luma_chroma
from solvers.imaging.windows import Window, shape_of
from solvers.restoration.blocks.convolution import BlurOperator
from solvers.restoration.blocks.kernel import Damping, inner, interleaved
from solvers.restoration.blocks.weighting import EquationWeights

_BATCH_AREAS = 30_000, 100_000  # with less, threads wait for the interpreter; with more, for memory
_BATCHES = 4  # not the number of threads, on which the result must not depend


class Equations:
    """The slack S starts at zero. C is a stack of planes; an X with fewer is luminance alone."""

    def __init__(
        self,
        blur: BlurOperator,
        C: Floats,
        weights: EquationWeights | None,
        X: Floats,
        damping: Damping,
    ) -> None:
        self.blur, self.C, self.weights = blur, C[: len(X)], weights
        self.X, self.damping = X, damping
        self.slack = np.zeros(self.C.shape, np.float32)
        self.memories: dict[tuple[int, int], Floats] = {}

    def batches(self, windows: list[Window], weighted: bool) -> Iterator["BlockBatch"]:
        """Stacks the blocks that share an operator, as tasks for the threads."""
        for _, alike in groupby(sorted(windows, key=shape_of), self.blur.at):
            run = list(alike)
            fewest, most = (max(1, limit // math.prod(shape_of(run[0]))) for limit in _BATCH_AREAS)
            size = min(max(math.ceil(len(windows) / _BATCHES), fewest), most)
            for first in range(0, len(run), size):
                yield BlockBatch(self, run[first : first + size], weighted)

    def residual(self, window: Window, blurred: Floats) -> tuple[Floats, float]:
        """From H X, gives ``C − H X − S`` where there is weight, and the mean of ``(C − H X)²``."""
        R = self.C[:, *window] - blurred
        if self.weights:
            self.weights.clear(R, window)
        misfit = float(np.vdot(R, R)) / R.size
        R -= self.slack[:, *window]
        if self.weights:
            self.weights.clear(R, window)
        return R, misfit


class BlockBatch:
    """Some blocks of one shape as one ``PlacedBlock``. Each plane has a step of its own.

    Unless it is ``weighted``, an equation of no weight counts as one that already holds.
    """

    def __init__(self, equations: Equations, windows: list[Window], weighted: bool) -> None:
        self._equations, self.windows = equations, windows
        self._H, self._w, weights = equations.blur.at(windows[0]), None, equations.weights
        if weighted and weights and any(map(weights.touch, windows)):
            self._w = np.concatenate([weights.of(each, len(equations.X)) for each in windows])
        # The step is the same in any colour basis, unless R, G and B differ in weight.
        w = None if self._w is None else self._w.reshape(len(windows), len(equations.X), -1)
        self._in_rgb = w is not None and bool((w != w[:, :1]).any())
        self.misfits: tuple[float, ...] = ()
        """Each block's mean of ``(C − H X)²`` before the step."""
        self.moved = 0.0
        """The squared length of the step."""

    def residual(self) -> Floats:
        each, X = self._equations, self._equations.X
        blurred = (self._H.forward(X[:, *each.blur.unknowns(window)]) for window in self.windows)
        R, self.misfits = zip(*map(each.residual, self.windows, blurred), strict=True)
        return np.concatenate(list(map(from_luma_chroma, R)) if self._in_rgb else R)

    def apply(self, change: Floats, slack: Floats | None) -> None:
        assert slack is not None
        each, count = self._equations, len(self.windows)
        for window, *step in zip(
            self.windows, np.split(change, count), np.split(slack, count), strict=True
        ):
            to_X, to_S = map(to_luma_chroma, step) if self._in_rgb else step
            each.X[:, *each.blur.unknowns(window)] += to_X
            each.slack[:, *window] += to_S
        self.moved = float(np.vdot(change, change))
        if "memory" in vars(self):
            for window, part in zip(self.windows, np.split(self.memory, count), strict=True):
                each.memories[corner(window)] = (
                    to_luma_chroma(part) if self._in_rgb else part.copy()
                )

    @cached_property
    def memory(self) -> Floats:
        blank = np.zeros((len(self._equations.X), *shape_of(self.windows[0])), np.float32)
        parts = [self._equations.memories.get(corner(window), blank) for window in self.windows]
        return np.concatenate(list(map(from_luma_chroma, parts)) if self._in_rgb else parts)

    def project(self, R: Floats) -> tuple[Floats, Floats]:
        damping, w = self._equations.damping, self._w
        fewer = damping.chroma_iterations
        if fewer is None or self._in_rgb or not is_colour(self._equations.X):
            return self._H.project(R, w, damping)
        is_luma = np.arange(len(R)) % 3 == 0
        luma, chroma = (
            self._H.project(R[planes], None if w is None else w[planes], limits)
            for planes, limits in (
                (is_luma, damping),
                (~is_luma, replace(damping, iterations=fewer)),
            )
        )
        return interleaved(is_luma, luma, chroma)

    def average(self, R: Floats) -> tuple[Floats, Floats]:
        w = np.float32(1) if self._w is None else self._w.astype(np.float32)
        share = R / (w * self._H.norm_squared + self._equations.damping.lam)
        return w * share, self._equations.damping.lam * share

    def adjoint(self, W: Floats) -> Floats:
        return self._H.adjoint(W)

    inner = staticmethod(inner)


def corner(window: Window) -> tuple[int, int]:
    return window[0].start, window[1].start
