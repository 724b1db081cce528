"""How steeply a blurred picture falls from its clipped pixels, which tells how bright they were."""

from dataclasses import dataclass

import numpy as np

from solvers.blur.convolution import Floats
from solvers.blur.kernels import Kernel
from solvers.restoration.windows import Mask

ROUGHNESS = 0.04
"""What noise and compression may add to a step, as a fraction of white."""

_NEIGHBOURS = (0, 1), (1, 0), (1, 1), (1, -1)
_FURTHER = tuple(
    (down, side * right) for down, right in ((1, 2), (2, 1), (1, 3), (3, 1)) for side in (1, -1)
)


@dataclass(frozen=True)
class Direction:
    down: int
    right: int
    edge: float
    """The highest step this way after blurring an edge from black to white, met head on."""
    most: float
    """The same for any scene between black and white."""


def directions(kernel: Kernel) -> list[Direction]:
    """To the neighbours, and along a streak that runs between them."""
    y, x = np.indices(kernel.shape)
    padded = np.pad(kernel, 3)

    def direction(down: int, right: int) -> Direction:
        along = (down * y + right * x).ravel()
        ramp = np.bincount(along - along.min(), kernel.ravel())
        edge = np.convolve(ramp, np.ones(down**2 + right**2)).max()
        most = np.abs(padded - np.roll(padded, (down, right), (0, 1))).sum() / 2
        return Direction(down, right, float(edge), float(most))

    streak = min((direction(*step) for step in _FURTHER), key=lambda way: way.most)
    ways = [direction(*step) for step in _NEIGHBOURS]
    return [*ways, streak] if streak.most < 1.3 * min(way.most for way in ways) else ways


class Steepness:
    """The steps down from the rim of the bright pixels. Black is 0 and white is 1."""

    def __init__(self, planes: Floats, bright: Mask, ways: list[Direction]) -> None:
        self._shape, self._ways = planes.shape[1:], ways
        wider = np.pad(bright, ((0, 0), (2, 2), (2, 2)), mode="edge")
        deep = wider[:, :-4, :-4] & wider[:, :-4, 4:] & wider[:, 4:, :-4] & wider[:, 4:, 4:]
        plane, *self._where = np.unravel_index(np.flatnonzero(bright & ~deep), bright.shape)
        rows, columns = self._where

        def beside(down: int, right: int) -> Floats:
            height, width = self._shape
            return planes[
                plane, (rows + down).clip(0, height - 1), (columns + right).clip(0, width - 1)
            ]

        def highest_step(way: Direction) -> Floats:
            line = [beside(n * way.down, n * way.right) for n in range(-2, 3)]
            return np.max(
                [line[2] - line[1], line[1] - line[0], line[2] - line[3], line[3] - line[4]], 0
            )

        self._steps = [highest_step(way) for way in ways]

    def above(self, edges: float) -> Mask:
        """Where a step is higher than this share of a blurred edge's."""
        limits = [edges * (way.edge + ROUGHNESS) for way in self._ways]
        over = np.any(np.array(self._steps) > np.array(limits)[:, None], axis=0)
        found = np.zeros(self._shape, bool)
        found[self._where[0][over], self._where[1][over]] = True
        return found
