"""The network at work on a tile, a cell at a time."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from solvers.blur.convolution import Floats, ValidConvolution
from solvers.restoration.colour import from_luma_chroma, is_colour, to_luma_chroma
from solvers.restoration.defects.weights import PixelWeights
from solvers.restoration.gaussian.learned import network
from solvers.restoration.gaussian.learned.conditions import (
    even_tones,
    light_of,
)
from solvers.restoration.gaussian.learned.zoom import enlarged, reduced
from solvers.restoration.gaussian.prior import TileProblem
from solvers.restoration.windows import Window, grow, shape_of, split, whole, with_halo, within

_HALO = 16  # the network sees further, but makes little use of it
_CELL_SIDE = 512  # what one thread denoises at a time
_GRID = 8  # the network's coarsest step


class LearnedDenoiser:
    def __init__(
        self,
        problem: TileProblem,
        X: Floats,
        pixel_weights: PixelWeights,
        scale: float,
        features: Floats,
        factor: int,
    ) -> None:
        """It sees X in units of ``scale``, and ``factor`` times smaller."""
        self._problem, self._scene, self._pixel_weights = problem, X, pixel_weights
        self._scale, self._features, self._factor = np.float32(scale), features, factor
        self._X = self._Z = X = X.copy() if factor == 1 else reduced(X, factor)
        # Channels that are not colour are each a grey picture.
        self._groups = [slice(0, 3)] if is_colour(X) else [slice(c, c + 1) for c in range(len(X))]
        self._size = rows, columns = [_GRID * math.ceil(side / _GRID) for side in X.shape[1:]]
        side = min(_CELL_SIDE, max(max(rows, columns) // 2, 128))  # so that two cores have work
        self._cells = split(whole((rows, columns)), side, _GRID)
        self._state = self._blank_state()

    def step(self, number: int, last: int) -> Iterator[float]:
        """Results are put aside, since the cells round about still need each one as it is."""
        factor, scene = self._factor, self._scene
        self._X = scene if factor == 1 else reduced(scene, factor)
        Z, state = np.empty_like(self._X), self._blank_state() if number < last else None
        work = partial(self._denoise, number, Z, state)
        for done, _ in enumerate(self._problem.mapper(work, self._cells), 1):
            yield done / len(self._cells)
        self._Z, self._state = Z, state or self._state
        scene[...] = Z if factor == 1 else enlarged(Z, factor, scene.shape[1:])
        for cell in split(whole(scene.shape[1:]), _CELL_SIDE):
            if self._pixel_weights.holds(cell):
                channels = from_luma_chroma(scene[:, *cell])
                self._pixel_weights.constrain(channels, cell)
                scene[:, *cell] = to_luma_chroma(channels)
        if factor == 1:
            Z[...] = scene

    def _blank_state(self) -> tuple[Floats, Floats]:
        (rows, columns), count = self._size, len(self._groups)
        return (
            np.zeros((count, network.MEMORY, rows // 2, columns // 2), np.float32),
            np.zeros((count, network.CARRIED, rows // 4, columns // 4), np.float32),
        )

    def _denoise(
        self, number: int, Z: Floats, state: tuple[Floats, Floats] | None, cell: Window
    ) -> None:
        frame = grow(cell, (_HALO, _HALO), tuple(self._size))
        (rows, columns), part = shape_of(frame), within(cell, frame)
        x, z = (self._tones(with_halo(planes, frame, 2, "edge")) for planes in (self._X, self._Z))
        unseen, memory, carried = self._unseen(frame), *self._state
        result = x[:, 2:-2, 2:-2][:, *part].copy()
        for index, planes in enumerate(self._groups):
            seen = np.zeros((26 + network.MEMORY, rows // 2 + 2, columns // 2 + 2), np.float32)
            _unshuffle(x[planes], 1 / self._scale, seen[:12])
            _unshuffle(x[planes] - z[planes], 1 / self._scale, seen[12:24])
            seen[24, 1:-1, 1:-1] = unseen
            seen[25] = self._local_noise(z[planes.start])
            seen[26:, 1:-1, 1:-1] = memory[index, :, *_scaled(frame, 1 / 2)]
            before = np.ascontiguousarray(carried[index, :, *_scaled(frame, 1 / 4)])
            change, *onward = network.denoise(number, seen, before, self._features)
            result[planes] += self._scale * change[: planes.stop - planes.start, *part]
            for kept, new, factor in zip(state or (), onward, (2, 4), strict=False):
                kept[index, :, *_scaled(cell, 1 / factor)] = new[:, *_scaled(part, 1 / factor)]
        target = Z[:, *cell]
        channels = self._channels(result[:, : target.shape[1], : target.shape[2]])
        np.maximum(channels, self._problem.observation.range.darkest, out=channels)
        target[...] = to_luma_chroma(channels)

    def _tones(self, planes: Floats) -> Floats:
        """The planes as the network sees them."""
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

    def _unseen(self, frame: Window) -> Floats | float:
        """Twice the share of each point's light that falls on no believed pixel, at half size."""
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
        believed = np.zeros(shape_of(lit), np.float32)
        believed[within(inside, lit)] = weights.values[:, *inside].mean(0) if weights else 1
        seen = ValidConvolution(kernel[::-1, ::-1], shape_of(frame)).forward(believed)
        step = 2 * self._factor
        return 2 - 2 * seen.reshape(len(seen) // step, step, -1, step).mean(axis=(1, 3))

    def _local_noise(self, luminance: Floats) -> Floats | float:
        """The logarithm of the relative variance, at half size."""
        shot_noise = self._problem.model.shot_noise
        if shot_noise is None or self._problem.observation.range.linear:
            return 0.0
        return np.log(shot_noise.variance(_halved(luminance), 4))


def _unshuffle(planes: Floats, factor: float | np.floating, out: Floats) -> None:
    """Each plane as four at half size."""
    for index, plane in enumerate(planes):
        for corner in range(4):
            np.multiply(plane[corner // 2 :: 2, corner % 2 :: 2], factor, out[4 * index + corner])


def _halved(plane: Floats) -> Floats:
    return (plane[::2, ::2] + plane[1::2, ::2] + plane[::2, 1::2] + plane[1::2, 1::2]) / 4


def _scaled(window: Window, factor: float) -> Window:
    rows, columns = (slice(int(span.start * factor), int(span.stop * factor)) for span in window)
    return rows, columns
