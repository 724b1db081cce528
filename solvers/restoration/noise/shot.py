"""NoiseLevel that grows with brightness, as in a microscope's photon counts or in linear light."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter

from solvers.blur.convolution import Floats

_BINS = 8
_LEAST_SAMPLES = 25
_LEAST_CORRELATION = 0.85
_LEAST_VARIANCE = 0.25
_LEAST_GROWTH = 2.0  # of the variance, from the darkest bin to the brightest


@dataclass(frozen=True)
class ShotNoise:
    """The variance, relative to its mean, is ``base + slope × brightness``."""

    base: float
    slope: float

    def variance(self, plane: Floats, side: int = 8) -> Floats:
        """Gives the variance round each pixel, relative to the mean."""
        return np.maximum(self.base + self.slope * uniform_filter(plane, side), _LEAST_VARIANCE)

    def excess(self, plane: Floats) -> Floats:
        """Gives the relative variance where it is above the mean, and else 1."""
        return np.maximum(self.variance(plane), 1)


def find_shot_noise(patches: Floats) -> ShotNoise | None:
    """Fits how the finest detail, which is mostly noise, grows with brightness, if it does."""
    if min(patches.shape[1:]) < 16:
        return None
    above, middle, below = patches[:, :-2:2], patches[:, 1:-1:2], patches[:, 2::2]
    curve, total = above - 2 * middle + below, above + middle + below
    detail = np.abs(np.diff(curve, 2)[..., ::2]).ravel()
    brightness = (total[..., :-2:2] + total[..., 1:-1:2] + total[..., 2::2]).ravel() / 9
    if np.ptp(brightness) < 1e-6:
        return None
    bins = ((brightness - brightness.min()) * (0.999 * _BINS / np.ptp(brightness))).astype(int)
    counts = np.bincount(bins, minlength=_BINS)
    filled = counts >= _LEAST_SAMPLES
    counts = counts[filled]
    centres, spreads = (np.bincount(bins, v, _BINS)[filled] / counts for v in (brightness, detail))
    variances = spreads**2
    if len(counts) < 3 or variances[-2:].min() <= _LEAST_GROWTH * variances[0]:
        return None
    if np.corrcoef(centres, variances)[0, 1] < _LEAST_CORRELATION:
        return None
    slope, base = np.polyfit(centres, variances / np.average(variances, weights=counts), 1)
    return ShotNoise(float(base), float(slope))
