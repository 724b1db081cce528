"""Bringing stars to a target width.

A bright star is restored to one or two pixels, whose shape tells only where it lay on the grid.
Each source is therefore spread along each axis by the variance that it lacks. That keeps its flux
and its place, and leaves alone what is wider than the target already.
"""

import math

import numpy as np
from scipy import ndimage

from solvers.blur.convolution import Floats

_LACKS = np.linspace(0, 1, 9)


def widened(X: Floats, sigmas: tuple[float, ...]) -> Floats:
    """Gives a copy in which no source is narrower than a Gaussian of these standard deviations."""
    for axis, sigma in enumerate(sigmas):
        if sigma < 0.1:
            continue
        # Points of known widths turn the measure of sharpness into the variance that is lacking.
        point = np.pad([1.0], math.ceil(8 * sigma) + 4)
        bends = (_bends(_diffused(point, 1 - lack, sigma, 0), sigma, 0) for lack in _LACKS)
        known = [fine.sum() / coarse.sum() for fine, coarse in bends]
        window = 1.5 * np.maximum(sigmas, 1)
        fine, coarse = (ndimage.gaussian_filter(e, window) for e in _bends(X, sigma, axis))
        lack = np.interp(fine / np.maximum(coarse, 1e-30), known, _LACKS).astype(np.float32)
        X = _diffused(X, np.delete(lack, -1, axis) / 2 + np.delete(lack, 0, axis) / 2, sigma, axis)
    return X


def _bends(X: Floats, sigma: float, axis: int) -> list[Floats]:
    """Gives the squared second differences at two scales. A smooth ground adds to neither."""
    bend = ndimage.correlate1d(X, [1, -2, 1], axis)
    scales = (max(sigma, 0.8), 2 * max(sigma, 0.8))
    return [np.square(ndimage.gaussian_filter1d(bend, scale, axis)) for scale in scales]


def _diffused(X: Floats, share: Floats | float, sigma: float, axis: int) -> Floats:
    """Adds this share of the variance σ² to each source, by steps of the heat equation."""
    count, before, X = math.ceil(2 * sigma**2), (slice(None),) * axis, X.copy()
    for _ in range(count):
        flow = np.diff(X, axis=axis) * (share * (sigma**2 / (2 * count)))
        X[*before, :-1] += flow
        X[*before, 1:] -= flow
    return X
