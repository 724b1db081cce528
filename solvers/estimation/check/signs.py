"""Signs of harm: parts of the picture are restored, and each cell of them is measured.

Undoing the right blur gathers an edge's gradients and adds none. Ringing and ghosts add gradients,
also where the blurred picture has none near by, and a kernel that is too wide leaves a residual and
loses to a smaller copy of itself.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from solvers.blur.kernels import Kernel
from solvers.estimation.candidates import FreeFormKernel
from solvers.estimation.fourier import gradient
from solvers.estimation.kernel_measures import spread
from solvers.estimation.scene.inpainting import cell_means
from solvers.estimation.scene.noise import LEAST_NOISE, coarse_grain, grain
from solvers.estimation.scene.planes import Floats
from solvers.estimation.scene.pyramid import Scene
from solvers.estimation.score.evidence import converged
from solvers.estimation.score.spectrum import Periodogram
from solvers.estimation.work import checkpoint, run_parallel
from solvers.imaging.scales import reduced_kernel
from solvers.imaging.windows import Window, shape_of, split, whole

Local = Callable[[np.ndarray], Kernel]
"""The kernel at a row and column of the scene."""

CELL = 32
"""The side of a cell, in pixels of the scale that is checked."""
_TILE, _MOST_TILES = 192, 15
_LEAST_SPREAD = 1.8  # reduced pixels
_SMALLER = 0.6
_ROUNDS = 5
_THIN = 7
_FAINT = 0.004  # a gradient that is lost in the noise


@dataclass(frozen=True)
class CellMeasures:
    signs: Floats
    """A row for each cell: its own measures, their means over the picture, and the kernel's."""
    places: np.ndarray
    """The row and column of each cell's middle, in pixels of the scene."""
    changes: Floats
    """The mean square of what restoring changes in each."""
    spacing: float
    """How far apart neighbouring measures can be, in pixels of the scene."""
    scale: int


