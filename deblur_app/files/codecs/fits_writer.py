"""Writing FITS a plane at a time, between the input's other extensions, which stay as they are."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import BinaryIO

import numpy as np
from astropy.io import fits
from numpy.typing import NDArray

from deblur_app.files.codecs import fits_checksum
from deblur_app.files.codecs.encodable import Encodable
from deblur_app.files.formats import STAMP_PREFIX
from deblur_app.files.picture import FitsPlane

_BLOCK = 2880
_PROGRAM = "Kaczmarz Deblur"


@contextmanager
def writer(file: BinaryIO, count: int, notes: list[str]) -> Iterator[Callable[[Encodable], None]]:
    """A function to call with each of ``count`` pages."""
    unit: _Unit | None = None

    def add(image: Encodable) -> None:
        nonlocal unit
        place = image.picture.metadata.fits
        if place and place.pages != count:
            notes.append("the FITS header was dropped: it does not fit these pages")
        if not place or place.pages != count:
            place = _of_its_own(image, count, file)
        if place.index == 0:
            file.write(place.before)
            unit = _Unit(file, _header(image, place, is_primary=file.tell() == 0))
        assert unit is not None
        unit.add(image, place.is_bottom_up)
        if place.index == place.planes - 1:
            unit.finish()
            file.write(place.after + bytes(-len(place.after) % _BLOCK))

    yield add


class _Unit:
    """A header and its data. The cards that sum up the data are filled in after it."""

    def __init__(self, file: BinaryIO, header: fits.Header) -> None:
        self._file, self._header, self._start = file, header, file.tell()
        self._low, self._high = np.inf, -np.inf
        file.write(header.tostring().encode())
        self._data_start = file.tell()

    def add(self, image: Encodable, is_bottom_up: bool) -> None:
        samples = np.concatenate(list(image.strips()))
        known = np.isfinite(samples) & (samples != image.no_data)
        if known.any():
            self._low = min(self._low, samples[known].min().item())
            self._high = max(self._high, samples[known].max().item())
        for plane in np.moveaxis(samples[::-1] if is_bottom_up else samples, 2, 0):
            self._file.write(_stored(plane).tobytes())

    def finish(self) -> None:
        file, header = self._file, self._header
        file.write(bytes(-file.tell() % _BLOCK))
        for key, value in (("DATAMIN", self._low), ("DATAMAX", self._high)):
            if key in header and np.isfinite(value):
                header[key] = value
        file.seek(self._data_start)
        fits_checksum.renew(header, file)
        text = header.tostring().encode()
        assert len(text) == self._data_start - self._start
        file.seek(self._start)
        file.write(text)
        file.seek(0, 2)


def _of_its_own(image: Encodable, count: int, file: BinaryIO) -> FitsPlane:
    """Pages from another format that make no cube are each an extension called SCI."""
    height, width, channels = image.shape
    header = fits.Header([("SIMPLE", True), ("BITPIX", 8), ("NAXIS", 2 + image.is_colour)])
    header.update(NAXIS1=width, NAXIS2=height, **{"NAXIS3": channels} if image.is_colour else {})
    before = b""
    if count > 1:
        header["EXTNAME"] = "SCI"
        before = b"" if file.tell() else fits.PrimaryHDU().header.tostring().encode()
    return FitsPlane(header.tostring(), 0, 1, count, True, before)


def _header(image: Encodable, place: FitsPlane, is_primary: bool) -> fits.Header:
    header, dtype = fits.Header.fromstring(place.header), np.dtype(image.depth)
    if not is_primary and "SIMPLE" in header:
        for key in ("SIMPLE", "EXTEND"):
            header.remove(key, ignore_missing=True)
        header.insert(0, ("XTENSION", "IMAGE"))
        header.set("PCOUNT", 0, after=f"NAXIS{header['NAXIS']}")
        header.set("GCOUNT", 1, after="PCOUNT")
    zero, blank = _zero(dtype), image.no_data
    for key, value, usual in (
        ("BITPIX", 8 * dtype.itemsize * (-1 if dtype.kind == "f" else 1), None),
        ("BSCALE", 1, 1),
        ("BZERO", zero, 0),
        ("BLANK", None if blank is None or image.is_float else int(blank) - zero, None),
    ):
        if value is None:
            header.remove(key, ignore_missing=True)
        elif header.get(key, usual) != value:
            header[key] = value
    _replace_stamp(header, image.stamp.decode())
    line = f"{_PROGRAM}: {image.history or 'restored'}"
    header.add_history(line.encode("unicode_escape").decode())
    return header


def _replace_stamp(header: fits.Header, stamp: str) -> None:
    """It is too long for one card, and is broken before its last word."""
    for index in reversed(range(len(header))):
        card = header.cards[index]
        if card.keyword == "COMMENT" and str(card.value).startswith(STAMP_PREFIX.decode()):
            del header[index : index + 2]
    for part in stamp.rsplit(" ", 1) if stamp else ():
        header.append(("COMMENT", part), useblanks=False, end=True)


def _zero(dtype: np.dtype) -> int:
    """FITS has no unsigned words or signed bytes, and shifts them instead."""
    if dtype == np.int8:
        return -128
    return 2 ** (8 * dtype.itemsize - 1) if dtype.kind == "u" and dtype.itemsize > 1 else 0


def _stored(samples: NDArray) -> NDArray:
    if zero := _zero(samples.dtype):
        samples = samples.view(f"u{samples.itemsize}") ^ abs(zero)
    return samples.astype(samples.dtype.newbyteorder(">"))
