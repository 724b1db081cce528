"""Blurring an image with a kernel, and the adjoint of doing so."""

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from solvers.blur.kernels import Kernel

Floats = NDArray[np.floating]
Spectrum = NDArray[np.complexfloating]


class ValidConvolution:
    """H: the blur of a scene with unknown borders, by FFT in single precision.

    The scene is larger than the image it gives by the kernel's side less one. On an FFT grid at
    least the scene's size, wrapping never reaches the image, so the products are exact.
    It takes a plane or a stack of them.
    """

    def __init__(self, kernel: Kernel, image_shape: tuple[int, int]) -> None:
        self.image_shape = image_shape
        self.scene_shape = tuple(n + k - 1 for n, k in zip(image_shape, kernel.shape, strict=True))
        self.grid = tuple(fft.next_fast_len(n, real=True) for n in self.scene_shape)
        # Flipped, since pixel (i, j) of the image sees the scene from (i, j) onwards.
        self.adjoint_response = self.spectrum(kernel[::-1, ::-1].astype(np.float32))
        self.response = self.adjoint_response.conj()
        self.power = np.abs(self.response) ** 2

    def spectrum(self, values: Floats) -> Spectrum:
        return fft.rfft2(values, self.grid)

    def values(self, spectrum: Spectrum, shape: tuple[int, ...]) -> Floats:
        """Gives the top left corner of a spectrum's picture. The spectrum is used up."""
        rows = fft.ifft(spectrum, axis=-2, overwrite_x=True)[..., : shape[0], :]
        return fft.irfft(rows, self.grid[1], overwrite_x=True)[..., : shape[1]]

    def forward(self, scene: Floats) -> Floats:
        return self.values(self.spectrum(scene) * self.response, self.image_shape)

    def adjoint(self, image: Floats) -> Floats:
        return self.values(self.spectrum(image) * self.adjoint_response, self.scene_shape)


def blur_reflected(image: Floats, kernel: Kernel) -> Floats:
    """Blur an H×W or H×W×C image with an odd-sized kernel, mirroring it at its borders."""
    from scipy.signal import oaconvolve  # slow to import, and restoring does not need it

    margins = [(side // 2, side // 2) for side in kernel.shape]
    taps = kernel.astype(image.dtype)
    blurred = np.empty_like(image)
    sources, targets = (np.moveaxis(np.atleast_3d(array), 2, 0) for array in (image, blurred))
    for source, target in zip(sources, targets, strict=True):
        target[...] = oaconvolve(np.pad(source, margins, mode="symmetric"), taps, mode="valid")
    return blurred
