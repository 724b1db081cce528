"""EXIF in TIFF, where it is not one block but tags and directories of the file itself."""

import struct
from pathlib import Path
from typing import Any, BinaryIO

from PIL import Image
from PIL.TiffImagePlugin import ImageFileDirectory_v2
from tifffile import TiffFile

from deblur_app.files.exif import EXIF_DIRECTORY, GPS_DIRECTORY, INTEROPERABILITY

DESCRIPTION = 270
# The description, make, model, software, date, artist and copyright.
_TEXT_TAGS = (DESCRIPTION, 271, 272, 305, 306, 315, 33432)
_DIRECTORIES = (EXIF_DIRECTORY, GPS_DIRECTORY)
_STACK_DESCRIPTIONS = ("ImageJ=", "<?xml", "<OME", '{"shape"')


def read_exif(path: Path, page_offset: int) -> bytes | None:
    """One page's camera tags as an EXIF block."""
    stored, exif = Image.Exif(), Image.Exif()
    try:
        with path.open("rb") as file:
            start = file.read(4)
            stored.endian, stored.bigtiff = ("<" if start[:2] == b"II" else ">"), b"+" in start
            stored.load_from_fp(file, page_offset)
            exif.update(camera_tags(stored))
        return exif.tobytes() if len(exif) else None
    except Exception:  # Pillow raises all sorts on damaged tags, and the picture is still good
        return None


def camera_tags(stored: Image.Exif) -> dict[int, Any]:
    """Those that speak of the photograph, not of how its file is laid out."""
    texts = {
        tag: text.encode("latin-1")
        for tag, text in _texts(stored).items()
        if not text.startswith(_STACK_DESCRIPTIONS) and text != "tifffile.py"
    }
    directories = _directories(stored)
    if INTEROPERABILITY in stored.get_ifd(EXIF_DIRECTORY):  # it may name the colour space
        inner = dict(stored.get_ifd(INTEROPERABILITY))
        directories.setdefault(EXIF_DIRECTORY, {})[INTEROPERABILITY] = inner
    return {**texts, **directories}


class TiffExif:
    """An EXIF block on its way into a TIFF.

    tifffile writes no directories but pages. So it is given a stand-in tag for each, one below
    the real code so that the order holds, and ``attach`` points those at directories added later.
    """

    def __init__(self, block: bytes | None, bigtiff: bool) -> None:
        self._bigtiff = bigtiff
        self.is_damaged = False
        exif = Image.Exif()
        try:
            exif.load(block or b"")
            self._texts, self._directories = _texts(exif), _directories(exif)
            for tag in self._directories:
                self._encoded(tag, 0)
        except Exception:  # as in read_exif
            self._texts, self._directories, self.is_damaged = {}, {}, True

    def tags(self) -> dict[int, tuple[str | int, int, Any]]:
        """Type, count and value by code, for tifffile."""
        pointer = "Q" if self._bigtiff else "I"
        texts = {tag: ("s", 0, text.encode("latin-1")) for tag, text in self._texts.items()}
        return texts | {tag - 1: (pointer, 1, 0) for tag in self._directories}

    def attach(self, file: BinaryIO, page: int) -> None:
        if not self._directories:
            return
        file.seek(0)
        with TiffFile(file, name="") as tiff:
            tags = tiff.pages[page].aspage().tags
            stand_ins = {tag: tags[tag - 1] for tag in self._directories}
        for tag, stand_in in stand_ins.items():
            file.write(bytes(file.seek(0, 2) % 2))
            start = file.tell()
            file.write(self._encoded(tag, start))
            file.seek(stand_in.offset)
            file.write(struct.pack("<H", tag))
            file.seek(stand_in.valueoffset)
            file.write(struct.pack("<Q" if self._bigtiff else "<I", start))

    def _encoded(self, tag: int, offset: int) -> bytes:
        header = b"II+\0\x08" + bytes(11) if self._bigtiff else b"II*\0" + bytes(4)
        directory = ImageFileDirectory_v2(header, group=tag)
        directory.update(self._directories[tag])
        return directory.tobytes(offset)


def _texts(exif: Image.Exif) -> dict[int, str]:
    """Pillow reads text as Latin-1, so encoding it as that gives the stored bytes back."""
    values = {tag: exif.get(tag) for tag in _TEXT_TAGS}
    return {tag: text for tag, text in values.items() if isinstance(text, str) and text}


def _directories(exif: Image.Exif) -> dict[int, dict[int, Any]]:
    found = {tag: dict(exif.get_ifd(tag)) for tag in _DIRECTORIES if tag in exif}
    found.get(EXIF_DIRECTORY, {}).pop(INTEROPERABILITY, None)  # a stale offset
    return {tag: entries for tag, entries in found.items() if entries}
