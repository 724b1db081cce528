"""How probable a kernel makes the blurred image, judging by the sharp images that it restores.

Sharp images have sparse gradients. Asking for the single likeliest image would always favour no
blur (Levin, Weiss, Durand and Freeman, 2009), so the image is integrated out, by expectation
propagation with one precision for all pixels. That alternates an exact Fourier solve with a
pointwise shrinkage of the gradients, each passing on only what the other does not know.
"""

import math

import numpy as np
from scipy import fft

from solvers.blur.kernels import Kernel
from solvers.estimation.fourier import PeriodicGrid, gradient, gradient_adjoint, power, response
from solvers.estimation.scene.noise import LEAST_NOISE, grain
from solvers.estimation.scene.planes import Floats
from solvers.estimation.work import checkpoint

# Gradients are a mixture of Gaussians of these widths. The widest exceeds the blurred image's
# contrast, as restored text does. Weights in proportion to width favour no contrast over another.
_WIDTHS = np.geomspace(0.003, 2.5, 12)[:, None]
_ROUNDS = 7
_FIRST_PRECISION = 200.0
_DAMPING = 0.6
_GAP, _GAP_MOMENTUM = 24, 0.8
_RIM = 6  # pixels that the unseen gap affects too much to be counted
_BINS = 512


def evidence(patches: Floats, kernel: Kernel) -> float:
    """log p(patches | kernel) in nats a pixel, up to a constant. The noise level is fitted too."""
    return converged(patches, kernel).evidence()


def converged(
    patches: Floats, kernel: Kernel, rounds: int = _ROUNDS, least_noise: float = LEAST_NOISE
) -> "Posterior":
    posterior = Posterior(patches, (_GAP, _GAP), least_noise)
    K = response(kernel, posterior.grid.shape)
    for _ in range(rounds):
        posterior.update(K)
        checkpoint()
    return posterior


class Posterior:
    """The posterior of the sharp patches. Each ``update`` is one exchange of messages."""

    def __init__(
        self, patches: Floats, gap: tuple[int, ...], least_noise: float = LEAST_NOISE
    ) -> None:
        self.grid = PeriodicGrid(patches, gap)
        self._counted = np.s_[..., _RIM : patches.shape[1] - _RIM, _RIM : patches.shape[2] - _RIM]
        self._least_variance = least_noise**2
        self.variance = max(grain(patches) ** 2, self._least_variance)
        """The variance of the noise."""
        self._blurred = self._predicted = self.sharp = self.grid.bridged()
        # What the prior tells the solve: every gradient is near its belief, with this precision.
        self._belief = np.zeros((2, *self._blurred.shape), np.float32)
        self.precision, self._damping = _FIRST_PRECISION, 1.0
        self._transform()

    def solve(self, K: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The spectrum of the likeliest sharp patches, and its variance over that of the noise."""
        weight = np.float32(self.variance * self.precision)
        inverse = 1 / (power(K) + weight * self.grid.roughness)
        return (K.conj() * inverse) * self.Y + (weight * inverse) * self.B, inverse

    def update(self, K: np.ndarray) -> None:
        grid, variance, precision = self.grid, self.variance, self.precision
        X, inverse = self.solve(K)
        predicted = grid.values(K * X)
        self.residual = predicted - self._blurred
        self._blurred = predicted + _GAP_MOMENTUM * (predicted - self._predicted)
        self._blurred[grid.seen], self._predicted = grid.patches, predicted

        # What the solve tells the prior: every gradient was heard, with noise of variance cavity.
        cavity = 1 / (2 / (variance * grid.mean(grid.roughness * inverse)) - precision)
        self.sharp = grid.values(X)
        heard = gradient(self.sharp)
        surprise = precision * cavity * (heard - self._belief)
        heard += surprise
        bins, energies = _binned(heard[0] ** 2 + heard[1] ** 2, cavity)
        counted = bins[self._counted]
        shares = np.bincount(counted.ravel(), minlength=_BINS) / counted.size
        gain, doubt, log_density = _shrinkage(energies, cavity)
        uniform = math.log1p(precision * cavity) + grid.mean(np.log(inverse)) / 2
        self._terms = log_density + uniform, bins, surprise, cavity, variance

        slope = min(float(shares @ doubt) / cavity, 0.95)
        kept = (1 - self._damping) * precision
        self.precision = kept + self._damping * (1 / slope - 1) / cavity
        told = self._damping * (gain / slope - 1) / cavity / self.precision
        self._belief *= kept / self.precision
        self._belief += told.astype(np.float32).take(bins) * heard
        error = float(np.mean(self.residual[self._counted] ** 2))
        self.variance = max(error / (1 - grid.mean(power(K) * inverse)), self._least_variance)
        self._damping = _DAMPING
        self._transform()

    def local_evidence(self) -> Floats:
        """Each pixel's part of the evidence, as of the last update."""
        log_density, bins, surprise, cavity, variance = self._terms
        return (
            log_density.astype(np.float32).take(bins)
            + (surprise[0] ** 2 + surprise[1] ** 2) / (2 * cavity)
            - self.residual**2 / (2 * variance)
        )

    def evidence(self) -> float:
        return float(np.mean(self.local_evidence()[self._counted], dtype=np.float64))

    def _transform(self) -> None:
        self.Y, self.B = fft.rfft2(self._blurred), fft.rfft2(gradient_adjoint(self._belief))


def _binned(energy: Floats, noise: float) -> tuple[np.ndarray, np.ndarray]:
    """Each energy's bin on a logarithmic scale, and the energy at the middle of every bin."""
    width = math.log1p(16 * _WIDTHS.max() ** 2 / noise) / _BINS
    place = np.log(1 + energy * np.float32(1 / noise)) * np.float32(1 / width)
    bins = np.minimum(place, _BINS - 1).astype(np.intp)
    return bins, noise * np.expm1((np.arange(_BINS) + 0.5) * width)


def _shrinkage(energy: np.ndarray, noise: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Returns the gain, variance and log density of a noisy gradient of this squared length."""
    total = _WIDTHS**2 + noise
    log_weights = np.log(_WIDTHS / total) - energy / (2 * total)
    peak = log_weights.max(axis=0)
    weights = np.exp(log_weights - peak)
    mass = weights.sum(axis=0)
    gains = _WIDTHS**2 / total
    gain = (weights * gains).sum(axis=0) / mass
    scatter = (weights * gains**2).sum(axis=0) / mass - gain**2
    return gain, gain * noise + scatter * energy / 2, peak + np.log(mass)
