"""Reading FITS through astropy: the science image a plane at a time, and all else as bytes."""

import gzip
import math
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from astropy.io import fits
from astropy.utils.exceptions import AstropyWarning
from numpy.typing import NDArray

from deblur_app.files.codecs.page import Decoded, StoredPage, Unsupported
from deblur_app.files.picture import FitsPlane, Metadata

_BLOCK = 2880
_GZIP = b"\x1f\x8b"
_MOST_FLAGS = 64
_USUAL = 0.7
_UPSIDE_DOWN = 4
"""As EXIF would say it."""


@dataclass(frozen=True)
class _Image:
    """One header and data unit that is to be restored."""

    index: int
    planes: int
    is_colour: bool
    before: tuple[int, int]
    """The bytes between it and the one before."""
    after: tuple[int, int]
    """The rest of the file, if it is the last."""


def pages(path: Path) -> list[StoredPage]:
    with _opened(path) as units:
        spans = [_span(units, index) for index in range(len(units))]
        _check_complete(path, units)
        chosen, notes = _science_images(units)
        images, shapes, position = [], [], 0
        for index in chosen:
            header, (start, end) = units[index].header, spans[index]
            *depth, height, width = units[index].shape
            is_colour = depth == [3] and header.get("CTYPE3", "RGB").strip() in ("RGB", "")
            rest = end, spans[-1][1] if index == chosen[-1] else end
            planes = 1 if is_colour else math.prod(depth)
            images.append(_Image(index, planes, is_colour, (position, start), rest))
            shapes.append((width, height, 3 if is_colour else 1))
            position = end
    total = sum(image.planes for image in images)
    return [
        StoredPage(*shape, partial(_decode, path, image, plane, total, notes))
        for image, shape in zip(images, shapes, strict=True)
        for plane in range(image.planes)
    ]


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    # We check for damage ourselves. catch_warnings would be tidier, but is not safe in threads.
    warnings.filterwarnings("ignore", category=AstropyWarning, module=r"astropy\.io\.fits")
    with (
        path.open("rb") as file,
        fits.open(file, memmap=False, do_not_scale_image_data=True) as units,
    ):
        yield units


def _span(units: Any, index: int) -> tuple[int, int]:
    info = units[index].fileinfo()
    return info["hdrLoc"], info["datLoc"] + info["datSpan"]


def _check_complete(path: Path, units: Any) -> None:
    """astropy only warns. The last block's padding is often missing, and no loss."""
    _, end = _span(units, -1)
    start = units[-1].fileinfo()["datLoc"]
    is_tiled = isinstance(units[-1], fits.CompImageHDU)  # whose size is that of the image
    needed = end - _BLOCK + 1 if is_tiled else start + units[-1].size
    if not _bytes(path, (needed - 1, needed)):
        raise EOFError
    if _bytes(path, (end, end + 8)) == b"XTENSION":  # a header that astropy could not finish
        raise EOFError


def _science_images(units: Any) -> tuple[list[int], tuple[str, ...]]:
    """Those called SCI, or else the first and its namesakes; not errors, masks and weights."""
    images = {
        index: unit.name
        for index, unit in enumerate(units)
        if unit.is_image and len(unit.shape) > 1 and all(unit.shape)
    }
    if not images:
        raise Unsupported("this FITS file holds no image, only tables or spectra")
    name = "SCI" if "SCI" in images.values() else next(iter(images.values()))
    chosen = [index for index, each in images.items() if each == name]
    if not name and len(chosen) > 1:
        chosen = [index for index in chosen if not _holds_flags(units[index])] or chosen[:1]
    others = dict.fromkeys(each or "unnamed" for at, each in images.items() if at not in chosen)
    notes = [f"its other images ({', '.join(others)}) were not restored"] if others else []
    if any(isinstance(units[index], fits.CompImageHDU) for index in chosen):
        notes.append("its tile compression was taken off")
    return chosen, tuple(notes)


