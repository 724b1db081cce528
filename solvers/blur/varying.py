"""The named blurs that change across the frame."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from solvers.blur.field import Grid
from solvers.blur.kernels import Kernel, disc, motion
from solvers.blur.poses import grid_of_poses, kernel_at, sampled

Shape = tuple[int, ...]

_POSES_A_PIXEL = 4
_DISC_POINTS = 4  # a pixel of radius: a blend of two discs is a poor likeness of the one between


@dataclass(frozen=True)
class Varying:
    central: Kernel
    grid: Callable[[Shape], Grid]
    """For an image of this shape."""


def roll(degrees: float, length: float, angle: float, zoom: float) -> Varying:
    """An even turn about the middle, counter-clockwise, with a drift and a change of size."""
    drift, turn = length * _towards(angle), math.radians(degrees)

    def poses(radius: float) -> np.ndarray:
        longest = length + radius * math.hypot(turn, zoom / 100)
        count = min(math.ceil(_POSES_A_PIXEL * longest) + 1, 4096)
        times = (np.arange(count) + 0.5) / count - 0.5
        cos, sin = (1 + times * zoom / 100) * [np.cos(times * turn), np.sin(times * turn)]
        return np.column_stack(
            [np.ones(count), np.outer(times, drift), cos - 1, -sin, sin, cos - 1]
        )

    return Varying(
        kernel_at(poses(0), 0, 0),
        lambda shape: grid_of_poses(poses(math.hypot(*shape[:2]) / 2), shape),
    )


def corners(radius: float, corner: float) -> Varying:
    """A curved field of focus: the radius grows with the square of the distance from the middle."""

    def grid(shape: Shape) -> Grid:
        furthest = max(math.hypot(shape[0] - 1, shape[1] - 1) / 2, 1)

        def local(down: float, right: float) -> Kernel:
            return disc(radius + (corner - radius) * (math.hypot(down, right) / furthest) ** 2)

        travel = _DISC_POINTS * abs(corner - radius) * np.divide(shape[:2], 2 * furthest)
        return sampled(local, shape, travel + 2 * (corner != radius))

    return Varying(disc(radius), grid)


def tilt(radius: float, change: float, towards: float) -> Varying:
    """A tilted page. Where the radius would fall below 0 the page passes through the focus."""
    return _sloping(
        lambda share: disc(abs(radius + change * share)), _DISC_POINTS * abs(change), towards
    )


def streaks(length: float, angle: float, change: float, turn: float, towards: float) -> Varying:
    """Straight motion whose length and direction change evenly across the frame."""
    travel = abs(change) + (length + abs(change)) * abs(math.radians(turn))
    return _sloping(
        lambda share: motion(abs(length + change * share), angle + turn * share), travel, towards
    )


def _sloping(local: Callable[[float], Kernel], travel: float, towards: float) -> Varying:
    """``local`` takes −1 at one side of the image, and 1 at the side that lies ``towards``."""
    way = _towards(towards).round(12)

    def grid(shape: Shape) -> Grid:
        extents = np.abs(way) * np.maximum(np.subtract(shape[:2], 1), 1)
        slope = 2 * way / extents.sum()
        return sampled(lambda *at: local(slope @ at), shape, travel * extents / extents.sum())

    return Varying(local(0), grid)


def _towards(angle: float) -> np.ndarray:
    """Down and right."""
    return np.array([-math.sin(math.radians(angle)), math.cos(math.radians(angle))])
