"""Grids of kernels in files, and blurs that vary in recipes."""

import base64
import binascii
import math
import re
import zlib
from pathlib import Path
from typing import Any

from deblur_app.errors import naming
from deblur_app.files.masks import whole_sizes
from deblur_app.files.opening import open_file
from solvers.blur.field_kinds import MOST_STORED, GridBlur, PoseBlur

FIELDS = ("grid", "poses")
MOSAIC = re.compile(r"([1-9]\d{0,2})[x×]([1-9]\d{0,2}):(.+)", re.DOTALL)
"""What follows ``grid:`` in a SPEC."""
_CHANNELS = range(2, 5)  # a last axis this short is a volume's kernel for each channel


def read_grid(path: Path) -> GridBlur | None:
    """A NumPy file of rows×columns×h×w. None if the file is anything else."""
    import numpy as np

    with naming(path):
        with open_file(path) as file:
            if file.read(6) != b"\x93NUMPY":
                return None
        try:
            array = np.load(path, mmap_mode="r", allow_pickle=False)
        except (ValueError, EOFError):
            return None
        if array.ndim != 4 or array.shape[3] in _CHANNELS or array.shape[:2] == (1, 1):
            return None
        if array.shape[3] == 1 and array.shape[0] == 1:  # one kernel, as a network stores it
            return None
        return GridBlur.of_grid(array, str(path))


def read_mosaic(path: Path, rows: int, columns: int) -> GridBlur:
    """Reads one image or table of equal cells, each with a kernel in its middle, or a page each."""
    import numpy as np

    from deblur_app.files.background import without_background

    with naming(path):
        pages = _grey_pages(path, rows, columns)
        height, width = pages.shape[1:]
        if len(pages) not in (1, rows * columns):
            raise ValueError(
                f"a {rows}×{columns} grid needs one page, or one for each point, not {len(pages)}"
            )
        if len(pages) > 1:
            cells = pages.reshape(rows, columns, height, width)
        elif height % rows or width % columns:
            raise ValueError(
                f"{width}×{height} pixels do not divide into {rows} rows and {columns} columns"
            )
        else:
            cells = pages.reshape(rows, height // rows, columns, -1).swapaxes(1, 2)
        kernels = [[without_background(cell.astype(np.float64)) for cell in row] for row in cells]
        return GridBlur.of_grid(kernels, str(path), is_mosaic=True)


def _grey_pages(path: Path, rows: int, columns: int) -> Any:
    import numpy as np

    from deblur_app.files.kernel_stacks import read_array
    from deblur_app.files.reading import read_pictures

    if (array := read_array(path)) is None:
        pages = read_pictures(path)
        if len(set(pages.sizes)) > 1:
            raise ValueError("the grid's pages differ in size")
        return np.array([np.atleast_3d(page.pixels).mean(axis=2) for page in pages])
    if array.dtype.kind not in "biuf" or array.ndim not in (2, 3, 4) or not array.size:
        raise ValueError("a grid must be an array of real numbers with two, three or four axes")
    if array.ndim == 4 and array.shape[:2] != (rows, columns):
        raise ValueError(f"its grid is {array.shape[0]}×{array.shape[1]}, not {rows}×{columns}")
    return array.reshape(-1, *array.shape[-2:])


def field_entries(blur: object) -> dict[str, Any]:
    if isinstance(blur, PoseBlur):
        return {"poses": blur.poses}
    if isinstance(blur, GridBlur):
        values = base64.b64encode(zlib.compress(blur.values)).decode()
        return {"grid": {"shape": blur.shape, "values": values}}
    return {}


def field_from(entries: dict[str, Any]) -> GridBlur | PoseBlur | None:
    """The recipe's ``kernel`` is then only the middle one, and is made anew."""
    given = [name for name in FIELDS if entries.get(name) is not None]
    if not given:
        return None
    spec = entries["blur"]
    kind, _, source = spec.partition(":")
    if given == ["poses"] and spec == "kernel":
        return PoseBlur.of_poses(entries["poses"])
    if given != ["grid"] or kind not in ("kernel", "file", "grid"):
        raise ValueError(f"the field {given[-1]!r} does not go with the blur {spec!r}")
    mosaic = MOSAIC.fullmatch(source) if kind == "grid" else None
    shape, values = _unpacked(entries["grid"])
    return GridBlur.of_bytes(shape, values, mosaic[3] if mosaic else source, bool(mosaic))


def _unpacked(entry: Any) -> tuple[tuple[int, ...], bytes]:
    try:
        shape = whole_sizes(entry["shape"])
        if len(shape) == 4:
            most = 4 * min(math.prod(shape), MOST_STORED) + 1
            values = zlib.decompressobj().decompress(base64.b64decode(entry["values"]), most)
            if len(values) == 4 * math.prod(shape):
                return shape, values
    except (TypeError, KeyError, ValueError, binascii.Error, zlib.error):
        pass
    raise ValueError("the field 'grid' must have a shape of four numbers, and as many values")
