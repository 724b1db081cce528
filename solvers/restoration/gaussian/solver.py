"""One tile's restoration: cut it out, let the block solve and the prior take turns, and paste."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from solvers.blur.convolution import Floats
from solvers.restoration.blocks.sweeps import BlockSolver
from solvers.restoration.defects.weights import PixelWeights
from solvers.restoration.gaussian.prior import Prior, Problem
from solvers.restoration.windows import Mask, Window, as_scene, grow, move, within

Progress = tuple[tuple[Window, ...], float]
"""The blocks just projected, and the share of the work done."""

_SOLVING_SHARE = 0.5  # of a round's time
_GRID = 8  # a prior that works at smaller sizes must cut every tile alike


class Tile:
    """A window of the image, solved with a margin that is thrown away, so that no seam shows."""

    def __init__(self, problem: Problem, window: Window) -> None:
        self.window = window
        observation, taps = problem.observation, problem.blur.taps
        margins = tuple(32 + side + min(side, 96) for side in taps)
        rows, columns = (
            slice(span.start // _GRID * _GRID, span.stop)
            for span in grow(window, margins, observation.image.shape)
        )
        self._frame = rows, columns
        self._kept = move(within(window, self._frame), taps[0] // 2, taps[1] // 2)
        self._C = observation.planes(self._frame)
        self._X = as_scene(self._C, taps)
        self._problem = problem = replace(problem, blur=problem.blur.within(self._frame))
        self._pixel_weights = PixelWeights(
            observation, problem.blur, self._frame, self._C, problem.settings, problem.mapper
        )
        self.residual = 0.0

    def restore(self, prior: Prior) -> Iterator[Progress]:
        problem, pixel_weights = self._problem, self._pixel_weights
        solver = BlockSolver(problem.blur, self._C, problem.settings, problem.mapper)
        corner, done = (self._frame[0].start, self._frame[1].start), 0.0
        for _ in pixel_weights.form(self._X):
            yield (), 0.0
        for this in prior(problem, self._X, pixel_weights):
            solved = done + _SOLVING_SHARE * (this.until - done)
            for block, share in solver.solve(
                this.X, this.damping, pixel_weights.weights, this.effort
            ):
                self.residual = solver.residual
                yield (move(block, *corner),), min(done + share * (solved - done), solved)
            pixel_weights.revise(self._X)
            for share in this.denoise:
                yield (), min(solved + share * (this.until - solved), this.until)
            done = this.until

    @property
    def left_out(self) -> Mask | None:
        """The window's pixels that have no weight in some channel."""
        weights = self._pixel_weights.weights
        if weights is None:
            return None
        return np.asarray(weights.values[:, *within(self.window, self._frame)].min(axis=0) == 0)

    def paint(self, target: Floats, skip: tuple[int, int], stride: int) -> None:
        """Write every ``stride``-th pixel of the window, from ``skip`` on, into its picture."""
        observation = self._problem.observation
        some = slice(skip[0], None, stride), slice(skip[1], None, stride)
        values = observation.stored(self._X[:, *self._kept][:, *some])
        if (kept := observation.kept(self.window)) is not None:
            where = np.nonzero(kept[some])
            share = kept[some][where][:, None] / np.float32(255)
            given = np.atleast_3d(observation.image)[self.window][some][where]
            values[where] = np.where(share == 1, given, share * given + (1 - share) * values[where])
        target[some] = values
