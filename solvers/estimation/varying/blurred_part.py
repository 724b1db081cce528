"""The blurred part of a picture that is sharp elsewhere, as a mask to offer."""

import math

import numpy as np
from scipy import ndimage

from solvers.estimation.scene.pyramid import Scene
from solvers.estimation.work import Work
from solvers.restoration.windows import Mask

_MOST_PIXELS = 700_000
_FINE, _COARSE = 0.6, 2.0  # pixels
_CELL = 4
_NEAR, _FAR = 2.0, 8.0  # cells
_FAINT = 0.004  # a gradient that is lost in the noise
_SHARP_EDGE = 0.6  # above a soft one, in the logarithm of fine over coarse energy
_APART = 0.25  # between the two parts
_LEAST_SHARE = 0.02
_WAYS = (1, 0), (0.7, 0.7), (0, 1), (0.7, -0.7)


def blurred_part(scene: Scene, shape: tuple[int, ...]) -> Work[Mask | None]:
    """Where edges, in the direction where they are softest, have little fine detail.

    Plain areas go with the edges round them. None unless the picture falls clearly into two parts.
    """
    fits = [s for s in scene.scales if math.prod(scene.shape_at(s)) <= _MOST_PIXELS]
    scale = min(fits, default=max(scene.scales))
    fine = yield from _energies(scene.plane(scale), _FINE)
    coarse = yield from _energies(scene.plane(scale), _COARSE)
    floor = _FAINT**2 + (scene.noise(scale) / 3) ** 2
    crispness = np.log((fine + floor) / (coarse + floor)).min(axis=0)
    weight = (coarse.min(axis=0) / (coarse.min(axis=0) + 4 * floor)) ** 2
    # Fine texture has far more than a sharp edge, and is no sharper.
    crispness = crispness.clip(max=np.quantile(crispness, 0.15) + _SHARP_EDGE)
    spread, mass = (
        ndimage.gaussian_filter(v, _NEAR) + 0.2 * ndimage.gaussian_filter(v, _FAR) + 1e-20
        for v in (crispness * weight, weight)
    )
    crispness = spread / mass
    level = float(np.average(crispness, weights=mass))
    for _ in range(12):  # two means
        soft = crispness < level
        if soft.all() or not soft.any():
            return None
        low, high = (np.average(crispness[part], weights=mass[part]) for part in (soft, ~soft))
        level = (low + high) / 2
    labels, _ = ndimage.label(ndimage.median_filter(soft, 5))
    sizes = np.bincount(labels.ravel())
    soft = (labels > 0) & (sizes[labels] > _LEAST_SHARE * labels.size)
    if high - low < _APART or not soft.any():
        return None
    rows, columns = (
        ((np.arange(side) - start) // (_CELL * scale)).clip(0, cells - 1)
        for side, start, cells in zip(shape, scene.corner, soft.shape, strict=True)
    )
    return soft[rows][:, columns]


def _energies(plane: np.ndarray, width: float) -> Work[np.ndarray]:
    """Of the gradient in each direction, round each cell."""
    down, across = np.gradient(ndimage.gaussian_filter(plane, width))
    rows, columns = (side // _CELL for side in plane.shape)
    energies = []
    for a, b in _WAYS:
        square = (a * down + b * across)[: rows * _CELL, : columns * _CELL] ** 2
        cells = square.reshape(rows, _CELL, columns, _CELL).mean(axis=(1, 3))
        energies.append(ndimage.gaussian_filter(cells, _NEAR))
        yield
    return np.array(energies)
