"""Clipped highlights. Their equations fail only where the image runs steeply into white."""

import numpy as np

from solvers.blur.convolution import Floats
from solvers.blur.kernels import Kernel
from solvers.imaging.windows import Mask, Window, dilated, grow, split, whole, within
from solvers.restoration.defects.glare import share_lost
from solvers.restoration.defects.inspection import Inspection
from solvers.restoration.observation import Defects

_CELL_SIDE = 416
_HARMFUL = 0.3  # of a full-height edge's slope
_SURELY_WHITE = 0.9  # of a point's light, fallen on clipped pixels
_ROUGHNESS = 0.04  # of white: what noise and compression may add to a step
_NEIGHBOURS = (0, 1), (1, 0), (1, 1), (1, -1)
_FURTHER = [(y, side * x) for y, x in ((1, 2), (2, 1), (1, 3), (3, 1)) for side in (1, -1)]

Slopes = dict[tuple[int, int], float]
"""For a step down and right, the most that a blurred edge from black to white changes in it."""


def find_clipping(inspection: Inspection) -> Defects | None:
    observation, kernel = inspection.observation, inspection.kernel
    everywhere = observation.clipped(inspection.window)
    if everywhere is None or kernel is None:
        return None
    values, slopes = observation.range, _edge_slopes(kernel)
    black = values.darkest if np.isfinite(values.darkest) else 0.0
    margins = tuple(2 * side + 8 for side in kernel.shape)
    left_out, white = np.zeros((2, *everywhere.shape), bool)

    def search(cell: Window) -> None:
        frame = grow(cell, margins, inspection.shape)
        part, clipped = within(cell, frame), everywhere[:, *frame]
        if not clipped.any():
            return
        channels = values.normalised(observation.filled(inspection.in_image(frame)))
        steep = _steep_rims((channels - black) / (values.brightest - black), slopes)
        if not steep.any():
            return
        left_out[:, *cell] = (clipped & near(steep, kernel.shape))[:, *part]
        for mask, surely_white in zip(clipped, white, strict=True):
            if np.count_nonzero(mask) >= _SURELY_WHITE / kernel.max():
                surely_white[cell] = share_lost(mask, kernel)[part] > _SURELY_WHITE

    list(inspection.map(search, split(whole(inspection.shape), max(_CELL_SIDE, 2 * max(margins)))))
    return Defects(~left_out, white=white) if left_out.any() else None


def near(mask: Mask, taps: tuple[int, ...]) -> Mask:
    return dilated(mask, 2 * taps[0], 2 * taps[1])


def _edge_slopes(kernel: Kernel) -> Slopes:
    """The steps go to the neighbours, and along a streak that runs between them."""
    (y, x), padded = np.indices(kernel.shape), np.pad(kernel, 3)

    def slope(down: int, right: int) -> float:
        along = (down * y + right * x).ravel()
        ramp = np.bincount(along - along.min(), kernel.ravel())
        return float(np.convolve(ramp, np.ones(down**2 + right**2)).max())

    def variation(step: tuple[int, int]) -> float:
        return float(np.abs(padded - np.roll(padded, step, (0, 1))).sum())

    streak = min(_FURTHER, key=variation)
    is_streak = variation(streak) < 1.3 * min(map(variation, _NEIGHBOURS))
    return {step: slope(*step) for step in [*_NEIGHBOURS, *[streak] * is_streak]}


def _steep_rims(channels: Floats, slopes: Slopes) -> Mask:
    """Marks where the image falls steeply from its bright pixels. Black is 0 and white is 1."""
    bright, (height, width) = channels >= 1 - _ROUGHNESS, channels.shape[1:]
    wider = np.pad(bright, ((0, 0), (2, 2), (2, 2)), mode="edge")
    deep = wider[:, :-4, :-4] & wider[:, :-4, 4:] & wider[:, 4:, :-4] & wider[:, 4:, 4:]
    plane, rows, columns = np.unravel_index(np.flatnonzero(bright & ~deep), bright.shape)
    steps, found = np.arange(-2, 3)[:, None], np.zeros((height, width), bool)
    for (down, right), slope in slopes.items():
        y, x = (
            (rows + steps * down).clip(0, height - 1),
            (columns + steps * right).clip(0, width - 1),
        )
        rises = np.diff(channels[plane, y, x], axis=0)
        steep = np.maximum(rises[:2], -rises[2:]).max(axis=0) > _HARMFUL * (slope + _ROUGHNESS)
        found[rows[steep], columns[steep]] = True
    return found
