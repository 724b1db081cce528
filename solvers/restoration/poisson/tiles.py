"""Restoring under Poisson noise: each channel by itself, a tile at a time."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from solvers.blur.convolution import Floats
from solvers.blur.extent import overlap
from solvers.restoration.poisson import tiling
from solvers.restoration.poisson.brick import grid_for
from solvers.restoration.poisson.channel import Channel
from solvers.restoration.poisson.descent import Descent
from solvers.restoration.poisson.roughness import Roughness
from solvers.restoration.request import Request
from solvers.restoration.tiling import Progress, Tile, tiles
from solvers.restoration.windows import Box, Mask, within


def measure_poisson(request: Request, index: int) -> Channel:
    values, kernel = request.channels[index]
    model = Channel.of(values, request.hidden, kernel, request.settings, request.full_scale)
    return replace(model, values=np.empty(0), hidden=None)  # A plan holds no pixels.


class PoissonSolver:
    def __init__(self, request: Request, index: int, model: Channel) -> None:
        self.channel, self._request = index, request
        self._model = replace(model, values=request.channels[index][0], hidden=request.hidden)

    def tiles(self, region: Box) -> list[Tile]:
        kernel, sides = self._model.kernel, self._request.settings.block_size

        def cost(shape: tuple[int, ...]) -> int:
            return math.prod(grid_for(shape, kernel))

        return tiles(
            region,
            self._model.values.shape,
            overlap(kernel),
            tiling.TILE_VALUES,
            cost=cost,
            sides=sides,
        )

    def start(self, tile: Tile) -> "PoissonRun":
        return PoissonRun(self._request, self._model, tile)


class PoissonRun:
    def __init__(self, request: Request, model: Channel, tile: Tile) -> None:
        self._descent = Descent(model, tile.frame, request.settings, Roughness(), request.grid)
        self._tile, self._scale, self.residual = tile, request.full_scale, 0.0
        self._restored = np.isfinite(model.values[tile.kept])
        self.left_out: Mask | None = None
        if request.hidden is not None:
            self.left_out = request.hidden[tile.kept]
            self._restored &= ~self.left_out
        if request.rim is not None:
            self._restored |= request.rim[tile.kept]

    def steps(self) -> Iterator[Progress]:
        rows, columns = self._tile.frame[-2:]
        for share in self._descent.steps():
            self.residual = self._descent.residual / self._scale
            yield ((rows, columns),), share

    def paint(self, target: Floats, some: Box) -> None:
        np.copyto(target, self._descent.scene(within(*self._tile)), where=self._restored)
