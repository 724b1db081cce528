"""Restoring under Gaussian noise: in each tile, the block solve and the prior take turns."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from solvers.blur.convolution import Floats
from solvers.imaging.threads import Mapper, in_background
from solvers.imaging.windows import Box, Mask, as_scene, move, within
from solvers.restoration.blocks.sweeps import BlockSolver
from solvers.restoration.defects.glare import lights_at
from solvers.restoration.defects.inspection import Inspection
from solvers.restoration.defects.table import OutlierSearch
from solvers.restoration.defects.weights import PixelWeights
from solvers.restoration.gaussian.model import GaussianModel
from solvers.restoration.gaussian.prior import Prior, TileProblem, prior_named
from solvers.restoration.observation import Observation
from solvers.restoration.request import Request
from solvers.restoration.tiling import Fit, Progress, Tile, tiles

TILE_VALUES = 5_000_000
"""The most pixels times channels in a tile's frame. A tile takes about 50 bytes a value."""
_SOLVING_SHARE = 0.5  # of a round's time
_GRID = 8  # A prior that works at smaller sizes must cut every tile alike.


class GaussianSolver:
    """Restores all channels together, or one that has a kernel of its own."""

    def __init__(
        self, request: Request, index: int, model: GaussianModel, prior: str, mapper: Mapper
    ) -> None:
        self.channel = index if len(request.kernels) > 1 else None
        self._rim, self._prior = request.rim, prior_named(prior)
        blur, settings, found = request.blur(index), request.settings, model.outliers
        observation = Observation(request.pixels(index), model.range, request.hidden)
        if model.searches_tiles:
            search = OutlierSearch(
                observation.in_light(False), blur.mildest(), model.texture, mapper
            )
            observation = replace(observation, outliers=search)
        elif found is not None:
            observation = replace(observation, outliers=found.part)
        noise, uncertainty = model.assumed(prior, settings)
        self.problem = TileProblem(observation, blur, noise, uncertainty, model, settings, mapper)

    def tiles(self, region: Box) -> list[Tile]:
        *shape, channels = np.atleast_3d(self.problem.observation.image).shape
        margins = [32 + side + min(side, 96) for side in self.problem.blur.taps]
        # Under a wide blur, smaller tiles would be mostly margin.
        most = max(TILE_VALUES // max(channels, 2), math.prod(5 * margin for margin in margins))
        return tiles(region, shape, margins, most, grid=_GRID)

    def start(self, tile: Tile) -> "GaussianRun":
        return GaussianRun(self.problem, self._prior, tile, self._rim)


class GaussianRun:
    fit = Fit()

    def __init__(self, problem: TileProblem, prior: Prior, tile: Tile, rim: Mask | None) -> None:
        self._window, self._frame = (tile.kept[0], tile.kept[1]), (tile.frame[0], tile.frame[1])
        observation, taps, frame = problem.observation, problem.blur.taps, self._frame
        self._C = observation.planes(frame)
        self._X = as_scene(self._C, taps)
        self._inner = move(within(self._window, frame), taps[0] // 2, taps[1] // 2)
        self._problem = problem = replace(problem, blur=problem.blur.within(frame))
        kernel, texture = problem.blur.kernel, problem.model.texture
        inspection = Inspection(observation, kernel, frame, texture, problem.mapper)
        self._weights = PixelWeights(inspection, problem.blur, self._C)
        if not problem.settings.draft:
            self._weights.find_clipping(self._X)
        self._prior, self._rim, self.residual = prior, rim, 0.0

    def steps(self) -> Iterator[Progress]:
        problem, weights = self._problem, self._weights
        solver = BlockSolver(problem.blur, self._C, problem.settings, problem.mapper)
        corner, done = (self._frame[0].start, self._frame[1].start), 0.0
        yield (), 0.0
        for this in self._prior(problem, self._X, weights):
            solved = done + _SOLVING_SHARE * (this.until - done)
            for block, share in solver.solve(this.X, this.damping, weights.weights, this.effort):
                self.residual = solver.residual * problem.observation.range.unit
                yield (move(block, *corner),), min(done + share * (solved - done), solved)
            yield from in_background(partial(weights.revise, self._X), ((), solved))
            for share in this.denoise:
                yield (), min(solved + share * (this.until - solved), this.until)
            done = this.until

    @property
    def left_out(self) -> Mask | None:
        if (weights := self._weights.weights) is None:
            return None
        return np.asarray(weights.least[within(self._window, self._frame)] == 0)

    def paint(self, target: Floats, some: Box) -> None:
        observation, window = self._problem.observation, self._window
        values = observation.range.stored(self._X[:, *self._inner][:, *some])
        found = observation.outliers(window)
        if found is not None and found.spots is not None:
            self._paint_lights(values, found.spots[some], some)
        kept = None if found is None else found.kept
        if observation.masked is not None:
            masked = observation.masked[window]
            masked = masked if self._rim is None else masked & ~self._rim[window]
            kept = np.where(masked, np.uint8(255), np.uint8(0) if kept is None else kept)
        if kept is not None:
            where = np.nonzero(kept[some])
            share = kept[some][where][:, None] / np.float32(255)
            given = np.atleast_3d(observation.image)[window][some][where]
            values[where] = np.where(share == 1, given, share * given + (1 - share) * values[where])
        np.atleast_3d(target)[some] = values

    def _paint_lights(self, values: Floats, spots: np.ndarray, some: Box) -> None:
        where = np.nonzero(spots)
        places = tuple(
            np.arange(span.start, span.stop)[part][at]
            for span, part, at in zip(self._window, some, where, strict=True)
        )
        lights = lights_at(self._problem.observation, places, self._problem.blur.kernel)
        values[where] += spots[where][:, None] / np.float32(255) * (lights - values[where]).clip(0)
