"""The network at work on a tile, a cell at a time."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from solvers.blur.convolution import Floats, ValidConvolution
from solvers.restoration.blocks.equations import corner
from solvers.restoration.colour import from_luma_chroma, is_colour, to_luma_chroma
from solvers.restoration.defects.weights import PixelWeights
from solvers.restoration.gaussian.learned import network
from solvers.restoration.gaussian.learned.conditions import (
    Conditions,
    even_tones,
    light_of,
)
from solvers.restoration.gaussian.prior import TileProblem
from solvers.restoration.scales import enlarged, reduced
from solvers.restoration.windows import (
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

_HALO = 16  # the network sees further, but makes little use of it
_CELL_SIDE = 512  # what one thread denoises at a time
_TOO_CLEAN = 0.0015  # of the contrast: with less noise, 8-bit rounds would cost over 0.05 dB
_FLAT = 16  # pixels between the means that stand for a flat cell
_PEAK, _EXCESS = 5.5, 1.25  # standard deviations: what noise alone reaches, at most and on average
_LARGE = 1_000_000
"""The pixels from which 8-bit rounds are worth their dither, of about half a level of 255."""
_GRID = 8  # the network's coarsest step


class LearnedDenoiser:
    def __init__(
        self,
        problem: TileProblem,
        X: Floats,
        pixel_weights: PixelWeights,
        conditions: Conditions,
        features: Floats,
        factor: int,
    ) -> None:
        """It sees X in units of ``conditions.scale``, and ``factor`` times smaller."""
        self._problem, self._scene, self._pixel_weights = problem, X, pixel_weights
        self._scale, self._features, self._factor = np.float32(conditions.scale), features, factor
        pixels = math.prod(problem.observation.image.shape[:2])
        self._quick = conditions.noise > _TOO_CLEAN and pixels >= _LARGE * factor**2
        self._X = self._Z = X = X.copy() if factor == 1 else reduced(X, factor)
        # Channels that are not colour are each a grey picture.
        self._groups = [slice(0, 3)] if is_colour(X) else [slice(c, c + 1) for c in range(len(X))]
        self._size = rows, columns = [_GRID * math.ceil(side / _GRID) for side in X.shape[1:]]
        side = min(_CELL_SIDE, max(max(rows, columns) // 2, 128))  # so that two cores have work
        self._cells = split(whole((rows, columns)), side, _GRID)
        self._state = self._blank_state()
        self._flat = self._flat_cells()
        self._unseen: dict[tuple[int, int], Floats | float] = {}
        self._unseen_under = pixel_weights.weights

    def step(self, number: int, last: int) -> Iterator[float]:
        """Results are put aside, since the cells round about still need each one as it is."""
        factor, scene = self._factor, self._scene
        self._X = scene if factor == 1 else reduced(scene, factor)
        if self._unseen_under is not self._pixel_weights.weights:
            self._unseen, self._unseen_under = {}, self._pixel_weights.weights
        Z, state = np.empty_like(self._X), self._blank_state() if number < last else None
        work = partial(self._denoise, number, Z, state)
        for done, _ in enumerate(self._problem.mapper(work, self._cells), 1):
            yield done / len(self._cells)
        self._Z, self._state = Z, state or self._state
        scene[...] = Z if factor == 1 else enlarged(Z, factor, whole(scene.shape[1:]))
        for cell in split(whole(scene.shape[1:]), _CELL_SIDE):
            if self._pixel_weights.holds(cell):
                channels = from_luma_chroma(scene[:, *cell])
                self._pixel_weights.constrain(channels, cell)
                scene[:, *cell] = to_luma_chroma(channels)
        if factor == 1:
            Z[...] = scene

    def _flat_cells(self) -> dict[tuple[int, int], Floats | None]:
        """Only the image is looked at, since the scene beyond it merely repeats its border."""
        problem, (rows, columns) = self._problem, self._X.shape[1:]
        top, left = (-(-(side // 2) // self._factor) for side in problem.blur.taps)
        image = self._X[:, top : rows - top, left : columns - left]
        if min(image.shape[1:]) < 4 * _FLAT:
            return {}
        level, misfit, _ = problem.model.noise
        noise = min(problem.noise, level / math.exp(misfit)) / problem.observation.range.unit
        test = partial(_if_flat, image, noise / self._factor)
        found = problem.mapper(test, [move(cell, -top, -left) for cell in self._cells])
        return dict(zip(map(corner, self._cells), found, strict=True))

    def _blank_state(self) -> tuple[Floats, Floats]:
        (rows, columns), count = self._size, len(self._groups)
        return (
            np.zeros((count, network.MEMORY, rows // 2, columns // 2), np.float32),
            np.zeros((count, network.CARRIED, rows // 4, columns // 4), np.float32),
        )

    def _denoise(
        self, number: int, Z: Floats, state: tuple[Floats, Floats] | None, cell: Window
    ) -> None:
        if (means := self._flat.get(corner(cell))) is not None:
            target = Z[:, *cell]
            target[...] = enlarged(means, _FLAT, move(whole(target.shape[1:]), _FLAT, _FLAT))
            return
        frame = grow(cell, (_HALO, _HALO), tuple(self._size))
        (rows, columns), part = shape_of(frame), within(cell, frame)
        x, z = (self._tones(with_halo(planes, frame, 2, "edge")) for planes in (self._X, self._Z))
        if (key := corner(cell)) not in self._unseen:
            self._unseen[key] = self._find_unseen(frame)
        unseen, memory, carried = self._unseen[key], *self._state
        result = x[:, 2:-2, 2:-2][:, *part].copy()
        for index, planes in enumerate(self._groups):
            seen = np.zeros((26 + network.MEMORY, rows // 2 + 2, columns // 2 + 2), np.float32)
            _unshuffle(x[planes], 1 / self._scale, seen[:12])
            _unshuffle(x[planes] - z[planes], 1 / self._scale, seen[12:24])
            seen[24, 1:-1, 1:-1] = unseen
            seen[25] = self._local_noise(z[planes.start])
            seen[26:, 1:-1, 1:-1] = memory[index, :, *_scaled(frame, 1 / 2)]
            before = np.ascontiguousarray(carried[index, :, *_scaled(frame, 1 / 4)])
            change, *onward = network.denoise(
                number, seen, before, self._features, quick=self._quick
            )
            result[planes] += self._scale * change[: planes.stop - planes.start, *part]
            for kept, new, factor in zip(state or (), onward, (2, 4), strict=False):
                kept[index, :, *_scaled(cell, 1 / factor)] = new[:, *_scaled(part, 1 / factor)]
        target = Z[:, *cell]
        channels = self._channels(result[:, : target.shape[1], : target.shape[2]])
        np.maximum(channels, self._problem.observation.range.darkest, out=channels)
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
        shape = tuple(np.subtract(self._scene.shape[1:], kernel.shape) + 1)
        frame = _scaled(frame, self._factor)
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
        step = 2 * self._factor
        return 2 - 2 * block_means(seen, step)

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


def _unshuffle(planes: Floats, factor: float | np.floating, out: Floats) -> None:
    """Writes each plane as four at half size."""
    for index, plane in enumerate(planes):
        for at in range(4):
            np.multiply(plane[at // 2 :: 2, at % 2 :: 2], factor, out[4 * index + at])


def _scaled(window: Window, factor: float) -> Window:
    rows, columns = (slice(int(span.start * factor), int(span.stop * factor)) for span in window)
    return rows, columns
