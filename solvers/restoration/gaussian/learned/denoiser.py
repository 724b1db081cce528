"""The network at work on a tile, a cell at a time."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from solvers.blur.convolution import Floats, ValidConvolution
from solvers.imaging.colour import from_luma_chroma, is_colour, to_luma_chroma
from solvers.imaging.networks import accelerator
from solvers.imaging.scales import enlarged
from solvers.imaging.windows import (
    Window,
    block_means,
    grow,
    move,
    shape_of,
    split,
    whole,
    with_halo,
    within,
)
from solvers.restoration.blocks.equations import corner
from solvers.restoration.defects.weights import PixelWeights
from solvers.restoration.gaussian.learned import network
from solvers.restoration.gaussian.learned.conditions import (
    Conditions,
    even_tones,
    light_of,
)
from solvers.restoration.gaussian.prior import TileProblem

_HALO = 24  # the network sees further, but makes little use of it
_CELL_SIDE = 512  # what one thread denoises at a time
_FLAT = 16  # pixels between the means that stand for a flat cell
_PEAK, _EXCESS = 5.5, 1.25  # standard deviations: what noise alone reaches, at most and on average
_LARGE = 200_000
"""The pixels from which 8 bits save a tenth of a second, and so are worth half a level of grain."""
_GRID = 8  # the network's coarsest step


class LearnedDenoiser:
    def __init__(
        self,
        problem: TileProblem,
        X: Floats,
        pixel_weights: PixelWeights,
        conditions: Conditions,
        features: Floats,
    ) -> None:
        self._problem, self._X, self._Z, self._pixel_weights = problem, X, X.copy(), pixel_weights
        self._scale, self._features = np.float32(conditions.scale), features
        is_large = math.prod(problem.observation.image.shape[:2]) >= _LARGE
        self._in_8_bits = is_large and not conditions.is_clean and accelerator() is None
        # Channels that are not colour are each a grey picture.
        self._groups = [slice(0, 3)] if is_colour(X) else [slice(c, c + 1) for c in range(len(X))]
        self._size = rows, columns = tuple(_GRID * math.ceil(n / _GRID) for n in X.shape[1:])
        side = min(_CELL_SIDE, max(max(rows, columns) // 2, 128))  # so that two cores have work
        self._cells = split(whole(self._size), side, _GRID)
        self._flat = self._flat_cells()
        self._states: dict[tuple[int, ...], network.State] = {}
        self._unseen: dict[tuple[int, int], Floats | float] = {}
        self._unseen_under = pixel_weights.weights

    def step(self, number: int) -> Iterator[float]:
        """Results are put aside, since the cells round about still need each one as it is."""
        if self._unseen_under is not self._pixel_weights.weights:
            self._unseen, self._unseen_under = {}, self._pixel_weights.weights
        Z = np.empty_like(self._X)
        work = partial(self._denoise, number, Z)
        for done, _ in enumerate(self._problem.mapper(work, self._cells), 1):
            yield done / len(self._cells)
        self._X[...] = self._Z = Z

    def _flat_cells(self) -> dict[tuple[int, int], Floats | None]:
        """Only the image is looked at, since the scene beyond it merely repeats its border."""
        problem, (rows, columns) = self._problem, self._X.shape[1:]
        top, left = (side // 2 for side in problem.blur.taps)
        image = self._X[:, top : rows - top, left : columns - left]
        if min(image.shape[1:]) < 4 * _FLAT:
            return {}
        level, misfit, _ = problem.model.noise
        noise = min(problem.noise, level / math.exp(misfit)) / problem.observation.range.unit
        test = partial(_if_flat, image, noise)
        found = problem.mapper(test, [move(cell, -top, -left) for cell in self._cells])
        return dict(zip(map(corner, self._cells), found, strict=True))

    def _denoise(self, number: int, Z: Floats, cell: Window) -> None:
        target = Z[:, *cell]
        part, scale = whole(target.shape[1:]), self._scale
        if (means := self._flat.get(corner(cell))) is not None:
            target[...] = enlarged(means, _FLAT, move(part, _FLAT, _FLAT))
            return
        frame = grow(cell, (_HALO, _HALO), self._size)
        x, z = (self._tones(with_halo(a, frame, network.RIM, "edge")) for a in (self._X, self._Z))
        if corner(cell) not in self._unseen:
            self._unseen[corner(cell)] = self._find_unseen(frame)
        for planes in self._groups:
            maps = self._unseen[corner(cell)], self._local_noise(z[planes.start])
            key, now, before = (*corner(cell), planes.start), x[planes] / scale, z[planes] / scale
            made, self._states[key] = network.denoise(
                number, now, before, maps, self._features, self._states.get(key), self._in_8_bits
            )
            np.multiply(made[:, *within(cell, frame)][:, *part], scale, target[planes])
        channels = self._channels(target)
        np.maximum(channels, self._problem.observation.range.darkest, out=channels)
        self._pixel_weights.constrain(channels, cell)
        target[...] = to_luma_chroma(channels)

    def _tones(self, planes: Floats) -> Floats:
        """Gives the planes as the network sees them."""
        observation = self._problem.observation
        if not observation.range.linear:
            return planes
        light = observation.range.to_light(from_luma_chroma(planes))
        return to_luma_chroma(even_tones(light) / np.float32(observation.range.contrast))

    def _channels(self, tones: Floats) -> Floats:
        observation, channels = self._problem.observation, from_luma_chroma(tones)
        if not observation.range.linear:
            return channels
        return observation.range.from_light(
            light_of(channels * np.float32(observation.range.contrast))
        )

    def _find_unseen(self, frame: Window) -> Floats | float:
        """Gives twice the share of each point's light that no equation sees, at half size."""
        kernel, weights = self._problem.blur.kernel, self._pixel_weights.weights
        shape = tuple(np.subtract(self._X.shape[1:], kernel.shape) + 1)
        rows, columns = (
            slice(span.start - side + 1, span.stop)
            for span, side in zip(frame, kernel.shape, strict=True)
        )
        lit, inside = (rows, columns), grow((rows, columns), (0, 0), shape)
        is_reduced = weights is not None and weights.touch(inside)
        if lit == inside and not is_reduced:
            return 0.0
        valid = np.zeros(shape_of(lit), np.float32)
        valid[within(inside, lit)] = weights.values[:, *inside].mean(0) if weights else 1
        seen = ValidConvolution(kernel[::-1, ::-1], shape_of(frame)).forward(valid)
        return 2 - 2 * block_means(seen, 2)

    def _local_noise(self, luminance: Floats) -> Floats | float:
        """Gives the logarithm of the relative variance, at half size."""
        shot_noise = self._problem.model.shot_noise
        if shot_noise is None or self._problem.observation.range.linear:
            return 0.0
        return np.log(shot_noise.variance(block_means(luminance, 2), 4))


def _if_flat(X: Floats, noise: float, cell: Window) -> Floats | None:
    """Gives a cell's coarse means if it holds only those and noise, and so needs no network."""
    if min(cell[0].stop, cell[1].stop) < 1:
        return None
    inside = X[0, *grow(cell, (0, 0), X.shape[1:])]
    steps = np.abs(np.diff(block_means(inside, 4)))
    if not steps.size or steps.max() > _PEAK * noise * 2**0.5 / 4:
        return None
    around = with_halo(X, cell, 2 * _FLAT)[:, _FLAT:, _FLAT:]
    means = block_means(around, _FLAT)
    height, width = (side * _FLAT for side in means.shape[1:])
    rest = around[:, :height, :width] - enlarged(means, _FLAT, whole((height, width)))
    for side in (1, 4):
        part = block_means(rest, side) * side
        if np.abs(part).max() > _PEAK * noise or part.std(axis=(1, 2)).max() > _EXCESS * noise:
            return None
    return means
