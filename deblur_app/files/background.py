"""Taking the background out of a photographed kernel.

A floor of 2 % over a frame that is mostly empty outweighs the blurred point itself.
"""

import numpy as np

from solvers.blur.kernels import Kernel

_MIN_SIDE = 7
_DARK = 0.4
"""The share of the peak under which a background is believed, however noisy."""
_CLEAR = 8.0
_NEGLIGIBLE = 1e-3
"""A background that holds less of the kernel's weight than this is left alone."""
_JPEG_RIPPLE = 0.025
"""Of the peak. It surrounds the point and does not reach the frame, so cannot be measured there."""


def without_background(values: Kernel, is_jpeg: bool = False) -> Kernel:
    """Subtract a flat, perhaps noisy floor. A kernel with none is returned as it is."""
    if min(values.shape) < _MIN_SIDE:
        return values
    frame, peak = _frame(values), values.max()
    level, upper = np.quantile(frame, [0.5, 0.7])
    if level > 0.9 * peak > 0 and values.min() < 0.5 * peak and frame.min() > 0.5 * peak:
        raise ValueError("the kernel is dark on a light background; invert it")
    # From below the level and from just above it: the point's own light may reach the frame,
    # and noise may have been cut off at zero.
    below = np.sqrt(2 * np.mean(np.minimum(frame - level, 0) ** 2))
    noise = max(below, (upper - level) / 0.524, is_jpeg * _JPEG_RIPPLE * peak)
    weight = (abs(level) + noise) * values.size
    is_dark = level + 3 * noise <= _DARK * peak
    # A camera's offset may be of any height, but the point stands clear of its noise.
    if (
        not (is_dark or 0 < _CLEAR * max(noise, 1e-6 * peak) < peak - level)
        or weight < _NEGLIGIBLE * values.sum()
    ):
        return values
    if noise <= 1e-6 * peak:
        return np.where(values - level > 1e-6 * peak, values - level, 0)
    if not (is_jpeg or _is_noise(values, noise)):
        return values
    return _above_noise(values - level, noise)


def without_offset(values: Kernel) -> Kernel:
    """The same for a stack. Its rim holds real light, except in the plane of focus."""
    from scipy import ndimage

    if min(values.shape[1:]) < _MIN_SIDE:
        return values
    frame = _frame(values[values.max(axis=(1, 2)).argmax()])
    level, local = np.median(frame), ndimage.uniform_filter(values, 3)
    noise = np.median(np.abs(np.diff(frame))) / 0.954
    # A kernel's own tail is far darker somewhere than it is on that rim.
    if level <= 0 or local.min() < 0.8 * level - noise or values.max() < level + _CLEAR * noise:
        return values
    if noise > level and values.min() >= 0:  # the offset has been taken off already
        return values
    light, local = values - level, local - level
    sure = local > 3.5 * noise / 27**0.5
    return np.where(sure, np.where(local > 3 * noise, light, local), 0).clip(0)


def _is_noise(values: Kernel, noise: float) -> bool:
    """Whether the edge is noise, rather than the smooth or symmetric tail of a clean kernel."""
    odd = values[1 - values.shape[0] % 2 :, 1 - values.shape[1] % 2 :]
    if any(np.abs(part - part[::-1, ::-1]).max() < 0.01 * noise for part in (values, odd)):
        return False
    inwards = np.concatenate([turned[1] - turned[0] for turned in _sides(values)])
    # A tail rises towards the middle all the way round; noise falls about as often.
    return bool((inwards < 0).sum() > 0.15 * (inwards > 0).sum())


def _sides(values: Kernel) -> list[Kernel]:
    """Views with each side in turn as the first row."""
    return [np.rot90(values, turns) for turns in range(4)]


def _frame(values: Kernel) -> Kernel:
    """The two outer rings of pixels, or the outermost alone if it is perfectly even."""
    outer, inner = (np.concatenate([side[ring] for side in _sides(values)]) for ring in (0, 1))
    return outer if np.ptp(outer) == 0 else np.concatenate([outer, inner])


def _above_noise(values: Kernel, noise: float) -> Kernel:
    """Keep each patch of light that is surely no noise, out to where it fades."""
    from scipy import ndimage

    local = ndimage.uniform_filter(values, 3)  # which has a third of the noise
    patches, _ = ndimage.label((local > 0.7 * noise) | (values > 3 * noise), np.ones((3, 3)))
    sure = np.unique(patches[(values > 5.5 * noise) | (local > 2 * noise)])
    return np.where(np.isin(patches, sure), np.maximum(values, 0), 0)
