"""A RAW file's EXIF and XMP, less all that is true only of the sensor's own data."""

import io
import re
import struct
from contextlib import suppress
from pathlib import Path
from typing import Any

from PIL import Image
from tifffile import TiffFile, TiffFileError

from deblur_app.files import xmp
from deblur_app.files.codecs.tiff_exif import camera_tags, read_exif
from deblur_app.files.exif import COLOUR_SPACE, EXIF_DIRECTORY, GPS_DIRECTORY, INTEROPERABILITY
from deblur_app.files.picture import Metadata

# The maker's note, whose offsets would be stale; the sensor's size; its colour pattern.
_OF_THE_SENSOR = (37500, 40962, 40963, 41730, INTEROPERABILITY)
_DEVELOP_SETTINGS = b"http://ns.adobe.com/camera-raw-settings/1.0/"
_HEAD = 1 << 20
_SRGB = 1


def check_complete(path: Path) -> None:
    """For DNG, where we can tell. LibRaw would print a complaint of its own."""
    with suppress(TiffFileError, IndexError, struct.error), TiffFile(path) as tiff:
        first = tiff.pages.first
        for page in (first, *(first.pages or ())) if first.is_dng else ():
            parts = zip(page.dataoffsets, page.databytecounts, strict=False)
            if max(map(sum, parts), default=0) > tiff.filehandle.size:
                raise EOFError


def read(path: Path, raw: Any) -> Metadata:
    with path.open("rb") as file:
        head = file.read(_HEAD)
    packet = re.search(rb"(?s)<x:xmpmeta.*?</x:xmpmeta>", head)
    return Metadata(_exif(path, head, raw), packet and xmp.without(packet[0], _DEVELOP_SETTINGS))


def _exif(path: Path, head: bytes, raw: Any) -> bytes | None:
    for source in (_as_tiff, _as_cr3, _of_preview):
        with suppress(Exception):  # not of that kind, or damaged: the picture is still good
            if tags := camera_tags(source(path, head, raw)):
                camera = tags.get(EXIF_DIRECTORY, {})
                kept = {tag: value for tag, value in camera.items() if tag not in _OF_THE_SENSOR}
                exif = Image.Exif()
                exif.update(tags | {EXIF_DIRECTORY: kept | {COLOUR_SPACE: _SRGB}})
                return exif.tobytes()
    return None


def _as_tiff(path: Path, head: bytes, raw: Any) -> Image.Exif:
    """DNG and most makers' files; some have a signature of their own."""
    (first,) = struct.unpack_from({b"II": "<I", b"MM": ">I"}[head[:2]], head, 4)
    return _loaded(read_exif(path, first) or b"")


def _as_cr3(path: Path, head: bytes, raw: Any) -> Image.Exif:
    """Canon keeps each directory as a TIFF in a box of its own."""

    def directory(box: bytes) -> Image.Exif:
        found = re.search(box + rb"(?=II\*\0|MM\0\*)", head)
        return _loaded(head[found.end() :] if found else b"")

    exif = Image.Exif()
    exif.update(camera_tags(directory(b"CMT1")))
    for tag, box in ((EXIF_DIRECTORY, b"CMT2"), (GPS_DIRECTORY, b"CMT4")):
        if entries := dict(directory(box)):
            entries.pop(INTEROPERABILITY, None)
            exif[tag] = entries
    return _loaded(exif.tobytes())


def _of_preview(path: Path, head: bytes, raw: Any) -> Image.Exif:
    """Fujifilm's and Sigma's is in the JPEG inside."""
    with Image.open(io.BytesIO(raw.extract_thumb().data)) as preview:
        return _loaded(preview.info["exif"])


def _loaded(block: bytes) -> Image.Exif:
    exif = Image.Exif()
    exif.load(block)
    return exif
