"""Restoring under Poisson noise: each channel by itself, a tile at a time."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from solvers.blur.convolution import Floats
from solvers.blur.extent import overlap
from solvers.imaging.threads import in_background
from solvers.imaging.windows import Box, within
from solvers.restoration.poisson.convolution import grid_for
from solvers.restoration.poisson.model import PoissonModel
from solvers.restoration.poisson.solver import RichardsonLucy
from solvers.restoration.request import Request
from solvers.restoration.tiling import Fit, Progress, Tile, tiles

TILE_VALUES = 28_000_000
"""The size of a tile's grid. Each value takes about 55 bytes."""


def measure_poisson(request: Request, index: int) -> PoissonModel:
    values, kernel = request.channels[index]
    return PoissonModel.measure(
        values, request.hidden, kernel, request.settings, request.full_scale
    )


class PoissonSolver:
    def __init__(self, request: Request, index: int, model: PoissonModel) -> None:
        self.channel, self._request, self._model = index, request, model

    def tiles(self, region: Box) -> list[Tile]:
        kernel, sides = self._model.kernel, self._request.settings.block_size

        def cost(shape: tuple[int, ...]) -> int:
            return math.prod(grid_for(shape, kernel))

        shape = self._request.channels[self.channel][0].shape
        return tiles(region, shape, overlap(kernel), TILE_VALUES, cost=cost, sides=sides)

    def start(self, tile: Tile) -> "PoissonRun":
        return PoissonRun(self._request, self.channel, self._model, tile)


class PoissonRun:
    fit = Fit()

    def __init__(self, request: Request, channel: int, model: PoissonModel, tile: Tile) -> None:
        values, frame = request.channels[channel][0], tile.frame
        hidden = None if request.hidden is None else request.hidden[frame]
        self._solver = RichardsonLucy(
            model, values[frame], hidden, frame, request.settings, request.grid
        )
        self._tile, self._scale, self.residual = tile, request.full_scale, 0.0
        self.left_out = None if request.hidden is None else request.hidden[tile.kept]
        self._restored = np.isfinite(values[tile.kept])
        if self.left_out is not None:
            self._restored &= ~self.left_out
        if request.rim is not None:
            self._restored |= request.rim[tile.kept]

    def steps(self) -> Iterator[Progress]:
        rows, columns = self._tile.frame[-2:]
        step, done = partial(next, self._solver.steps(), None), 0.0
        # One step on a large volume takes seconds.
        while share := (yield from in_background(step, ((), done))):
            done, self.residual = share, self._solver.residual / self._scale
            yield ((rows, columns),), share
        self.fit = self._solver.fit

    def paint(self, target: Floats, some: Box) -> None:
        np.copyto(target, self._solver.scene(within(*self._tile)), where=self._restored)
