"""Minimising a quadratic over kernels that have no negative tap."""

from collections.abc import Callable

import numpy as np
from scipy import fft

from solvers.blur.kernels import Kernel
from solvers.estimation.fourier import response
from solvers.estimation.scene.planes import Floats

_STEPS = 30


def minimise(
    start: Kernel,
    slope: Floats,
    curvature: Floats,
    sums: tuple[float, float],
    relief: Callable[[Floats], Floats] | None = None,
) -> Kernel:
    """Minimises by Nesterov's method, among kernels whose sum lies between the two ``sums``.

    ``slope`` is the gradient at ``start``. The Hessian is convolution with ``curvature``, less
    ``relief``.
    """
    grid = tuple(fft.next_fast_len(n, real=True) for n in curvature.shape)
    gain = response(curvature, grid).real
    step = 1 / np.abs(gain).max()
    rows, cols = start.shape
    kernel = ahead = origin = start.astype(np.float32)
    moved = np.zeros(grid, np.float32)
    for done in range(_STEPS):
        moved[:rows, :cols] = ahead - origin
        bend = fft.irfft2(fft.rfft2(moved) * gain, grid)[:rows, :cols]
        if relief:
            bend -= relief(ahead - origin)
        previous, kernel = kernel, _feasible(ahead - step * (slope + bend), *sums)
        ahead = kernel + done / (done + 3) * (kernel - previous)
    return kernel.astype(np.float64) if kernel.any() else start


def _feasible(taps: Floats, least_sum: float, greatest_sum: float) -> Floats:
    """Returns the nearest kernel with no negative tap and such a sum."""
    totals = np.cumsum(np.sort(taps, axis=None)[::-1])
    total = min(max(totals.max(), least_sum), greatest_sum)
    excess = float(np.max((totals - total) / np.arange(1, taps.size + 1)))
    return np.maximum(taps - excess, 0)