def _holds_flags(unit: Any) -> bool:
    """A mask has a few values, and most of its pixels have the same one."""
    plane = unit.section[*[0] * (len(unit.shape) - 2), :, :]
    _, counts = np.unique(plane, return_counts=True)
    return len(counts) <= 2 or (len(counts) <= _MOST_FLAGS and counts.max() > _USUAL * plane.size)


def _decode(path: Path, image: _Image, plane: int, total: int, notes: tuple[str, ...]) -> Decoded:
    with _opened(path) as units:
        unit = units[image.index]
        header = _header(path, unit)
        if image.is_colour:
            stored = np.moveaxis(unit.section[:, :, :], 0, 2)
        else:
            where = np.unravel_index(plane, unit.shape[:-2])
            stored = unit.section[*map(int, where), :, :]
    samples, no_data = _physical(stored.astype(stored.dtype.newbyteorder("=")), header)
    if samples.dtype.kind == "f" and stored.dtype.kind != "f":
        notes += ("its scaled integers (BSCALE, BZERO) became floating-point values",)
    is_bottom_up = str(header.get("ROWORDER", "")).strip().upper() != "TOP-DOWN"
    place = FitsPlane(
        header.tostring(),
        plane,
        image.planes,
        total,
        is_bottom_up,
        before=_bytes(path, image.before) if plane == 0 else b"",
        after=_bytes(path, image.after) if plane == image.planes - 1 else b"",
    )
    orientation = _UPSIDE_DOWN if is_bottom_up else 1
    pattern = str(header.get("BAYERPAT", "")).strip().upper() if samples.ndim == 2 else ""
    is_mosaic = sorted(pattern) == list("BGGR") and min(samples.shape) > 1
    if len(pattern) > 4 and set(pattern) == set("RGB"):
        notes += ("its colour filter pattern is not Bayer's, so its colours were mixed",)
    metadata = Metadata(fits=place, no_data=no_data)
    return Decoded(samples, None, metadata, orientation, notes=notes, is_mosaic=is_mosaic)


def _header(path: Path, unit: Any) -> fits.Header:
    """With a space for each character that FITS forbids, and astropy would refuse to write."""
    if isinstance(unit, fits.CompImageHDU):
        return unit.header.copy()
    stored = _bytes(path, (unit.fileinfo()["hdrLoc"], unit.fileinfo()["datLoc"]))
    return fits.Header.fromstring(re.sub(rb"[^ -~]", b" ", stored))


def _physical(stored: NDArray, header: fits.Header) -> tuple[NDArray, float | None]:
    """The values that the samples stand for, and the one that means none."""
    scale, zero = header.get("BSCALE", 1), header.get("BZERO", 0)
    blank = header.get("BLANK") if stored.dtype.kind != "f" else None
    blank = blank if isinstance(blank, int) else None
    if (scale, zero) == (1, 0):
        return stored, blank
    half = 2 ** (8 * stored.itemsize - 1)
    if (scale, zero, stored.dtype.kind) in ((1, half, "i"), (1, -half, "u")):
        # FITS has no unsigned words or signed bytes, and shifts them instead.
        shifted = stored.view(f"u{stored.itemsize}") ^ half
        kind = "u" if zero > 0 else "i"
        return shifted.view(f"{kind}{stored.itemsize}"), None if blank is None else blank + int(
            zero
        )
    values = stored.astype(np.float64) * scale + zero
    if blank is not None:
        values[stored == blank] = np.nan
    return values.astype(np.float64 if stored.itemsize > 4 else np.float32), None


def _bytes(path: Path, span: tuple[int, int]) -> bytes:
    start, end = span
    if start == end:
        return b""
    with path.open("rb") as file:
        is_zipped = file.read(2) == _GZIP
    with gzip.open(path) if is_zipped else path.open("rb") as file:
        file.seek(start)
        return file.read(end - start)
