"""A brick of a plane or a volume: a block of equations, in the metric that keeps light positive.

Distances are measured by ``Σ ΔX² / X``. An equation's norm is then ``(H X)ᵢ``, and the averaged
step ``X · Hᵀ(R / (H X + shift))`` is Richardson and Lucy's, with a background and read noise.
"""

import numpy as np
from scipy import fft

from solvers.blur.convolution import Floats, Spectrum
from solvers.blur.extent import core
from solvers.blur.kernels import Kernel
from solvers.kaczmarz.rules import Changes
from solvers.restoration.threads import thread_count
from solvers.restoration.weights.photons import PhotonWeights

_THREADED = 1 << 21  # values: smaller transforms gain nothing from threads


def grid_for(shape: tuple[int, ...], kernel: Kernel) -> tuple[int, ...]:
    """The scene's size. What lies beyond the image is unknown, and is solved for too.

    The grid wraps, so one margin serves both ends: only the kernel's faint tail sees across it.
    """
    spans = zip(shape, kernel.shape, core(kernel), strict=True)
    return tuple(fft.next_fast_len(max(n + k // 2 + near, k), real=True) for n, k, near in spans)


class Spreading:
    """H and its adjoint in any number of dimensions. The image is the grid's first corner."""

    def __init__(self, kernel: Kernel, shape: tuple[int, ...]) -> None:
        self.grid = grid_for(shape, kernel)
        self.inside = tuple(slice(side) for side in shape)
        self._workers = thread_count() if np.prod(self.grid) > _THREADED else 1
        taps = np.zeros(self.grid, np.float32)
        taps[np.ix_(*(np.arange(side) - side // 2 for side in kernel.shape))] = kernel
        self._response = self._spectrum(taps)

    def forward(self, scene: Floats) -> Floats:
        spectrum = self._spectrum(scene)
        spectrum *= self._response
        return self._values(spectrum, self.inside)

    def adjoint(self, image: Floats) -> Floats:
        spectrum = self._spectrum(image)
        np.conjugate(spectrum, out=spectrum)  # twice, to spare a second response's memory
        spectrum *= self._response
        return self._values(np.conjugate(spectrum, out=spectrum), (slice(None),) * image.ndim)

    # An axis at a time, so that lines of zeros and lines that are not wanted cost nothing.
    def _spectrum(self, values: Floats) -> Spectrum:
        spectrum = fft.rfft(values, self.grid[-1], workers=self._workers)
        for axis in reversed(range(values.ndim - 1)):
            spectrum = fft.fft(spectrum, self.grid[axis], axis, None, True, self._workers)
        return spectrum

    def _values(self, spectrum: Spectrum, wanted: tuple[slice, ...]) -> Floats:
        for axis in range(spectrum.ndim - 1):
            spectrum = fft.ifft(spectrum, None, axis, None, True, self._workers)[wanted[: axis + 1]]
        return fft.irfft(spectrum, self.grid[-1], workers=self._workers)[..., wanted[-1]]


class Brick:
    """The ``Block`` of the equations ``H X = C`` at one X, whose blurred light is ``light``.

    Its damping is one: the slack of each equation is as large as its norm.
    """

    def __init__(self, H: Spreading, weights: PhotonWeights, X: Floats, light: Floats) -> None:
        self._H, self._weights, self._X, self._light = H, weights, X, light

    def average(self, R: Floats) -> Changes:
        slack = R / 2
        return self._weights.weigh(slack, self._light), slack

    def project(self, R: Floats) -> Changes:
        """No formula projects and keeps the sign too, so this is the whole averaged step."""
        return self.adjoint(self._weights.weigh(R, self._light)), R

    def adjoint(self, W: Floats) -> Floats:
        """As a share of X."""
        return self._H.adjoint(W)

    def inner(self, first: Floats, second: Floats) -> float:
        is_scene = first.shape == self._X.shape and first is second
        return float(np.vdot(first, second * self._X if is_scene else second))
