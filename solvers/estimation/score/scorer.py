"""Scoring kernels against each other, at one scale."""

import math

from solvers.blur.kernels import Kernel, point
from solvers.estimation.scene.noise import LEAST_NOISE
from solvers.estimation.scene.pyramid import Scene
from solvers.estimation.score.evidence import converged
from solvers.estimation.score.spectrum import Periodogram
from solvers.estimation.score.two_tones import bareness
from solvers.imaging.scales import reduced_kernel
from solvers.restoration.noise.level import blockiness

_SPECTRUM_WINDOW = 128
_PATCH = 192
# Few pixels are left of a reduced image, and the evidence from them is the weaker.
_SPECTRUM_WEIGHT, _REDUCED_SPECTRUM_WEIGHT = 0.25, 0.45


class Scorer:
    """Weighs what a kernel restores, and whether the spectrum has the kernel's zeros."""

    def __init__(self, scene: Scene, scale: int) -> None:
        self.scene, self.scale = scene, scale
        self.patch = scene.patches(scale, _PATCH)
        # JPEG cuts faint frequencies off, and that cliff would pass for a disc's first zero.
        veil = LEAST_NOISE if scale == 1 and blockiness(self.patch) > 0 else 0
        self.spectrum = Periodogram(scene, scale, _SPECTRUM_WINDOW, veil=veil)
        self._unblurred = self._merit(point())

    def score(self, kernel: Kernel) -> float:
        """Scores a kernel in nats a pixel, above what no blur scores."""
        gain = self._merit(reduced_kernel(kernel, self.scale)) - self._unblurred
        weight = _SPECTRUM_WEIGHT if self.scale == 1 else _REDUCED_SPECTRUM_WEIGHT
        return gain - weight * math.log(self.misfit(kernel))

    def misfit(self, kernel: Kernel) -> float:
        return self.spectrum.misfit(reduced_kernel(kernel, self.scale))

    def _merit(self, kernel: Kernel) -> float:
        posterior = converged(self.patch, kernel)
        sharp = posterior.sharp[posterior.grid.seen]
        return posterior.evidence() + (bareness(sharp) if self.scene.shows_text else 0)
