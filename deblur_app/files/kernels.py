"""Kernels in files: an image of a blurred point, a NumPy array, or a table."""

from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

from deblur_app.errors import UserError, naming
from deblur_app.files.atomic import atomic_write, check_writable
from deblur_app.files.background import without_background
from deblur_app.files.formats import IMAGE_ENDINGS, format_by_content
from deblur_app.files.opening import open_file
from deblur_app.files.picture import Picture
from deblur_app.files.reading import read_pictures
from deblur_app.files.tables import read_table
from deblur_app.files.writing import write_pictures
from solvers.blur.kernels import MAX_KERNEL_SIDE, Kernel, as_kernel

KERNEL_ENDINGS = (".csv", ".npy", ".png", ".tif", ".tiff")
"""Those that ``write_kernel`` takes."""
MAX_TEXT_BYTES = 64 << 20
_MAX_FILE_SIDE = 2 * MAX_KERNEL_SIDE  # an empty margin does not count towards the kernel's size


def read_kernel(path: Path | str) -> Kernel:
    """The file's kernel: its background removed, summing to 1, and of odd size about its centre."""
    path = Path(path)
    with naming(path):
        values, is_bottom_up = _values(path)
        _check_size(values.shape)
        if values.ndim == 2 and values.dtype.kind in "iuf" and np.isfinite(values).all():
            values = without_background(
                values.astype(np.float64), format_by_content(path) == "JPEG"
            )
        return as_kernel(values)[::-1].copy() if is_bottom_up else as_kernel(values)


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


def _values(path: Path) -> tuple[NDArray, bool]:
    """As they are stored, since that fixes an even kernel's centre, and whether upside down."""
    with open_file(path) as file:
        is_array = file.read(6) == b"\x93NUMPY"
    if is_array or path.suffix.lower() == ".npy":
        try:
            array = np.load(path, mmap_mode="r", allow_pickle=False)
        except (ValueError, EOFError) as error:
            raise ValueError("the file is cut short, or not a NumPy array of numbers") from error
        return np.atleast_2d(array.squeeze() if array.ndim > 2 else array), False
    if format_by_content(path) is None and path.suffix.lower() not in IMAGE_ENDINGS:
        return read_table(path, MAX_TEXT_BYTES), False
    pages = read_pictures(path)
    if len(pages) > 1:
        raise ValueError(f"a kernel is one picture, and this file has {len(pages)} pages")
    _check_size(pages.sizes[0])
    picture = pages[0]
    grey = np.atleast_3d(picture.pixels).mean(axis=2, dtype=np.float64)
    if picture.metadata.fits and picture.metadata.fits.is_bottom_up:
        return grey[::-1], True
    return (grey if picture.alpha is None else grey * picture.alpha), False


def _check_size(shape: tuple[int, ...]) -> None:
    if max(shape) > _MAX_FILE_SIDE:
        raise ValueError(
            f"at {'×'.join(map(str, shape))} it is too large for a kernel; "
            f"the limit is {MAX_KERNEL_SIDE} pixels a side"
        )
