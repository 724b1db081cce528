"""How fine a detail the counts hold at each place, which sets the penalty and the step count.

A ladder of ever weaker penalties would each let one more band of frequencies through. Lepski's
principle goes down the ladder for as long as that band stands clear of the noise. The bands are
linear filters of the counts, so the result of the solve has no part in the choice.
"""

from functools import reduce

import numpy as np
from scipy import fft, ndimage

from solvers.blur.convolution import Floats
from solvers.blur.extent import fwhm
from solvers.blur.kernels import Kernel
from solvers.blur.kinds import FWHM_PER_SIGMA
from solvers.imaging.windows import Mask
from solvers.restoration.poisson.tuning import Tuning

_BANDS = 9
_RATIO = 8.0  # of one rung's weight to the next one's
_STRONGEST = 0.3  # times σ⁴: a stronger penalty would not converge
_ELONGATION = 2.5  # A microscope's blur is about so many times as deep as it is wide.


class BlurScale:
    """A kernel's size, and the filters that depend on it."""

    def __init__(self, kernel: Kernel) -> None:
        self.kernel = kernel
        self.sigmas = np.maximum(np.array(fwhm(kernel)) / FWHM_PER_SIGMA, 0.5)
        across = float(np.sqrt(self.sigmas[-2:].prod()))
        self.strongest = _STRONGEST * across**4
        deep = np.minimum(self.sigmas[:-2] / (_ELONGATION * across), 1) ** 2
        self.axis_weights = np.array([*deep, 1, 1], np.float32)
        """One over each axis's squared spacing, as far as the kernel's shape tells it."""

    def blurred(self, values: Floats, share: float = 1.0) -> Floats:
        return ndimage.gaussian_filter(values, share * self.sigmas, truncate=3)

    def local_mean(self, values: Floats) -> Floats:
        return ndimage.gaussian_filter(values, 2 * np.maximum(self.sigmas, 1.5), truncate=2.5)


def clear_bands(
    C: Floats, seen: Mask, variance: Floats, scale: BlurScale, tuning: Tuning
) -> Floats:
    """Counts, round each voxel, the bands that stand clear of the noise. It is not whole."""
    if not seen.all():
        near = scale.blurred(seen.astype(np.float32))
        C = np.where(seen, C, scale.blurred(C) / np.maximum(near, 1e-6))
    detail, passed = _detrended(C, scale)
    spectrum, count = fft.dctn(detail, overwrite_x=True), np.zeros(C.shape, np.float32)
    noise = np.maximum(scale.local_mean(variance * seen), 1e-12)
    power, roughness = _responses(scale, C.shape)
    for rung in range(_BANDS):
        band = _band(power, roughness, scale.strongest / _RATIO**rung)
        energy = scale.local_mean(np.square(fft.idctn(spectrum * band)) * seen)
        energy /= noise * max(float(np.mean(np.square(band * passed))), 1e-12)
        signal = np.square(np.clip(energy - 1, 0, 1e9))
        count += signal / (signal + np.float32(tuning.clear**2))
    return count


def steps_for(bands: float, scale: BlurScale, tuning: Tuning) -> int:
    """With momentum, n steps restore the frequencies that the kernel passes at about 1 / n."""
    power, roughness = _responses(scale, (32, 64, 64)[-scale.kernel.ndim :])
    band = np.square(_band(power, roughness, scale.strongest / _RATIO**bands))
    response = np.exp(band.ravel() @ np.log(power.ravel() + 1e-12) / (2 * band.sum() + 1e-30))
    return round(np.clip(tuning.patience / response, tuning.least_steps, tuning.most_steps))


def _band(power: Floats, roughness: Floats, weight: float) -> Floats:
    """The frequencies that a penalty of this weight lets half through."""
    band = power / (power + np.float32(weight) * roughness + np.float32(1e-20))
    band *= 1 - band
    return band * np.sqrt(band)


def _responses(scale: BlurScale, shape: tuple[int, ...]) -> tuple[Floats, Floats]:
    """The squared responses of the kernel and of the Laplacian, at the DCT's frequencies."""
    size = [2 * side - 1 for side in scale.kernel.shape]
    grid = [fft.next_fast_len(side, real=True) for side in size]
    power = fft.irfftn(np.abs(fft.rfftn(scale.kernel, grid)) ** 2, grid)
    power = power[np.ix_(*(np.arange(side) - side // 2 for side in size))]
    for side in shape:
        power = np.tensordot(power, _cosines(len(power), side), (0, 0))
        power = power.astype(np.float32) if power.shape == shape else power
    second = [
        weight * (np.array([-1, 2, -1]) @ _cosines(3, side)).astype(np.float32)
        for weight, side in zip(scale.axis_weights, shape, strict=True)
    ]
    return np.maximum(power, 0), np.square(reduce(np.add.outer, second))


def _cosines(taps: int, side: int) -> Floats:
    return np.cos(np.outer(np.arange(taps) - taps // 2, np.arange(side)) * np.pi / side)


def _detrended(C: Floats, scale: BlurScale) -> tuple[Floats, Floats]:
    """Takes off a local parabola, and gives that filter's response too.

    A slope that is mirrored at the border has a kink, which would pass for fine detail.
    """
    trend, responses = C, []
    for axis, (sigma, side) in enumerate(zip(scale.sigmas, C.shape, strict=True)):
        half = min(max(round(2 * sigma), 3), (side - 1) // 2)
        basis = np.vander(np.arange(-half, half + 1.0), 3)
        fit = basis @ np.linalg.pinv(basis)
        lines = np.moveaxis(trend, axis, 0)
        smooth = ndimage.correlate1d(lines, fit[half], 0)
        smooth[:half] = np.tensordot(fit[:half], lines[: len(fit)], 1)
        smooth[side - half :] = np.tensordot(fit[half + 1 :], lines[-len(fit) :], 1)
        trend = np.moveaxis(smooth, 0, axis)
        responses.append((fit[half] @ _cosines(len(fit), side)).astype(np.float32))
    return C - trend, 1 - reduce(np.multiply.outer, responses)
