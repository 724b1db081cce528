"""Refining every tap of a free-form kernel, by climbing the evidence while restoring.

The prior's message says that the sharp spectrum is M = B/|D|², give or take v = 1/(precision |D|²).
So the blurred one is K M, give or take |K|² v + σ². Each step is one of Fisher scoring on that
likelihood. The message holds nothing of the blurred patch's own noise, so the step has none of the
pull towards the present kernel that fitting to the restored image has.

A scene has a softness and a haze of its own, which the fit would put in the kernel. So K is the
kernel times a smooth factor that is fitted too, and thrown away. A price on faint taps decides
between the two. The factor also holds a shift, which lets the kernel settle on the pixel grid.
"""

import math

import numpy as np
from scipy import fft, ndimage

from solvers.blur.kernels import Kernel
from solvers.estimation.candidates import FreeFormKernel
from solvers.estimation.fourier import power, response
from solvers.estimation.kernel_measures import without_specks
from solvers.estimation.refine.quadratic import minimise
from solvers.estimation.scene.planes import Floats
from solvers.estimation.scene.pyramid import Scene
from solvers.estimation.score.evidence import Posterior
from solvers.estimation.work import checkpoint

_LEAST_NOISE = 0.007
_WARMING, _STEPS = 4, 8
_EDGES_SHARE = 0.35
_MOST_MOVED = 0.25  # of the light: sound fits differ by a tenth to a fifth
_CAUTION = 1.4  # shortens the steps, since the prior's message moves with the kernel
_HAZE_WIDTHS = 0.7, 1.5, 3, 8  # pixels
_HAZE_PRECISION, _SHIFT_PRECISION = 10, 0.1
_SPARSITY = 0.022  # times the square root of the number of pixels


def adjusted(scene: Scene, shake: FreeFormKernel, scale: int) -> FreeFormKernel:
    """Takes a few steps on one patch, which is enough to show what a candidate is worth."""
    start = shake.with_room(scale, min(scene.shape))
    patch = scene.patches(scale, max(192, 4 * len(start)))
    return FreeFormKernel(_climbed(patch, start), scale)


def polished(scene: Scene, shake: FreeFormKernel) -> FreeFormKernel:
    """Refines a kernel fitted to edges. The two fits err differently, so a mean beats both."""
    start = shake.with_room(shake.scale, min(scene.shape))
    patches = scene.patches(shake.scale, max(256, 4 * len(start)), 2, overlap=0.3)
    climbed = _climbed(patches, start)
    if np.abs(climbed - start).sum() / 2 > _MOST_MOVED:
        return shake
    return FreeFormKernel(climbed + _EDGES_SHARE * (start - climbed), shake.scale)


def _climbed(patches: Floats, kernel: Kernel) -> Kernel:
    posterior = Posterior(patches, kernel.shape, _LEAST_NOISE)
    terms = _scene_terms(posterior.grid.shape)
    weights = np.zeros(len(terms))
    K = response(kernel, posterior.grid.shape)
    for _ in range(_WARMING):
        posterior.update(K)
        checkpoint()
    outline = ndimage.gaussian_filter(kernel, 0.8)  # taps far from it are dear
    for _ in range(_STEPS):
        kernel, weights = _step(posterior, kernel, outline, terms, weights)
        checkpoint()
        posterior.update(response(kernel, posterior.grid.shape) * _factor(terms, weights))
        checkpoint()
    return without_specks(kernel)


def _scene_terms(shape: tuple[int, ...]) -> np.ndarray:
    """The terms of the factor's logarithm: hazes, level and upright lines, and two shifts."""
    down, across = np.meshgrid(fft.fftfreq(shape[0]), fft.rfftfreq(shape[1]), indexing="ij")
    square = down**2 + across**2 + 1e-9
    hazes = [np.expm1(-2 * (np.pi * width) ** 2 * square) for width in _HAZE_WIDTHS]
    directed = [haze * (down**2 - across**2) / square for haze in hazes[:2]]
    ridges = [np.exp(-(f**2) / (0.02 * square + 2e-5)) * hazes[-1] for f in (down, across)]
    return np.array(
        [*hazes, *directed, *ridges, 2j * np.pi * down, 2j * np.pi * across], np.complex64
    )


def _factor(terms: np.ndarray, weights: np.ndarray) -> np.ndarray:
    logarithm = np.tensordot(weights.astype(np.complex64), terms, 1)
    return np.exp(logarithm.real) * (np.cos(logarithm.imag) + 1j * np.sin(logarithm.imag))


def _step(
    posterior: Posterior, kernel: Kernel, outline: Kernel, terms: np.ndarray, weights: np.ndarray
) -> tuple[Kernel, np.ndarray]:
    """Steps the taps and the factor's weights, with the latter eliminated from the quadratic."""
    grid = posterior.grid
    own, factor = response(kernel, grid.shape), _factor(terms, weights)
    slope, information = derivatives(posterior, own * factor)
    slope, information = slope * factor.conj(), _CAUTION * information * power(factor)
    curvature = grid.taps(information, tuple(2 * side - 1 for side in kernel.shape))
    tap_error = 1 / math.sqrt(curvature.max())
    sparsity = _SPARSITY * math.sqrt(grid.patches.size)
    price = sparsity / (np.sqrt(ndimage.gaussian_filter(kernel, 0.7) * outline) + tap_error)

    moves = terms * own
    coupling = np.array([grid.taps(move * information, kernel.shape).ravel() for move in moves])
    duals = (moves.conj() * grid.shares).reshape(len(moves), -1)
    prior = np.array([*[_HAZE_PRECISION] * (len(terms) - 2), *[_SHIFT_PRECISION] * 2])
    hessian = (duals @ (moves * information).reshape(len(moves), -1).T).real + np.diag(prior)
    pull = (duals @ slope.ravel()).real + prior * weights
    follow = np.linalg.solve(hessian, coupling).astype(np.float32)

    def relief(change: Floats) -> Floats:
        return (coupling @ change.ravel() @ follow).reshape(change.shape)

    tap_slope = grid.taps(slope, kernel.shape) + price - (pull @ follow).reshape(kernel.shape)
    better = minimise(kernel, tap_slope.astype(np.float32), curvature, (1, 1), relief)
    return better, weights - np.linalg.solve(hessian, pull) - follow @ (better - kernel).ravel()


def derivatives(posterior: Posterior, K: np.ndarray) -> tuple[np.ndarray, Floats]:
    """The gradient of minus the log evidence at each frequency of K, and Fisher's information."""
    grid, noise = posterior.grid, posterior.variance
    X, inverse = posterior.solve(K)
    slope = ((K * X - posterior.Y) * X.conj()).sum(axis=0) / noise + grid.patches.size * K * inverse
    roughness = np.maximum(grid.roughness, 1e-6)
    doubt = 1 / (posterior.precision * roughness)
    scatter = power(K) * doubt + noise
    seen = grid.patches[0].size / math.prod(grid.shape)
    information = seen * power(posterior.B).sum(axis=0) / roughness**2 / scatter
    information += grid.patches.size * power(K) * (doubt / scatter) ** 2
    information[0, 0] = information[0, 1]
    return slope, information
