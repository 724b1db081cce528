"""How far a kernel reaches, along each axis of a plane or a volume."""

import numpy as np
from numpy.typing import ArrayLike

from solvers.blur.kernels import Kernel
from solvers.blur.measured import as_spread

_CORE = 0.02  # of the peak


def reach(kernel: Kernel, share: float) -> tuple[int, ...]:
    """The distances from the centre within which lies this share of the light."""
    reaches = []
    for axis, side in enumerate(kernel.shape):
        profile = np.abs(np.moveaxis(kernel, axis, 0)).reshape(side, -1).sum(axis=1)
        held = np.cumsum(np.bincount(np.abs(np.arange(side) - side // 2), profile))
        reaches.append(int(np.searchsorted(held, share * held[-1] * (1 - 1e-12))))
    return tuple(reaches)


def core(kernel: Kernel, height: float = _CORE) -> tuple[int, ...]:
    """The distances from the centre beyond which the kernel is under this share of its peak."""
    bright = np.nonzero(kernel >= height * kernel.max())
    return tuple(int(np.abs(at - n // 2).max()) for at, n in zip(bright, kernel.shape, strict=True))


def width(kernel: Kernel) -> int:
    """About the full width at half height, across the picture: odd, and at least 3."""
    return max(2 * max(core(kernel, 0.5)[-2:]) + 1, 3)


def fwhm(kernel: Kernel) -> tuple[float, ...]:
    """The full width at half height along each axis, to a fraction of a pixel."""
    widths = []
    for axis in range(kernel.ndim):
        outline = np.pad(np.moveaxis(kernel, axis, 0).reshape(kernel.shape[axis], -1).max(1), 1)
        first, last = np.flatnonzero(outline >= (half := outline.max() / 2))[[0, -1]]
        before = (outline[first] - half) / (outline[first] - outline[first - 1])
        after = (outline[last] - half) / (outline[last] - outline[last + 1])
        widths.append(float(last - first + before + after))
    return tuple(widths)


def cropped(kernel: Kernel, reaches: tuple[int, ...]) -> Kernel:
    """The middle of an odd-sized kernel, scaled to sum 1."""
    spans = zip(kernel.shape, reaches, strict=True)
    part = kernel[tuple(slice(max(n // 2 - r, 0), n // 2 + r + 1) for n, r in spans)]
    return part / part.sum()


def overlap(kernel: ArrayLike) -> tuple[int, ...]:
    """The margin along each axis that a chunk needs, to be restored as it is within the whole.

    >>> import solvers
    >>> overlap(solvers.blur_kernel("gaussian:sigma=2"))
    (20, 20)
    """
    taps = as_spread(kernel)
    # The light that a voxel gets from outside, and what its neighbours' errors pass on to it.
    return tuple(
        far + 2 * near + 6 for far, near in zip(reach(taps, 0.95), core(taps), strict=True)
    )
