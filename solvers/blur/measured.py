"""Kernels as people have them: of a plane or a volume, off centre, or at another pixel size."""

import math

import numpy as np
from numpy.typing import ArrayLike

from solvers.blur.kernels import MAX_KERNEL_SIDE, Kernel, as_kernel

RECENTRED = "the kernel's peak was in its corners, as FFT code saves it, and has been recentred"


def as_spread(values: ArrayLike) -> Kernel:
    """``as_kernel``, for a plane or a volume."""
    given = np.asarray(values)
    if given.ndim != 3:
        return as_kernel(given)
    if given.dtype.kind not in "biuf" or given.size == 0:
        raise ValueError(f"the kernel must hold real numbers, not {given.dtype} {given.shape}")
    if not np.isfinite(given).all():
        raise ValueError("the kernel contains NaN or infinity")
    kernel = np.pad(given.astype(np.float64), [(0, 1 - side % 2) for side in given.shape])
    if kernel.sum() <= 1e-6 * np.abs(kernel).sum():
        raise ValueError("the kernel's values must add up to more than zero")
    return kernel / kernel.sum()


def stacked(kernels: list[Kernel]) -> Kernel:
    """Joins odd-sized kernels along a last axis, with their centres together."""
    shape = np.max([kernel.shape for kernel in kernels], axis=0)
    padded = (np.pad(k, ((shape - k.shape) // 2)[:, None].repeat(2, 1)) for k in kernels)
    return np.stack(list(padded), axis=-1)


def is_in_corners(values: np.ndarray) -> bool:
    """Whether the light lies round index 0, wrapping to the far ends, and the middle is dark.

    A ring or a streak that touches its frame is dark in the corners, or bright in the middle.
    """
    axes = [axis for axis, side in enumerate(values.shape) if side >= 5]
    if not axes or values.dtype.kind not in "iuf" or not np.isfinite(values).all():
        return False
    light = values - np.float64(values.min())
    first = tuple(0 if axis in axes else slice(None) for axis in range(values.ndim))
    if light[first].max() <= 0.1 * light.max():
        return False
    light = np.maximum(light - 0.1 * light.max(), 0)
    wraps = False
    for axis in axes:
        side = values.shape[axis]
        profile = np.moveaxis(light, axis, 0).reshape(side, -1).sum(axis=1)
        if profile @ np.cos(2 * np.pi * np.arange(side) / side) < 0.3 * profile.sum():
            return False
        if profile[side // 2] > 0.05 * profile.max():
            return False
        wraps |= profile[-1] > 0.3 * profile[1] and profile[1] > 0
    return bool(wraps)


def recentred(values: np.ndarray) -> np.ndarray:
    """Undo ``ifftshift``. An axis too short to judge is shifted if its peak is first."""
    peak = np.unravel_index(values.argmax(), values.shape)
    axes = [axis for axis, side in enumerate(values.shape) if side >= 5 or peak[axis] == 0]
    return np.fft.fftshift(values, axes)


def peak_offset(kernel: Kernel) -> tuple[int, ...]:
    """How many pixels a spot's peak lies from the kernel's centre, or zeros if it is under two.

    Writers disagree by one pixel on the centre of an even size, and a streak has no one peak.
    """
    bright = np.argwhere(kernel >= 0.5 * kernel.max())
    middle = np.average(bright, axis=0, weights=kernel[*bright.T])
    offset = np.round(middle).astype(int) - np.array(kernel.shape) // 2
    return tuple(offset.tolist()) if np.abs(offset).max() > 1 else (0,) * kernel.ndim


def centred_bead(stack: Kernel) -> tuple[Kernel, tuple[str, ...]]:
    """A Z×H×W or Z×H×W×C kernel padded so that its peak is central, and a note if it moved.

    Channels move together, since the shift between them is part of the blur.
    """
    offset = peak_offset(stack if stack.ndim == 3 else stack.sum(axis=-1))
    if not any(offset):
        return stack, ()
    widths = [(max(-2 * n, 0), max(2 * n, 0)) for n in offset] + [(0, 0)] * (stack.ndim - 3)
    moved = "{}, {} and {} voxels".format(*offset)
    note = f"the bead lay {moved} from the kernel's centre along z, y and x, and was recentred"
    return np.pad(stack, widths), (note,)


def resample_kernel(kernel: ArrayLike, scale: float | tuple[float, ...]) -> Kernel:
    """The kernel at the image's pixel size. ``scale`` is its own over that, or one for each axis.

    Each new pixel takes the light that falls on it, so the sum and the centre stay.

    >>> resample_kernel([[1, 1, 1, 1, 1, 1, 1, 1, 1]], (1, 1 / 3)).round(3)
    array([[0.333, 0.333, 0.333]])
    """
    from scipy.interpolate import PchipInterpolator

    values = as_spread(kernel)
    scales = np.atleast_1d(np.asarray(scale, float))
    if scales.shape not in ((1,), (values.ndim,)) or not np.all((scales > 0) & (scales < np.inf)):
        raise ValueError(
            f"the kernel's scale must be above zero: one number, or {values.ndim}, not {scale}"
        )
    for axis, factor in enumerate(np.broadcast_to(scales, values.ndim).tolist()):
        side = values.shape[axis]
        far = max(math.ceil(side * factor / 2 - 0.5 - 1e-9), 0)
        if 2 * far + 1 > MAX_KERNEL_SIDE or values.size // side * far > 1 << 26:
            raise ValueError(f"at a scale of {factor:g} the kernel would be too large")
        if factor != 1:
            before = [(int(each == axis), 0) for each in range(values.ndim)]
            held = np.pad(values, before).cumsum(axis)
            edges = ((np.arange(-far, far + 2) - 0.5) / factor + side / 2).clip(0, side)
            values = np.diff(PchipInterpolator(np.arange(side + 1), held, axis)(edges), axis=axis)
    return as_spread(values)
