"""The poses that a camera took, and the kernel that they make at each place.

A pose moves the point p, counted from the middle of the image, by ``t + A p`` (Whyte, Sivic,
Zisserman and Ponce, 2010; Gupta and others, 2010). It is a row of seven numbers: its share of the
exposure, t down and right, and A row by row. A roll of θ is ``A = [[0, −θ], [θ, 0]]``.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from solvers.blur.field import MOST_VALUES, Grid, stacked
from solvers.blur.kernels import MAX_KERNEL_SIDE, Kernel, as_kernel

Poses = NDArray[np.float64]

_MOST_POINTS = 41  # each way


def moves(poses: Poses, places: np.ndarray) -> np.ndarray:
    """Places × poses × (down, right)."""
    return poses[:, 1:3] + np.einsum("nij,pj->pni", poses[:, 3:].reshape(-1, 2, 2), places)


def kernel_at(poses: Poses, down: float, right: float) -> Kernel:
    (moved,) = moves(poses, np.array([[down, right]]))
    reach = np.ceil(np.abs(moved).max(axis=0)).astype(int)
    if 2 * reach.max() + 1 > MAX_KERNEL_SIDE:
        raise ValueError(f"the blur is wider than the limit of {MAX_KERNEL_SIDE} pixels")
    rows, columns = (
        np.maximum(1 - np.abs(np.arange(-far, far + 1)[:, None] - along), 0)
        for far, along in zip(reach, moved.T, strict=True)
    )
    kernel = rows * poses[:, 0] @ columns.T
    return as_kernel(np.where(kernel < 1e-9, 0, kernel))


def grid_of_poses(poses: Poses, shape: tuple[int, ...]) -> Grid:
    rates = np.linalg.norm(poses[:, 3:].reshape(-1, 2, 2), axis=1)
    # For an even sweep, √3 times the root mean square is the fastest.
    usual = np.sqrt(3 * np.average(rates**2, axis=0, weights=poses[:, 0]))
    return sampled(lambda *place: kernel_at(poses, *place), shape, usual * shape[:2])


def sampled(
    local: Callable[[float, float], Kernel], shape: tuple[int, ...], travel: np.ndarray
) -> Grid:
    """A grid so fine that the kernels' rims move by a pixel from point to point, if that fits.

    ``travel`` is how far they move down the whole image, and across it.
    """
    half = [(side - 1) / 2 for side in shape[:2]]
    area = max(max(local(y * half[0], x * half[1]).shape) for y in (-1, 1) for x in (-1, 1)) ** 2
    most = max(min(_MOST_POINTS, math.isqrt(MOST_VALUES // 2 // area)), 3)
    counts = [2 * min(math.ceil(far / 2), (most - 1) // 2) + 1 for far in travel]
    down, across = (
        np.linspace(-far, far, n) if n > 1 else [0] for far, n in zip(half, counts, strict=True)
    )
    return stacked([[local(y, x) for x in across] for y in down])
