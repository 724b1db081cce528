"""The noise level of a blurred image, allowing for JPEG and for an inexact kernel.

Where the kernel's spectrum has a valley the scene cannot show, so what the image holds there is
error of some kind. Sensor noise is the same in every band of frequencies. Compression, demosaicing
and a wrong kernel leave little at the highest frequencies, where the usual estimators look, and
much more at the middle ones, where restoring amplifies it. So every band is measured. JPEG
also gives itself away by its blocks, whatever the kernel.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from solvers.blur.kernels import Kernel

Doubles = NDArray[np.floating]

_TOP_BAND = 0.45  # cycles a pixel
_BAND_RATIO = 1.6
_LOWEST_BAND = 0.06
_DOUBT = 0.7  # the scene's gain varies within a band, so what it leaves in the valleys is unsure
_BINS_A_SAMPLE = 4  # the taper makes neighbouring bins alike
_OUTLIER = 5.0  # times the expected power: a regular texture leaks into the valleys
_MOST_RISE = 1.0  # of the level's logarithm, from one band to the next lower
# By the kernel's side. The rise goes on below a small kernel's last valley, while for a large one
# the prior's coarse scales deal with the slowest error.
_EXTRAPOLATION = (27, 55), (0.2, -0.15)
_VAGUE = 0.6
_MOST_GUESSED = 1.0  # above the highest level that was measured, and not vaguely
_UNCLEAN_RISE = 0.2
_MIDDLE_BAND = 0.14, 0.22
_COLOURED = 1.4  # the middle band over the top one: cameras have 1.6 to 4, and white noise 1
_FURTHER_RISE, _MOST_FURTHER = 0.8, 2.4
_MOST_PERIODS = 0.72
_JPEG_NOISE = 0.57  # of the blockiness: what restored best at qualities from 75 to 95


class NoiseLevel(NamedTuple):
    level: float
    """The standard deviation of the white noise that best stands in for all the error."""
    misfit: float
    """The logarithm of how far that is above what the sensor and compression account for."""
    coloured: float = 0.0
    """The level by ``coloured_noise``."""

    def limited(self, most: float) -> "NoiseLevel":
        """Limits the part of the level that the sensor and compression do not account for."""
        return self._replace(
            level=min(self.level, math.hypot(self.level / math.exp(self.misfit), most))
        )


def patch_side(kernel: Kernel) -> int:
    """Patches must be several kernels wide to resolve the valleys."""
    return fft.next_fast_len(min(max(256, 6 * max(kernel.shape)), 1024), real=True)


def estimate_noise(patches: Doubles, kernel: Kernel, floor: float, clean: bool) -> NoiseLevel:
    """The patches start at multiples of 8. ``floor`` is the error known to be there from rounding.
    Unless they are ``clean``, clipping in them fills the valleys too.
    """
    white = white_noise(patches, floor)
    if min(patches.shape[1:]) < 32:
        return NoiseLevel(white, 0)
    level = _from_valleys(patches, kernel, white, floor, clean)
    compression = _JPEG_NOISE * blockiness(patches)
    misfit = max(math.log(level / max(white, compression)), 0)
    if compression:
        level = max(math.sqrt(level * compression), 0.9 * compression, min(level, white))
    return NoiseLevel(level, misfit)


def coloured_noise(chroma: Doubles, kernel: Kernel, floor: float) -> float:
    """Gives the level of a camera's noise where restoring amplifies it; 0 if the noise is white.

    A kernel that was fitted to the luminance can hide that noise from its valleys. In chroma the
    scene is faint, so it shows in any.
    """
    if min(chroma.shape[1:]) < 32:
        return 0.0
    white = white_noise(chroma, floor)
    power, signal, frequency = _spectra(chroma, kernel)
    inside = (_MIDDLE_BAND[0] <= frequency) & (frequency < _MIDDLE_BAND[1])
    level, error = _valley_level(power[inside] / white**2, signal[inside] / white**2)
    rise = math.exp(level)
    if error > _VAGUE or rise < _COLOURED:
        return 0.0
    return white * rise * min(rise**_FURTHER_RISE, _MOST_FURTHER)


def _from_valleys(
    patches: Doubles, kernel: Kernel, white: float, floor: float, clean: bool
) -> float:
    power, signal, frequency = _spectra(patches, kernel)

    def band(low: float, high: float) -> tuple[float, float]:
        inside = (low <= frequency) & (frequency < high)
        return _valley_level(power[inside] / white**2, signal[inside] / white**2)

    # Levels are logarithms, relative to white. Error that has been rising tends to go on rising,
    # so each band's measurement is weighed against that expectation, as a Kalman filter would.
    finest, finest_error = band(_TOP_BAND, 1)
    level = bottom = max(min(finest, 0), math.log(floor / white))
    high, expected, leeway, highest = _TOP_BAND, 0.0, 1.0, level
    lowest = max(min(_LOWEST_BAND, 0.8 / max(kernel.shape)), 8 / min(patches.shape[1:]))
    while high / _BAND_RATIO > lowest:
        measured, error = band(high / _BAND_RATIO, high)
        rise = expected + (measured - level - expected) * leeway**2 / (leeway**2 + error**2)
        rise = min(max(rise, 0), _MOST_RISE)
        level += rise
        if error < _VAGUE:
            highest = max(highest, measured)
        high, expected, leeway = high / _BAND_RATIO, 0.6 * rise, 0.045 + rise / 3
    beyond = np.interp(max(kernel.shape), *_EXTRAPOLATION) * (level - bottom)
    least = max(min(finest + finest_error, 0), bottom)
    level = max(min(level + beyond, highest + _MOST_GUESSED), least)
    return white * math.exp(level if clean else min(level, least + _UNCLEAN_RISE))


def blockiness(patches: Doubles) -> float:
    """Measures the roughness that JPEG leaves at every eighth pixel both ways, or gives 0."""
    if min(patches.shape[1:]) < 32:
        return 0.0
    excess = []
    for lines in (patches, patches.transpose(0, 2, 1)):
        roughness = np.abs(np.diff(lines, 3, axis=1)).mean(axis=2)
        periods = roughness[:, : roughness.shape[1] // 8 * 8].reshape(len(lines), -1, 8)
        typical = np.mean(np.median(periods, axis=1) ** 2, axis=0)
        usual, most = np.sort(typical)[[2, -1]]
        if most <= usual * (1.15 + 12 / math.sqrt(lines.size)) ** 2:
            return 0.0
        # A pattern with a pitch of 12 or 16 is rough there too, but in half the periods at most.
        is_rougher = periods[..., typical.argmax()] > np.median(periods, axis=2)
        if is_rougher.mean() < _MOST_PERIODS:
            return 0.0
        excess.append(math.sqrt(most - usual))
    return min(excess)


def white_noise(patches: Doubles, floor: float) -> float:
    """Gives the spread of second differences taken both ways, which few scenes reach."""
    if min(patches.shape[1:]) < 5:
        return floor
    detail = np.abs(np.diff(np.diff(patches, 2, axis=1)[:, ::2], 2, axis=2)[:, :, ::2]) / 6
    detail = detail[detail > 1e-7]  # clipped and painted areas have no noise to measure
    return max(float(np.median(detail)) / 0.6745, floor) if detail.size else floor


def _spectra(patches: Doubles, kernel: Kernel) -> tuple[Doubles, Doubles, Doubles]:
    """Gives the mean periodogram, the part of it that the scene could explain, and each bin's
    radius.
    """
    shape = patches.shape[1:]
    taper = np.outer(*(_taper(side) for side in shape)).astype(np.float32)
    means = (patches * taper).sum(axis=(1, 2), keepdims=True) / taper.sum()
    power = np.mean(np.abs(fft.rfft2((patches - means) * taper)) ** 2, axis=0) / np.sum(taper**2)

    def smoothed(spectrum: Doubles, lag_weights: Doubles) -> Doubles:
        return np.maximum(fft.rfft2(fft.irfft2(spectrum, shape) * lag_weights).real, 1e-30)

    # The taper smears the valleys, so smear the kernel's the same way.
    leak = np.outer(*(fft.irfft(np.abs(fft.rfft(_taper(n))) ** 2, n) for n in shape))
    response = smoothed(np.abs(fft.rfft2(kernel, shape)) ** 2, leak / leak[0, 0])
    spread = max(kernel.shape) / math.pi
    wide = np.outer(*(np.exp(-0.5 * (fft.fftfreq(n) * n / spread) ** 2) for n in shape))
    frequency = np.hypot(fft.fftfreq(shape[0])[:, None], fft.rfftfreq(shape[1]))
    # Scenes fall off as 1/f² or faster, so this is smooth, and no higher than at low frequencies.
    falloff = frequency**2 + 1e-4
    scene = smoothed(power * falloff, wide) / smoothed(response, wide)
    scene = np.minimum(scene, 2 * scene[0, 0])
    return power, scene * response / falloff, frequency


def _taper(length: int) -> Doubles:
    from_edge = (np.minimum(np.arange(length), np.arange(length)[::-1]) + 0.5) / length
    return np.sin(np.pi / 2 * np.minimum(from_edge / 0.35, 1)) ** 2


def _valley_level(power: Doubles, signal: Doubles) -> tuple[float, float]:
    """Gives log σ and its error, in ``power ≈ gain × signal + σ²``, by reweighted least squares."""
    stride = 1 + len(power) // 4000
    measured, signal = power[::stride], signal[::stride]
    gain, variance, error = 1.0, 1.0, math.inf
    for _ in range(8):
        expected = gain * signal + variance
        weights, power = expected**-2, np.minimum(measured, _OUTLIER * expected)
        total = weights.sum()
        mean_signal, mean_power = weights @ signal / total, weights @ power / total
        centred = signal - mean_signal
        spread = weights @ centred**2 + 1  # 1: the gain is known to be of the order of one
        gain = min(max(((weights * centred) @ power + 1) / spread, 0.0), 2.0)
        variance = max(mean_power - gain * mean_signal, 1e-3)
        error = math.sqrt((1 / total + mean_signal**2 / spread) * max(_BINS_A_SAMPLE / stride, 1))
    lowest = float(np.quantile(signal, 0.05))
    if lowest > max(0.25 * signal.mean(), 10):  # no valley: the scene hides the noise everywhere
        return 0.0, math.inf
    error = math.hypot(error, _DOUBT * lowest)
    return math.log(variance) / 2, error / variance / 2
