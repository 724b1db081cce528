"""Extending a measured star with fitted wings.

A kernel that ends where its noise begins has an edge, which leaves a ring round every bright star.
"""

import numpy as np
import scipy
from scipy import ndimage

from solvers.blur.convolution import Floats
from solvers.blur.kernels import Kernel

_FAINTEST = 3e-6  # of the peak
_MOST_REACH = 12  # widths
_LEAST_BETA = 2.0  # Wider wings than the atmosphere gives are a galaxy under the stars.
_MOST_MISFIT = 0.3  # of the light: a trail or a ring is no Moffat profile
_TRUSTED = 10  # times the noise


def with_wings(star: Floats, widths: Floats, most_reach: int) -> Kernel | None:
    """Keeps the star where it is well above its noise, and continues it as Moffat's profile.

    ``star`` may lie on an unknown level. Gives None if the profile does not describe it.
    """
    star, far = star / star.max(), np.array(star.shape) // 2
    local = ndimage.uniform_filter(star, 3)
    outer = _distances(far, widths) > 2
    if outer.sum() < 20:
        return None
    noise = 1.5 * np.median(np.abs(star - ndimage.uniform_filter(star, 7))[outer]) + _FAINTEST
    # Errors count relative to the brightness, so that the wings weigh as much as the core.
    tolerance = noise + 0.05 * np.abs(local)

    def misfit(p: Floats) -> Floats:
        return np.ravel((_moffat(far, *p[1:]) + p[0] - star) / tolerance)

    start = [0, 1, 0.3, *np.log(widths), 0, 0, 0]
    bounds = np.array([[-np.inf] * 8, [np.inf] * 8])
    bounds[:, 2] = 0.01, 1 / _LEAST_BETA
    bounds[:, 3:5] = np.log(widths) + np.array([[-1], [1]])
    bounds[:, 5] = -0.9, 0.9
    level, *fitted = scipy.optimize.least_squares(misfit, start, bounds=bounds, loss="soft_l1").x
    star, near = star - level, _moffat(far, *fitted)
    if np.abs(star - near)[~outer].sum() > _MOST_MISFIT * near.sum():
        return None
    reach = np.maximum(min(int(_MOST_REACH * widths.max()), most_reach), far)
    kernel = _moffat(reach, *fitted)
    # The measurement hands over gradually, as it sinks into the noise or nears its own edge.
    clear = np.maximum(near, local - level - 3 * noise) / (_TRUSTED * noise)
    share = np.clip(2 * clear - 1, 0, 1) * np.clip(4 - 4 * _distances(far, far), 0, 1)
    kernel[*map(slice, reach - far, reach + far + 1)] += share * (star - near)
    rim = max(kernel[[0, -1]].max(), kernel[:, [0, -1]].max(), _FAINTEST)
    return np.maximum(kernel - rim, 0)


def _distances(far: np.ndarray, units: Floats) -> Floats:
    down, right = np.ogrid[-far[0] : far[0] + 1, -far[1] : far[1] + 1]
    return np.hypot(down / units[0], right / units[1])


def _moffat(far: np.ndarray, peak: float, wings: float, *ellipse: float) -> Floats:
    """``wings`` is 1/β. The ellipse is the logarithms of two full widths, a skew and a centre."""
    tall, wide, skew, row, column = ellipse
    down, right = np.ogrid[-far[0] : far[0] + 1, -far[1] : far[1] + 1]
    y, x = 2 * (down - row) / np.exp(tall), 2 * (right - column) / np.exp(wide)
    return peak * (1 + (2**wings - 1) * (y**2 + x**2 + 2 * skew * x * y)) ** (-1 / wings)
