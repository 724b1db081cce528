"""Restoring counts: each channel by itself, a tile at a time."""

from collections.abc import Generator
from functools import partial

import numpy as np

from solvers.blur.convolution import Floats
from solvers.kaczmarz.sampling import shuffled_once
from solvers.restoration.poisson.channel import Channel
from solvers.restoration.poisson.descent import Box, Descent
from solvers.restoration.poisson.roughness import Roughness
from solvers.restoration.poisson.tiling import tiles
from solvers.restoration.records import Restoration, RestoreStep
from solvers.restoration.request import Request
from solvers.restoration.threads import parallel_map

_ROUGHNESS = Roughness()


def photon_steps(
    request: Request, roughness: Roughness = _ROUGHNESS
) -> Generator[RestoreStep, None, None]:
    settings, scale, region = request.settings, request.full_scale, request.region
    canvas, rng = _Canvas(request), np.random.default_rng(settings.seed)
    iteration, residual, noises = 0, 0.0, []
    with parallel_map():  # for its hold on BLAS's threads
        for index, (values, kernel) in enumerate(request.channels):
            if kernel.size == 1:
                continue
            channel = Channel.of(values, request.hidden, kernel, settings, scale)
            noises.append(channel.noise / scale)
            parts = shuffled_once(
                tiles(region, values.shape, channel.kernel, settings.block_size), rng
            )
            for done, (kept, frame) in enumerate(parts):
                descent = Descent(channel, frame, settings, roughness, request.grid)
                canvas.paint = partial(canvas.draw, descent, index, kept, frame)
                for share in descent.steps():
                    iteration, residual = iteration + 1, descent.residual / scale
                    fraction = (index + (done + share) / len(parts)) / len(request.channels)
                    block = frame[-2], frame[-1]
                    yield RestoreStep(
                        iteration, fraction, residual, noises[-1], (block,), False, canvas.picture
                    )
                canvas.picture(1)
                canvas.paint = None
                del descent  # before the next one is allocated
    noise = float(np.mean(noises)) if noises else 0.0
    left_out = None if request.hidden is None else request.hidden[region]
    result = Restoration(
        canvas.picture(1), noise, iteration, False, left_out, request.notes, "photons"
    )
    yield RestoreStep(iteration, 1.0, residual, noise, (), True, canvas.picture, result)


class _Canvas:
    """The result so far: finished tiles, the tile in hand, and the blurred image elsewhere."""

    def __init__(self, request: Request) -> None:
        self._request, self._result = request, request.image[request.region].astype(np.float32)
        self.paint: partial[None] | None = None

    def picture(self, stride: int) -> Floats:
        if self.paint is not None:
            self.paint()
        return self._result[::stride, ::stride]

    def draw(self, descent: Descent, channel: int, kept: Box, frame: Box) -> None:
        request = self._request
        target = self._result[_within(kept, request.region)]
        target = target if target.ndim == len(kept) else target[..., channel]
        seen = np.isfinite(request.channels[channel][0][kept])
        if request.hidden is not None:
            seen &= ~request.hidden[kept]
        np.copyto(target, descent.scene(_within(kept, frame)), where=seen)


def _within(box: Box, frame: Box) -> Box:
    return tuple(
        slice(a.start - b.start, a.stop - b.start) for a, b in zip(box, frame, strict=True)
    )
