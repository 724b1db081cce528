"""What is settled once for a whole plane or volume of counts, so that its tiles agree."""

import math
from dataclasses import dataclass

import numpy as np

from solvers.blur.convolution import Floats
from solvers.blur.extent import cropped, reach, width
from solvers.blur.kernels import Kernel
from solvers.restoration.poisson.background import Background, field_under, level_under
from solvers.restoration.poisson.camera import Transfer, measure_transfer, patches
from solvers.restoration.settings import RestoreSettings
from solvers.restoration.weights.photons import PhotonWeights

_MOST_SHIFT = 15.0
"""Standard deviations. Light grows by its share of the shift a step: more would stall it."""
_LEAST_SHIFT = 0.5  # photons: an empty pixel's variance is not known to be zero
_PRECISION = 1e-4  # of the mean light: single precision cannot make use of cleaner data


@dataclass(frozen=True)
class Channel:
    values: np.ndarray
    hidden: np.ndarray | None
    kernel: Kernel
    transfer: Transfer
    background: Background
    floor: float
    """No light at all."""
    ceiling: float | None
    """Where the sensor was full, if it was."""

    @classmethod
    def of(
        cls,
        values: np.ndarray,
        hidden: np.ndarray | None,
        kernel: Kernel,
        settings: RestoreSettings,
        full_scale: float,
    ) -> "Channel":
        spans = zip(reach(kernel, 0.9995), values.shape, strict=True)
        kernel = cropped(kernel, tuple(min(far, side) for far, side in spans))
        sample = patches(values, hidden)
        transfer = _transfer(sample, settings, full_scale)
        if settings.background is not None:
            cells = np.array([[settings.background]], float)
        elif values.ndim == 2:
            cells = field_under(values, hidden, transfer, width(kernel))
        else:  # the haze from other planes is smooth too, and must not be taken for it
            cells = np.array([[level_under(sample, transfer, max(width(kernel), 7))]])
        floor = settings.offset
        if floor is None:
            # Where the sky has been subtracted, zero is no longer the least that there can be.
            is_below = transfer.level < -math.sqrt(transfer.variance)
            floor = float(cells.min()) if is_below or settings.background is not None else 0.0
            floor = min(floor, 0.0)
        background = Background(np.maximum(cells, floor), values.shape)
        return cls(values, hidden, kernel, transfer, background, floor, _ceiling(values, hidden))

    @property
    def noise(self) -> float:
        """The standard deviation in the dark parts."""
        level = max(float(np.median(self.background.cells)), self.transfer.level)
        return math.sqrt(self.transfer.at(level))

    def photon(self, light: Floats) -> float:
        """What is taken for one. Data with no noise has the least that its ``light`` allows."""
        gain = max(self.transfer.gain, self.noise / _MOST_SHIFT)
        return gain or _PRECISION * float(np.abs(light).mean()) or 1e-30

    def weights(self, background: Floats, photon: float) -> PhotonWeights:
        variance = self.transfer.at(background) / photon**2
        return PhotonWeights(np.maximum(variance, _LEAST_SHIFT).astype(np.float32))


def _transfer(sample: Floats, settings: RestoreSettings, full_scale: float) -> Transfer:
    """What was given, and the rest as measured."""
    gain, offset, read = settings.gain, settings.offset, settings.read_noise
    if gain is not None and offset is not None and read is not None:
        return Transfer(offset, read**2, gain)
    found = measure_transfer(sample, gain)
    if settings.noise is not None:
        variance = (settings.noise * full_scale) ** 2
        scaled = found.gain * variance / found.variance if found.variance else found.gain
        return Transfer(found.level, variance, gain or scaled)
    if offset is not None and read is not None:
        lit = found.level - offset > math.sqrt(found.variance)
        gain = max(found.variance - read**2, 0) / (found.level - offset) if lit else found.gain
        return Transfer(offset, read**2, gain)
    least = (read or 0) ** 2 + (0 if offset is None else (gain or 0) * (found.level - offset))
    return Transfer(found.level, max(found.variance, least), found.gain)


def _ceiling(values: np.ndarray, hidden: np.ndarray | None) -> float | None:
    """The highest value, if more pixels have it than have the values just below."""
    seen = np.isfinite(values) if hidden is None else np.isfinite(values) & ~hidden
    if not seen.any():
        return None
    highest = float(values.max(where=seen, initial=values.flat[seen.argmax()]))
    at_top = int(np.count_nonzero((values == highest) & seen))
    near_top = int(np.count_nonzero((values >= highest - 0.01 * abs(highest)) & seen))
    return highest if max(near_top - at_top, 2) < at_top < 0.5 * seen.sum() else None
