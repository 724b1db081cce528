"""Fitting a free-form kernel to the strong edges of an image, at one scale.

Two steps alternate (Cho and Lee, 2009). The first predicts the sharp image as flat areas between
steps, by penalising the number of its gradients (Xu, Zheng and Jia, 2013; Pan and others, 2014).
The second finds the kernel that blurs those steps into the image.
"""

import math

import numpy as np
from scipy import fft

from solvers.blur.kernels import Kernel
from solvers.estimation.candidates import FreeFormKernel
from solvers.estimation.fourier import (
    PeriodicGrid,
    gradient,
    gradient_adjoint,
    power,
    response,
    strong_gradient,
)
from solvers.estimation.kernel_measures import without_specks
from solvers.estimation.refine.quadratic import minimise
from solvers.estimation.scene.ink import ink
from solvers.estimation.scene.noise import grain
from solvers.estimation.scene.planes import Floats
from solvers.estimation.scene.pyramid import Scene
from solvers.estimation.work import checkpoint

_FIRMEST_COUPLING = 10
_ABOVE_NOISE = 6  # the least cost of an edge, in noise variances
_RIDGE = 0.1
_INK_WEIGHT, _FAINTEST_INK, _INK_CUT = 0.2, 0.15, 0.7
_SMOOTHING = 0.4  # of the squared error that the kernel leaves
_SHARPENING_COSTS = np.geomspace(1.2e-3, 6e-4, 6)
_SHARPENING_SUM = 1.25


def sharpen(scene: Scene, shake: FreeFormKernel, scale: float, count: int = 1) -> FreeFormKernel:
    """Carry a kernel down to a finer scale, or fit it again at its own, on ``count`` patches."""
    levels = max(1, round(2 * math.log2(shake.scale / scale)))
    for level in reversed(range(levels)):
        at = scale * 2 ** (level / 2)
        start = shake.with_room(at, min(scene.shape))
        patches = scene.patches(at, max(256, 4 * len(start)), count, overlap=0.3)
        taps = fit_to_edges(patches, start, _SHARPENING_COSTS, _SHARPENING_SUM, shake.on_ink)
        shake = FreeFormKernel(taps, at, shake.on_ink)
    return shake


def fit_to_edges(
    patches: Floats,
    kernel: Kernel,
    edge_costs: np.ndarray,
    greatest_sum: float,
    on_ink: bool,
) -> Kernel:
    """Alternates once for each edge cost. A high cost keeps only the strongest edges.

    ``greatest_sum`` bounds each new kernel before it is scaled back to 1. Left free, the kernel
    soaks up whatever repeats in the scene, such as letters; held tight, it loses its faint parts.
    ``on_ink`` says that the patches are marks on plain paper.
    """
    if on_ink:
        patches = ink(patches, 2 * len(kernel))
    grid = PeriodicGrid(patches, kernel.shape)
    blurred = grid.bridged()
    inside = np.zeros(grid.shape, np.float32)
    inside[: patches.shape[1] - 1, : patches.shape[2] - 1] = 1
    lags = tuple(2 * side - 1 for side in kernel.shape)
    for edge_cost in np.maximum(edge_costs, _ABOVE_NOISE * grain(patches) ** 2).tolist():
        K = response(kernel, grid.shape)
        X = _cartoon(grid, blurred, K, edge_cost, on_ink)
        blurred = grid.values(K * X)
        error = float(np.sum((blurred[grid.seen] - patches) ** 2))
        blurred[grid.seen] = patches

        edges = fft.rfft2(strong_gradient(grid.values(X), edge_cost))
        misfit = fft.rfft2(inside * (grid.values(edges * K) - gradient(blurred)))
        penalty = _RIDGE + _SMOOTHING * error * grid.roughness
        slope = grid.taps((misfit * edges.conj()).sum((0, 1)) + penalty * K, kernel.shape)
        curvature = grid.taps(power(edges).sum((0, 1)) + penalty, lags)
        kernel = without_specks(minimise(kernel, slope, curvature, (0, greatest_sum)))
        checkpoint()
    return kernel


def _cartoon(
    grid: PeriodicGrid, blurred: Floats, K: np.ndarray, edge_cost: float, on_ink: bool
) -> np.ndarray:
    """The spectrum of x in min ‖k ∗ x − blurred‖² + cost ‖∇x‖₀, by half-quadratic splitting.

    Ink also pays for ‖x‖₀.
    """
    data, K2 = K.conj() * fft.rfft2(blurred), power(K)
    x, coupling = blurred, np.float32(2 * edge_cost)
    stiffness = grid.roughness + np.float32(_INK_WEIGHT * on_ink)
    while True:
        least_square = edge_cost / float(coupling)
        wanted = gradient_adjoint(strong_gradient(x, least_square))
        if on_ink:
            faintest = max(_FAINTEST_INK, _INK_CUT * math.sqrt(least_square))
            wanted += _INK_WEIGHT * np.where(x > faintest, x, 0)
        X = fft.rfft2(wanted)
        X *= coupling
        X += data
        X *= 1 / (K2 + coupling * stiffness)
        coupling *= 2
        if coupling > _FIRMEST_COUPLING:
            return X
        x = grid.values(X)
        checkpoint()
