"""Kernels in files: an image of a blurred point, a NumPy array, or a table."""

from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from deblur_app.errors import UserError
from deblur_app.files.atomic import atomic_write, check_writable
from deblur_app.files.background import without_background
from deblur_app.files.kernel_stacks import read_blur
from deblur_app.files.picture import Picture
from deblur_app.files.spreads import Spread
from deblur_app.files.writing import write_pictures
from solvers.blur.kernels import Kernel

KERNEL_ENDINGS = (".csv", ".npy", ".png", ".tif", ".tiff")
"""Those that ``write_kernel`` takes."""


def read_kernel(path: Path | str) -> Kernel:
    """One plane of taps: its background removed, summing to 1, and of odd size about its centre."""
    blur = read_blur(Path(path))
    if isinstance(blur, Spread) and blur.axes[0] != "Y":
        raise UserError(f"{path}: a 2-D kernel is needed here, and this has {blur.shape[0]} planes")
    return blur.kernel()


def check_kernel_destination(path: Path, overwrite: bool = False) -> None:
    if path.suffix.lower() not in KERNEL_ENDINGS:
        raise UserError(f"{path}: a kernel's file name must end in .csv, .npy, .png or .tif")
    check_writable(path, overwrite)


def write_kernel(path: Path | str, kernel: ArrayLike, overwrite: bool = False) -> None:
    """CSV and NumPy files hold the kernel exactly, TIFF as float32, and PNG to 16 bits."""
    path, values = Path(path), np.asarray(kernel, np.float64)
    check_kernel_destination(path, overwrite)
    ending = path.suffix.lower()
    if ending == ".png":
        if values.min() < 0:
            raise UserError(f"{path}: PNG cannot hold this kernel's negative values; use .csv")
        values = np.rint(values / values.max() * 65535)
    if _seems_to_have_background(values):
        values = np.pad(values, 1)  # an empty frame shows that the faint parts are meant
    if ending in (".csv", ".npy"):
        with atomic_write(path, overwrite) as file:
            if ending == ".npy":
                np.save(file, values)
            else:
                # Always with a point, so that "0,1" cannot be taken for a decimal comma.
                np.savetxt(file, values, fmt="%.17e", delimiter=",")
    else:
        samples = values.astype(np.uint16 if ending == ".png" else np.float32)
        write_pictures(path, [Picture.from_array(samples)], overwrite)


def _seems_to_have_background(values: Kernel) -> bool:
    try:
        return not np.array_equal(without_background(values), values)
    except ValueError:
        return True
