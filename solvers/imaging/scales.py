"""Moves pictures, masks and kernels between the image's own size and a reduced working scale.

At scale s a pixel is s of the image's pixels wide, and s is a power of two.
"""

import math

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from solvers.blur.convolution import Floats
from solvers.blur.kernels import Kernel
from solvers.imaging.filling import fill_from_nearest
from solvers.imaging.windows import Mask, Window, shape_of

_IMAGE_LOBES, _KERNEL_LOBES = 3, 4  # of the Lanczos filters
_SCREEN_PIXELS = 1_400_000


def screen_scale(shape: tuple[int, ...]) -> int:
    """Returns the scale at which an image is about as large as it is when fitted to a screen."""
    return 2 ** max(math.ceil(math.log(shape[0] * shape[1] / _SCREEN_PIXELS, 4)), 0)


def covering(window: Window, scale: int) -> Window:
    """Returns the pixels at this scale that cover a window of the image."""
    rows, columns = (slice(span.start // scale, -(-span.stop // scale)) for span in window)
    return rows, columns


def reduced(planes: NDArray, scale: int, hidden: Mask | None = None) -> Floats:
    """Reduces a stack of planes. A side that the scale does not divide is rounded up.

    Hidden pixels first take the colour of their neighbours, so that theirs does not spread.
    """
    if hidden is not None:
        planes = planes.astype(np.float32)
        fill_from_nearest(planes, hidden, 0)
    if scale == 1:
        return np.asarray(planes, np.float32)

    def smaller(plane: NDArray) -> Floats:
        # Means are quick, and down to twice the final size they lose next to nothing.
        means = np.asarray(Image.fromarray(plane.astype(np.float32)).reduce(scale // 2))
        even = Image.fromarray(np.pad(means, [(0, side % 2) for side in means.shape], "edge"))
        return np.asarray(
            even.resize((even.width // 2, even.height // 2), Image.Resampling.LANCZOS)
        )

    return np.stack([smaller(plane) for plane in planes])


def enlarged(
    planes: Floats, scale: int, window: Window, method: Image.Resampling = Image.Resampling.LANCZOS
) -> Floats:
    """Returns a window, in the image's own pixels, of a stack of planes that are at this scale."""
    if scale == 1:
        return planes[:, *window]
    top, left = (max(span.start // scale - _IMAGE_LOBES, 0) for span in window)
    bottom, right = (span.stop // scale + _IMAGE_LOBES + 1 for span in window)
    rows, columns = window
    box = (
        columns.start / scale - left,
        rows.start / scale - top,
        columns.stop / scale - left,
        rows.stop / scale - top,
    )
    height, width = shape_of(window)
    parts = (
        Image.fromarray(np.ascontiguousarray(plane[top:bottom, left:right])) for plane in planes
    )
    return np.stack([np.asarray(part.resize((width, height), method, box)) for part in parts])


def reduced_kernel(kernel: Kernel, scale: int) -> Kernel:
    """Returns the kernel that does to the reduced image what this one does to the whole."""
    if scale == 1:
        return kernel
    for _ in range(2):
        reach = len(kernel) // 2
        coarse = math.ceil(reach / scale) + _KERNEL_LOBES
        offsets = np.arange(-coarse, coarse + 1)[:, None] - np.arange(-reach, reach + 1) / scale
        weights = np.sinc(offsets) * np.sinc(np.clip(offsets / _KERNEL_LOBES, -1, 1))
        kernel = (weights @ kernel).T
    return kernel / kernel.sum()
