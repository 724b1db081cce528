"""Scoring kernels against each other, at one scale."""

import math

from solvers.blur.kernels import Kernel, point
from solvers.estimation.kernel_measures import reduced
from solvers.estimation.scene.noise import LEAST_NOISE
from solvers.estimation.scene.pyramid import Scene
from solvers.estimation.score.evidence import converged
from solvers.estimation.score.spectrum import Spectrum
from solvers.estimation.score.two_tones import bareness
from solvers.estimation.work import Work, finished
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
        self.spectrum = Spectrum(scene, scale, _SPECTRUM_WINDOW, veil=veil)
        self._unblurred = finished(self._merit(point()))

    def score(self, kernel: Kernel) -> Work[float]:
        """In nats a pixel, above what no blur scores."""
        gain = (yield from self._merit(reduced(kernel, self.scale))) - self._unblurred
        weight = _SPECTRUM_WEIGHT if self.scale == 1 else _REDUCED_SPECTRUM_WEIGHT
        return gain - weight * math.log(self.misfit(kernel))

    def misfit(self, kernel: Kernel) -> float:
        return self.spectrum.misfit(reduced(kernel, self.scale))

    def _merit(self, kernel: Kernel) -> Work[float]:
        posterior = yield from converged(self.patch, kernel)
        sharp = posterior.sharp[posterior.grid.seen]
        return posterior.evidence() + (bareness(sharp) if self.scene.shows_text else 0)
