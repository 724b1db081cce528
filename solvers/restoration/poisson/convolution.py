"""The blur H of a plane or a volume whose surroundings are unknown, and its adjoint."""

import numpy as np
from scipy import fft

from solvers.blur.convolution import Floats, Spectrum
from solvers.blur.extent import core
from solvers.blur.field import Field
from solvers.blur.field_convolution import FieldConvolution
from solvers.blur.kernels import Kernel
from solvers.imaging.threads import thread_count
from solvers.imaging.windows import Box

_THREADED = 1 << 21  # values: smaller transforms gain nothing from threads
_TAIL = 1e-3  # of the kernel's peak


def grid_for(shape: tuple[int, ...], kernel: Kernel) -> tuple[int, ...]:
    """Gives the scene's size. What lies beyond the image is unknown, and is solved for too.

    The grid wraps, so one margin serves both ends. Only the kernel's faint tail sees across it.
    """
    spans = zip(shape, kernel.shape, core(kernel, _TAIL), strict=True)
    return tuple(fft.next_fast_len(max(n + k // 2 + near, k), real=True) for n, k, near in spans)


class Convolution:
    """H by FFT, from a scene of size ``grid`` to the image, which lies at ``inside`` in it."""

    def __init__(self, kernel: Kernel, shape: tuple[int, ...]) -> None:
        self.grid = grid_for(shape, kernel)
        starts = np.subtract(self.grid, shape) // 2
        self.inside: Box = tuple(map(slice, starts, starts + shape))
        self._image = tuple(map(slice, shape))
        self._workers = thread_count() if np.prod(self.grid) > _THREADED else 1
        taps = np.zeros(self.grid, np.float32)
        spans = zip(kernel.shape, starts, strict=True)
        taps[np.ix_(*(np.arange(side) - side // 2 - start for side, start in spans))] = kernel
        self._response = self._spectrum(taps)

    def forward(self, scene: Floats) -> Floats:
        spectrum = self._spectrum(scene)
        spectrum *= self._response
        return self._values(spectrum, self._image)

    def adjoint(self, image: Floats) -> Floats:
        spectrum = self._spectrum(image)
        np.conjugate(spectrum, out=spectrum)  # twice, to spare a second response's memory
        spectrum *= self._response
        return self._values(np.conjugate(spectrum, out=spectrum), (slice(None),) * image.ndim)

    # The transforms go an axis at a time, so that empty and unwanted lines cost nothing.
    def _spectrum(self, values: Floats) -> Spectrum:
        spectrum = fft.rfft(values, self.grid[-1], workers=self._workers)
        for axis in reversed(range(values.ndim - 1)):
            spectrum = fft.fft(spectrum, self.grid[axis], axis, None, True, self._workers)
        return spectrum

    def _values(self, spectrum: Spectrum, wanted: tuple[slice, ...]) -> Floats:
        for axis in range(spectrum.ndim - 1):
            spectrum = fft.ifft(spectrum, None, axis, None, True, self._workers)[wanted[: axis + 1]]
        return fft.irfft(spectrum, self.grid[-1], workers=self._workers)[..., wanted[-1]]


class VaryingConvolution:
    """Like ``Convolution``, but for a field of kernels."""

    def __init__(self, field: Field, frame: Box) -> None:
        self._H = FieldConvolution(field, (frame[0], frame[1]))
        self.grid, starts = self._H.scene_shape, np.array(field.taps) // 2
        self.inside: Box = tuple(map(slice, starts, starts + self._H.image_shape))

    def forward(self, scene: Floats) -> Floats:
        return self._H.forward(scene[None])[0]

    def adjoint(self, image: Floats) -> Floats:
        return self._H.adjoint(image[None])[0]
