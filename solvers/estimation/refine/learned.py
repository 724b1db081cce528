"""Correcting a free-form kernel with two small networks. ``training/shake`` makes their files.

One is shown the patches restored with the kernel, and finds the edges of the sharp picture. Least
squares then says which way the taps should move to blur those edges into the patches. The other
network, which knows what kernels look like, takes the step.
"""

from functools import partial
from pathlib import Path

import numpy as np
from scipy import fft

from solvers.blur.kernels import Kernel
from solvers.estimation.candidates import FreeFormKernel
from solvers.estimation.fourier import PeriodicGrid, gradient, power, response
from solvers.estimation.kernel_measures import without_specks
from solvers.estimation.refine import view
from solvers.estimation.scene.planes import Floats
from solvers.estimation.scene.pyramid import Scene
from solvers.estimation.work import run_parallel
from solvers.imaging.networks import run

FOLDER = Path(__file__).with_name("model")

_PATCHES, _ROUNDS = 4, 6
_KEPT = 0.3
_GRID = 8  # the network's coarsest step


def relearned(scene: Scene, shake: FreeFormKernel) -> FreeFormKernel:
    """The networks err differently from the fits that made the kernel, so a mean beats both."""
    scale = shake.finest_scale
    start = shake.with_room(scale, min(scene.shape))
    patches = scene.patches(scale, max(256, 4 * len(start)), _PATCHES, overlap=0.3)
    better = without_specks(corrected(patches, start, _ROUNDS))
    return FreeFormKernel(better + _KEPT * (start - better), scale)


def corrected(patches: Floats, kernel: Kernel, rounds: int) -> Kernel:
    patches, noise = view.standardised(patches)
    each = [_Patch(patch, kernel.shape, noise) for patch in patches]
    grid, taps = each[0].grid, kernel.astype(np.float32)
    for _ in range(rounds):
        K, features = (
            response(taps, grid.shape),
            view.conditions(noise).features(taps.astype(float)),
        )
        terms = run_parallel(partial(_Patch.terms, K=K, features=features), each)
        pull, curvature = (
            sum(parts) / (power(K) + view.VALLEY) for parts in zip(*terms, strict=True)
        )
        taps = _stepped(grid, taps, pull, curvature)
    return taps.astype(np.float64)


class _Patch:
    def __init__(self, patch: Floats, taps: tuple[int, ...], noise: float) -> None:
        self.grid, self._noise = PeriodicGrid(patch[None], taps), noise
        self._blurred, self._fillings = self.grid.bridged(), view.GAP_FILLINGS

    def terms(self, K: np.ndarray, features: Floats) -> tuple[np.ndarray, Floats]:
        """Returns the normal equations' terms for K, from all gradients and from edges alone."""
        grid, (_, rows, columns) = self.grid, self.grid.patches.shape
        undoing = view.undoing(K, self._noise)
        for _ in range(self._fillings):
            self._fill_gap(K * undoing[:1] * fft.rfft2(self._blurred))
        solves = np.concatenate([self._blurred, grid.values(undoing * fft.rfft2(self._blurred))])
        rims = [(0, 0), *((2, 2 + -side % _GRID) for side in grid.shape)]
        scale = np.full((1, 1, 1), view.conditions(self._noise).scale, np.float32)
        shown = np.pad(solves, rims, mode="wrap")
        (found,) = run(FOLDER / "edges.onnx", solves=shown, features=features, scale=scale)
        spectra = fft.rfft2(found[:, : grid.shape[0], : grid.shape[1]])
        self._fill_gap(K * spectra[4:])
        self._fillings = 0

        G = spectra[:4].reshape(2, 2, *K.shape)
        misfit = gradient(self._blurred)[:, 0] - grid.values(G * K)
        misfit[..., rows - 1 :, :] = misfit[..., columns - 1 :] = 0
        curvature = power(G).sum(axis=1)
        return (G.conj() * fft.rfft2(misfit)).sum(axis=1) + curvature * K, curvature

    def _fill_gap(self, predicted: np.ndarray) -> None:
        self._blurred = self.grid.values(predicted)
        self._blurred[self.grid.seen] = self.grid.patches


def _stepped(grid: PeriodicGrid, first: Floats, pull: np.ndarray, curvature: Floats) -> Floats:
    # A kernel has only so many taps, so the curvature counts only at that many lags.
    down, across = (
        (1 - np.abs(fft.fftfreq(side) * side / taps)).clip(0).astype(np.float32)
        for side, taps in zip(grid.shape, first.shape, strict=True)
    )
    smooth = np.abs(fft.rfft2(grid.values(curvature) * down[:, None] * across).real)[:, None]
    ridges = (
        smooth.mean(axis=(2, 3), keepdims=True) * np.array(view.RIDGES, np.float32)[:, None, None]
    )
    inverses = 1 / (smooth + ridges + np.float32(1e-6))
    kernel, state = first, np.zeros((view.STATE, *first.shape), np.float32)
    for _ in range(view.INNER_STEPS):
        steps = []
        slopes = pull - curvature * response(kernel, grid.shape)
        for slope, both in zip(slopes, inverses, strict=True):
            slope = response(grid.taps(slope, first.shape), grid.shape)
            steps += [grid.taps(slope * inverse, first.shape) for inverse in both]
        seen = np.stack([kernel, first, *steps])
        (kernel,), state = run(FOLDER / "taps.onnx", seen=seen, state=state)
    return kernel