def inspected(scene: Scene, kernel: Kernel, local: Local | None = None) -> CellMeasures:
    """Measures cells at the coarsest scale that shows the blur. A large picture is sampled.

    If the blur varies, ``kernel`` is a typical one, and tiles are small enough to have their own.
    """
    size = spread(kernel)
    scale = max((s for s in scene.scales if size >= _LEAST_SPREAD * s), default=1)
    plane, taps = scene.plane(scale), reduced_kernel(kernel, scale)
    side = _TILE // 2 if local else _TILE
    zone = max(side, math.isqrt(plane.size * side // (_MOST_TILES * _TILE)))
    tiles = [_richest(plane, window, side) for window in split(whole(plane.shape), zone)]

    def at_scale(kernel: Kernel) -> tuple[Kernel, Kernel, float]:
        smaller = FreeFormKernel(kernel, _SMALLER).kernel()
        return reduced_kernel(kernel, scale), reduced_kernel(smaller, scale), spread(kernel) / scale

    if local:
        kernels = [at_scale(local(_middles(tile).mean(axis=0) * scale)) for tile in tiles]
    else:
        kernels = [at_scale(kernel)] * len(tiles)

    def measure(index: int) -> Floats:
        tile = tiles[index]
        return _measured(plane[tile][None], scene.with_lights(scale)[tile][None], *kernels[index])

    measured = np.concatenate(list(run_parallel(measure, range(len(tiles)))))
    own, changes = measured[:, :-1], measured[:, -1]
    misfit = Periodogram(scene, scale, 128).misfit(taps)
    of_kernel = np.log([max(size / scale, 0.3), np.sum(taps**2), misfit, scale])
    shared = np.concatenate([np.average(own, axis=0, weights=np.sqrt(changes)), of_kernel])
    signs = np.hstack([own, np.tile(shared, (len(own), 1))]).astype(np.float32)
    places = np.concatenate([_middles(tile) for tile in tiles]) * scale
    return CellMeasures(signs, places, changes, scale * max(CELL, zone - side), scale)


def _richest(plane: Floats, zone: Window, side: int) -> Window:
    """Finds the zone's tile with the most fine detail, which is what can be harmed most."""
    shape = shape_of(zone)
    stride = max(1, min(shape) // 96)
    near = plane[zone]
    detail = np.abs(near[:-1:stride, :-1:stride] - near[1::stride, 1::stride])
    detail = ndimage.uniform_filter(detail, max(1, side // stride), mode="constant")
    middle = np.multiply(np.unravel_index(detail.argmax(), detail.shape), stride).tolist()
    rows, cols = (
        slice(start := span.start + max(min(at - side // 2, n - side), 0), start + min(n, side))
        for span, at, n in zip(zone, middle, shape, strict=True)
    )
    return rows, cols


def _middles(tile: Window) -> np.ndarray:
    starts = (np.arange(span.start, span.stop, CELL) for span in tile)
    axes = [(s + np.minimum(s + CELL, t.stop)) / 2 for s, t in zip(starts, tile, strict=True)]
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, 2)


def _measured(tile: Floats, lit: Floats, kernel: Kernel, smaller: Kernel, size: float) -> Floats:
    """Returns a row of measures for each cell, the last being the mean square of the change.

    ``lit`` is the tile with its lights. Restoring leaves those out, so they ring less than here.
    """
    noise = max(coarse_grain(tile), LEAST_NOISE)  # if taken too low, it would pass for ringing
    full = converged(tile, kernel, _ROUNDS, noise)
    less = converged(tile, smaller, _ROUNDS, noise)
    seen = full.grid.seen

    def mean(values: np.ndarray) -> Floats:
        return ndimage.gaussian_filter(cell_means(values[seen][0], CELL), 0.6, mode="nearest")

    def slopes(values: Floats, width: float = 0) -> Floats:
        g = gradient(ndimage.gaussian_filter(values, (0, width, width), truncate=2.5))
        return np.sqrt(g[0] ** 2 + g[1] ** 2)

    def log_ratio(top: np.ndarray, bottom: np.ndarray, floor: float) -> Floats:
        return np.log((mean(top) + floor) / (mean(bottom) + floor))

    blurred, sharp = full.grid.bridged(), full.sharp
    before, after = slopes(blurred, 0.6), slopes(sharp)
    broad_before, broad_after = slopes(blurred, size / 2 + 0.5), slopes(sharp, size / 2 + 0.5)
    checkpoint()
    change, mild_change = sharp - blurred, less.sharp - blurred
    reach = 2 * round(size) + 1
    span = 1, 2 * reach + 1, 2 * reach + 1
    ripples = (broad_after - ndimage.maximum_filter(broad_before, (1, reach, reach))).clip(0)
    lowest, highest = ndimage.minimum_filter(blurred, span), ndimage.maximum_filter(blurred, span)
    overshoot = sharp - sharp.clip(lowest, highest)
    lead = (full.local_evidence() - less.local_evidence()).clip(-20, 20)
    changes = mean(change**2) + 1e-8
    measures = [
        np.arcsinh(4 * mean(lead)),
        np.arcsinh(4 * mean(lead * broad_before) / (mean(broad_before) + 1e-5)),
        log_ratio(after, before, _FAINT),
        log_ratio(after**2, before**2, _FAINT**2),
        log_ratio(broad_after, broad_before, _FAINT / 4),
        log_ratio(broad_after**2, broad_before**2, (_FAINT / 4) ** 2),
        log_ratio(after, slopes(less.sharp), _FAINT),
        np.sqrt(mean(ripples) / (mean(broad_before) + _FAINT / 4)),
        log_ratio(overshoot**2, change**2, _FAINT**2),
        log_ratio(change**2, (size * before) ** 2, _FAINT**2),
        mean(change * mild_change) / np.sqrt(changes * (mean(mild_change**2) + 1e-8)),
        log_ratio(full.residual**2, less.residual**2, _FAINT**2 / 4),
        np.log(mean(before) + _FAINT),
        np.log(mean(lit) + 10 * _FAINT),
        log_ratio((lit - _floor(lit)) ** 2, (_floor(-lit) + lit) ** 2, _FAINT**2),
        log_ratio(slopes(lit) ** 2, slopes(tile) ** 2, _FAINT**2),
        np.full_like(changes, math.log(grain(tile) + _FAINT)),
        np.full_like(changes, math.log(noise)),
        changes,
    ]
    return np.stack(measures, axis=-1).reshape(changes.size, -1)


def _floor(tile: Floats) -> Floats:
    """Returns the tile without its thin bright parts."""
    return ndimage.grey_opening(tile, (1, _THIN, _THIN))
