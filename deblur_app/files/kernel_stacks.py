"""Reading a kernel with all that its file holds: planes, channels and a pixel size."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from deblur_app.errors import naming
from deblur_app.files.background import without_background, without_offset
from deblur_app.files.formats import IMAGE_ENDINGS, format_by_content
from deblur_app.files.geometry import geometry_of
from deblur_app.files.opening import open_file
from deblur_app.files.picture import Picture
from deblur_app.files.reading import read_pictures
from deblur_app.files.spreads import MAX_VALUES, Spread, Voxel
from deblur_app.files.tables import read_table
from solvers.blur.kernels import MAX_KERNEL_SIDE, Kernel
from solvers.blur.kinds import MeasuredBlur
from solvers.blur.measured import RECENTRED, as_spread, centred_bead, is_in_corners, recentred

_MAX_TEXT_BYTES = 64 << 20
_MAX_FILE_SIDE = 2 * MAX_KERNEL_SIDE  # an empty margin does not count towards the kernel's size
_MOST_CHANNELS = 4  # of an array's last axis: any more are columns
_ALIKE = 0.015  # of the light: channels that differ by less are a grey kernel in a colour file


def read_blur(path: Path) -> MeasuredBlur:
    """A ``Spread``, unless one plane of taps says it all."""
    with naming(path):
        values, axes, voxel, is_bottom_up = _contents(path)
        if values.dtype.kind not in "biuf":
            raise ValueError(f"the kernel must be an array of real numbers, not {values.dtype}")
        parts = list(np.moveaxis(values, -1, 0)) if "C" in axes else [values]
        wrapped, is_jpeg = (
            [is_in_corners(part) for part in parts],
            format_by_content(path) == "JPEG",
        )
        if len(parts) > 1 and (is_jpeg or _are_one_colour(values)):
            parts, wrapped, axes = [values.mean(axis=-1)], [any(wrapped)], axes[:-1]
        kernels = [
            _cleaned(recentred(part) if is_wrapped else part, is_jpeg)
            for part, is_wrapped in zip(parts, wrapped, strict=True)
        ]
        kernels = [kernel[..., ::-1, :] for kernel in kernels] if is_bottom_up else kernels
        if axes == "YX" and not voxel and not any(wrapped):
            return MeasuredBlur.of(kernels[0], str(path))
        joined = stacked(kernels) if "C" in axes else kernels[0]
        notes: tuple[str, ...] = (RECENTRED,) * any(wrapped)
        if axes[0] == "Z" or (axes[0] == "P" and len(joined) > _MOST_CHANNELS):
            joined, moved = centred_bead(joined)
            notes += moved
        return Spread.holding(joined, axes, str(path), voxel, notes)


def stacked(kernels: list[Kernel]) -> Kernel:
    """Odd-sized kernels along a last axis, their centres together."""
    shape = np.max([kernel.shape for kernel in kernels], axis=0)
    padded = (np.pad(k, ((shape - k.shape) // 2)[:, None].repeat(2, 1)) for k in kernels)
    return np.stack(list(padded), axis=-1)


def _are_one_colour(values: NDArray) -> bool:
    """Whether the channels show one shape, or some are empty, as in a picture of a laser's spot."""
    light = values.reshape(-1, values.shape[-1]).astype(np.float64)
    light = np.maximum(light - np.median(light, axis=0), 0)
    totals = light.sum(axis=0)
    if not totals.min() > 0.02 * totals.max():
        return True
    shapes = light / totals
    return bool(np.abs(shapes - shapes.mean(axis=1, keepdims=True)).sum(axis=0).max() < _ALIKE)


def _cleaned(values: NDArray, is_jpeg: bool) -> Kernel:
    if values.dtype.kind != "b" and np.isfinite(values).all():
        taps = values.astype(np.float64)
        values = without_background(taps, is_jpeg) if taps.ndim == 2 else without_offset(taps)
    return as_spread(values)


def read_array(path: Path) -> NDArray | None:
    """Reads a NumPy file or a table. Returns None if the file is an image."""
    with open_file(path) as file:
        is_array = file.read(6) == b"\x93NUMPY"
    if is_array or path.suffix.lower() == ".npy":
        try:
            return np.load(path, mmap_mode="r", allow_pickle=False)
        except (ValueError, EOFError) as error:
            raise ValueError("the file is cut short, or not a NumPy array of numbers") from error
    if format_by_content(path) is None and path.suffix.lower() not in IMAGE_ENDINGS:
        return read_table(path, _MAX_TEXT_BYTES)
    return None


def _contents(path: Path) -> tuple[NDArray, str, Voxel | None, bool]:
    if (array := read_array(path)) is None:
        return _of_pages(path)
    return _of_array(np.atleast_2d(array.squeeze() if array.ndim > 2 else array))


def _of_array(values: NDArray) -> tuple[NDArray, str, None, bool]:
    _check_size(values.shape)
    _check_count(values.size)
    if values.ndim > 4 or not values.size:
        raise ValueError(
            f"a kernel is a 2-D array, or has planes and channels too; not {values.shape}"
        )
    three = "YXC" if values.shape[-1] <= _MOST_CHANNELS < values.shape[0] else "PYX"
    return values, ("YX", three, "ZYXC")[values.ndim - 2], None, False


def _of_pages(path: Path) -> tuple[NDArray, str, Voxel | None, bool]:
    """As they are stored, since that fixes an even kernel's centre, and whether upside down."""
    pages = read_pictures(path)
    _check_size(pages.sizes[0])
    _check_count(sum(width * height for width, height in pages.sizes))
    pictures = list(pages)
    if len({picture.pixels.shape for picture in pictures}) > 1:
        raise ValueError("the kernel's pages differ in size")
    metadata = pictures[0].metadata
    geometry, is_bottom_up = (
        geometry_of(metadata, len(pages)),
        bool(metadata.fits and metadata.fits.is_bottom_up),
    )
    if len(geometry.volumes) > geometry.channels:
        raise ValueError("a kernel has planes and channels, and this file has time points too")
    planes = np.stack([_lit(picture)[:: -1 if is_bottom_up else 1] for picture in pictures])
    values = np.concatenate([planes[list(volume.pages)] for volume in geometry.volumes], axis=-1)
    has_channels = values.shape[-1] > 1
    depth = "" if len(values) == 1 else "Z" if geometry.is_stated or has_channels else "P"
    values = values[slice(None) if depth else 0, ..., slice(None) if has_channels else 0]
    return values, depth + "YX" + "C" * has_channels, geometry.volumes[0].voxel, is_bottom_up


def _lit(picture: Picture) -> NDArray:
    pixels = np.atleast_3d(picture.pixels)
    return pixels if picture.alpha is None else pixels * picture.alpha[..., None]


def _check_size(shape: tuple[int, ...]) -> None:
    if max(shape) > _MAX_FILE_SIDE:
        raise ValueError(
            f"at {'×'.join(map(str, shape))} it is too large for a kernel; "
            f"the limit is {MAX_KERNEL_SIDE} pixels a side"
        )


def _check_count(count: int) -> None:
    if count > MAX_VALUES:
        raise ValueError(f"with {count:,} values it is too large for a kernel; crop it")
