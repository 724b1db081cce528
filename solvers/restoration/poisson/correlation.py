"""Noise that is not white, as in a stack that was registered, drizzled or resampled.

Interpolation smooths the finest detail, where a camera's noise is measured. What matters to a
restoration is the noise's power near the finest frequency that the blur lets through.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage

from solvers.blur.convolution import Floats
from solvers.blur.kernels import Kernel
from solvers.restoration.poisson.camera import Transfer

_SIGMAS = (0.5, 0.7, 1.0, 1.4, 2.0, 2.8)  # of the bands, in pixels
_FINEST = 3.7  # radians a pixel: the band in which the camera's noise is measured
_GRID = 64
_SIDE = 256
_MOST_PLANES = 8
_WHITE = 1.3  # Sampling error, and a scene's faint detail, stay under this.
_MOST_SCENE = 0.3  # of a band's power, if the band is to count as noise


@dataclass(frozen=True)
class NoiseColour:
    """Both are variances, as multiples of the one that is measured in the finest detail."""

    passed: float = 1.0
    """That of the white noise which would do the restoration as much harm."""
    pixel: float = 1.0
    """That of one pixel."""


def measure_colour(planes: Floats, transfer: Transfer, kernel: Kernel) -> NoiseColour:
    """Measures the noise's spectrum, from the finest band down to those that the scene fills.

    A scene's own spectrum does not rise with frequency, so each band bounds what the scene can
    have put into the finer ones.
    """
    if min(planes.shape[1:]) < 24 or transfer.variance <= 0:
        return NoiseColour()
    focus = kernel if kernel.ndim == 2 else kernel[kernel.max(axis=(1, 2)).argmax()]
    folded = np.zeros((_GRID, _GRID))
    np.add.at(folded, np.ix_(*(np.arange(side) % _GRID for side in focus.shape)), focus)
    response, turns = np.abs(fft.fft2(folded)) ** 2, 2 * np.pi * fft.fftfreq(_GRID)
    top, left = (max(side - _SIDE, 0) // 2 for side in planes.shape[1:])
    planes = planes[:: -(-len(planes) // _MOST_PLANES), top : top + _SIDE, left : left + _SIDE]
    variance = transfer.at(ndimage.gaussian_filter(planes, (0, 1, 1), truncate=2))
    variance = np.maximum(variance, 1e-3 * transfer.variance)
    point = np.zeros((1, _GRID, _GRID))
    point[0, _GRID // 2, _GRID // 2] = 1
    radii = np.hypot(turns[:, None], turns)
    powers, gains, frequencies = [], [], [_FINEST]
    for sigma in _SIGMAS:
        band = np.abs(fft.fft2(_band(point, sigma)[0])) ** 2
        ratios = (_band(planes, sigma) ** 2 / variance)[:, 3:-3, 3:-3]
        if (known := ratios[np.isfinite(ratios) & (ratios > 0)]).size < 200:
            break
        powers.append(np.median(known) / 0.455 / band.mean())  # 0.455 is the median of χ²
        gains.append(np.sum(band * response) / band.sum())
        frequencies.append(np.sum(band * radii) / band.sum())
    if len(powers) < 2 or powers[1] < _WHITE:
        return NoiseColour()
    noise = [1.0]
    for at in range(len(powers) - 1):
        scene = gains[at] * np.min(np.divide(powers, gains)[at + 1 :])
        if scene <= _MOST_SCENE * powers[at]:
            noise.append(max(powers[at] - scene, noise[-1]))
        elif not at:
            return NoiseColour()
        else:
            # Under the scene the spectrum is continued as a Gaussian's, up to what is there.
            last, this = np.diff(np.square(frequencies[at - 1 : at + 2]))
            continued = noise[-1] * (noise[-1] / noise[-2]) ** (this / last)
            noise.append(max(min(powers[at], continued), noise[-1]))
    frequencies = frequencies[: len(noise)]
    spectrum = np.interp(radii, frequencies[::-1], np.log(noise[::-1]))
    return NoiseColour(float(noise[-1]), float(np.exp(spectrum).mean()))


def _band(planes: Floats, sigma: float) -> Floats:
    band = ndimage.gaussian_filter(planes, (0, sigma, sigma), truncate=5)
    for _ in range(2):
        band = ndimage.laplace(band, axes=(1, 2))
    return band
