"""A camera's noise, from how the finest detail grows with brightness (a photon transfer curve).

Only the pixels' values count: not their type's range, nor how bright the brightest is.
"""

import math
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
from scipy.ndimage import uniform_filter

from solvers.blur.convolution import Floats

_ORDER = 4  # of the differences: blurred stars leave next to nothing in them
_SAMPLES = 1 << 19
_LEAST_IN_BIN = 24
_SHARES = (0.05, 0.15, 0.3, 0.5, 0.7, 0.85, 0.93, 0.97, 0.985, 0.993, 0.997, 0.999)


@dataclass(frozen=True)
class Transfer:
    """The variance at a value is ``variance + gain × (value − level)``."""

    level: float
    """The value of the picture's dark parts."""
    variance: float
    gain: float
    growth: float = 1.0
    """The variance that was measured in the brightest parts, over that in the dark ones."""

    def times(self, factor: float) -> "Transfer":
        return Transfer(self.level, factor * self.variance, factor * self.gain, self.growth)

    def at(self, value: Floats | float) -> Floats:
        return np.maximum(self.variance + self.gain * (np.asarray(value, float) - self.level), 0)


def patches(
    values: Any, hidden: np.ndarray | None = None, most: int = _SAMPLES, side: int = 128
) -> Floats:
    """Gives a stack of planes from all over a plane or a volume, NaN where it is hidden."""
    height, width = values.shape[-2:]
    side = 1024 if height * width <= 2 * most and values.ndim == 2 else side
    rows, columns = min(side, height), min(side, width)
    counts = [*values.shape[:-2], -(-height // rows), -(-width // columns)]
    while math.prod(counts) * rows * columns > most and max(counts) > 1:
        counts[int(np.argmax(counts))] -= 1
    ends = [*(n - 1 for n in values.shape[:-2]), height - rows, width - columns]
    starts = (np.linspace(0, end, n).astype(int) for end, n in zip(ends, counts, strict=True))
    boxes = [
        (*plane, slice(top, top + rows), slice(left, left + columns))
        for *plane, top, left in product(*starts)
    ]
    found = np.array(np.stack([values[at] for at in boxes]), np.float64)  # Dask reads them at once.
    found[~np.isfinite(found)] = np.nan
    if hidden is not None:
        found[np.stack([hidden[at] for at in boxes])] = np.nan
    return found


def finest_detail(planes: Floats) -> Floats:
    """Takes differences both ways, scaled to leave white noise as strong as it is."""
    if min(planes.shape[1:]) <= _ORDER:
        return np.empty((len(planes), 0, 0))
    return np.diff(np.diff(planes, _ORDER, axis=1), _ORDER, axis=2) / math.comb(2 * _ORDER, _ORDER)


def measure_transfer(planes: Floats, gain: float | None = None) -> Transfer:
    detail, half = finest_detail(planes), _ORDER // 2
    means = uniform_filter(np.nan_to_num(planes), (1, _ORDER + 1, _ORDER + 1))
    levels = means[:, half:-half, half:-half].ravel()
    squares = detail.ravel() ** 2
    is_noisy = squares > (2e-7 * levels) ** 2  # more than single precision's rounding
    if is_noisy.sum() < _LEAST_IN_BIN:
        seen = planes[np.isfinite(planes)]
        return Transfer(float(seen.min()) if seen.size else 0.0, 0.0, gain or 0.0)
    # Painted and clipped areas have no noise to measure; an empty one has had its chance.
    is_empty = np.isfinite(squares) & (np.abs(levels) <= 1e-12 * np.abs(levels).max())
    usable = is_noisy | is_empty
    # Whole numbers tie often, and rounding must not decide the bin that they fall in.
    keys = np.round(levels[usable] / np.abs(levels).max() * 32_749).astype(np.int16)
    order = np.argsort(keys, kind="stable")
    levels, squares = levels[usable][order], squares[usable][order]
    cuts = [0]
    for cut in (int(share * len(levels)) for share in _SHARES):
        if min(cut - cuts[-1], len(levels) - cut) >= _LEAST_IN_BIN:
            cuts.append(cut)
    level = np.array([part.mean() for part in np.split(levels, cuts[1:])])
    variance = np.array([_mean_square(part) for part in np.split(squares, cuts[1:])])
    return _fitted(level, variance, np.diff([*cuts, len(levels)]), gain)


def _mean_square(squares: Floats) -> float:
    """Leaves out what is beyond four standard deviations, such as a cosmic ray."""
    mean = squares.mean()
    for _ in range(6):
        mean = squares[squares <= 16 * mean].mean() or mean
    return float(mean)


def _fitted(level: Floats, variance: Floats, counts: np.ndarray, gain: float | None) -> Transfer:
    """Fits a line to the bins. The scene can only add to them, so those above it count less."""
    dark = int(np.searchsorted(np.cumsum(counts), 0.25 * counts.sum()))
    above, least = level - level[dark], 1e-3 * variance[variance > 0].min()
    error = np.hypot(np.sqrt(12 / counts), 0.03)  # about six neighbours share their pixels
    expected, slope = np.maximum(variance, least), gain or 0.0
    for _ in range(8):
        excess = np.maximum(variance / expected - 1, 0) / error
        weights = 1 / (expected * error) ** 2 / (1 + (excess / 2) ** 2)
        weights[variance == 0] = 0
        centre, mean = np.average([above, variance], axis=1, weights=weights)
        if gain is None and (spread := weights @ (above - centre) ** 2) > 0:
            slope = max(weights @ ((above - centre) * (variance - mean)) / spread, 0.0)
        base = max(mean - slope * centre, 0.0)
        expected = np.maximum(base + slope * above, np.maximum(variance / 4, least))
    growth = min(variance[-2:].min(), expected[-1]) / max(variance[dark], least)
    return Transfer(float(level[dark]), float(base), float(slope), float(growth))
