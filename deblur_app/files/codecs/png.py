"""PNG. No library keeps both 16-bit colour and metadata, so the chunks are handled here."""

import struct
import zlib
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import BinaryIO

import imagecodecs
import numpy as np

from deblur_app.files.codecs import apng, png_colour
from deblur_app.files.codecs.encodable import Encodable
from deblur_app.files.codecs.page import FRAMES_NOTE, Decoded, StoredPage
from deblur_app.files.codecs.png_chunks import SIGNATURE, Chunk, encoded, read_chunks
from deblur_app.files.limits import check_size
from deblur_app.files.picture import Metadata

_CARRIED_OVER = (
    *png_colour.COLOUR_CHUNKS,
    *(b"sBIT", b"mDCV", b"cLLI", b"sCAL", b"oFFs", b"tEXt", b"zTXt", b"iTXt"),
)
_DRAFT_NAMES = {b"mDCv": b"mDCV", b"cLLi": b"cLLI"}
_XMP_KEY, _STAMP_KEY = b"XML:com.adobe.xmp\0", b"Restored from\0"
_COLOUR_TYPES = {1: 0, 2: 4, 3: 2, 4: 6}
_METRES_PER_INCH = 0.0254
_MAX_INFLATED = 1 << 26
_AVERAGE_FILTER = 3


def pages(path: Path) -> list[StoredPage]:
    with path.open("rb") as file:
        width, height, _, colour_type = struct.unpack(">16xIIBB", file.read(26))
        check_size(width, height)
        chunks = [(_DRAFT_NAMES.get(kind, kind), data) for kind, data in read_chunks(file)]
    kinds = [kind for kind, _ in chunks]
    count = kinds.count(b"fcTL") if b"acTL" in kinds else 1
    frames = range(count) if count > 1 else [None]
    channels = 3 if colour_type & 2 else 1
    return [StoredPage(width, height, channels, partial(_decode, path, chunks, i)) for i in frames]


def _decode(path: Path, chunks: list[Chunk], frame: int | None) -> Decoded:
    icc, metadata = _described(chunks)
    if frame is None:
        decoded = Decoded(imagecodecs.png_decode(path.read_bytes()), icc, metadata)
    else:
        decoded = Decoded(apng.frame(path, frame), icc, metadata, notes=(FRAMES_NOTE,))
    carried = dict(metadata.png_chunks)
    if decoded.samples.itemsize > 1 and carried.keys() & {b"sBIT", *png_colour.COLOUR_CHUNKS}:
        decoded = replace(decoded, white=65535)  # each says that the samples span their range
    if not icc and (implied := png_colour.profile(carried, decoded.is_colour)):
        return replace(decoded, icc=implied, metadata=replace(metadata, icc_is_implied=True))
    return decoded


def _described(chunks: list[Chunk]) -> tuple[bytes | None, Metadata]:
    """The profile, and the rest."""
    icc = exif = xmp = dpi = density = None
    carried = []
    for kind, data in chunks:
        with suppress(zlib.error, struct.error, IndexError, ValueError):  # damaged metadata
            if kind == b"iCCP":
                icc = _inflate(data.partition(b"\0")[2][1:])
            elif kind == b"eXIf":
                exif = data
            elif kind == b"pHYs":
                across, down, is_metric = struct.unpack(">IIB", data)
                dpi = (across * _METRES_PER_INCH, down * _METRES_PER_INCH) if is_metric else None
                density = (across, down, 1) if across and down and not is_metric else None
            elif kind == b"iTXt" and data.startswith(_XMP_KEY):
                text = data[len(_XMP_KEY) + 2 :].split(b"\0", 2)[2]
                xmp = _inflate(text) if data[len(_XMP_KEY)] else text
            elif data.startswith((b"Raw profile type exif\0", b"Raw profile type APP1\0")):
                text = data.partition(b"\0")[2]  # ImageMagick's and GIMP's way: a hex dump
                text = _inflate(text[1:]) if kind == b"zTXt" else text
                exif = exif or bytes.fromhex(text.split(b"\n", 3)[3].decode())
            elif kind in _CARRIED_OVER and not data.startswith(_STAMP_KEY):
                carried.append((kind, data))
    return icc, Metadata(exif, xmp, dpi, density, png_chunks=tuple(carried))


def _inflate(data: bytes) -> bytes:
    return zlib.decompressobj().decompress(data, _MAX_INFLATED)


def write(file: BinaryIO, image: Encodable) -> None:
    def chunk(kind: bytes, data: bytes) -> None:
        file.write(encoded(kind, data))

    height, width, channels = image.shape
    dtype, metadata = np.dtype(image.depth).newbyteorder(">"), image.picture.metadata
    file.write(SIGNATURE)
    chunk(
        b"IHDR", struct.pack(">IIBB3x", width, height, 8 * dtype.itemsize, _COLOUR_TYPES[channels])
    )
    if image.stamp:
        chunk(b"tEXt", _STAMP_KEY + image.stamp)
    if image.icc and not metadata.icc_is_implied:
        chunk(b"iCCP", b"ICC profile\0\0" + zlib.compress(image.icc))
    for kind, data in metadata.png_chunks:
        if kind == b"sBIT":  # one number a channel; a transparent colour has become a channel
            depth = 8 * dtype.itemsize
            data = bytes(min(bits, depth) for bits in data[:channels].ljust(channels, b"\x10"))
        if not (image.icc and kind == b"sRGB"):
            chunk(kind, data)
    if image.dpi:
        chunk(b"pHYs", struct.pack(">IIB", *(round(n / _METRES_PER_INCH) for n in image.dpi), 1))
    elif aspect := image.aspect:
        chunk(b"pHYs", struct.pack(">IIB", *aspect, 0))
    if image.exif:
        chunk(b"eXIf", image.exif)
    if image.xmp:
        chunk(b"iTXt", _XMP_KEY + b"\0\0\0\0" + image.xmp)

    # Filtered photographs have few long repeats, so run lengths pack as well and far faster.
    compressor = zlib.compressobj(strategy=zlib.Z_RLE)
    step = channels * dtype.itemsize
    above = np.zeros((1, width * step), np.uint8)
    for strip in image.strips():
        rows = strip.astype(dtype, order="C").reshape(len(strip), -1).view(np.uint8)
        neighbours = np.vstack([above, rows[:-1]]).astype(np.uint16)
        neighbours[:, step:] += rows[:, :-step]
        filtered = np.insert(rows - (neighbours >> 1).astype(np.uint8), 0, _AVERAGE_FILTER, axis=1)
        if data := compressor.compress(filtered.tobytes()):
            chunk(b"IDAT", data)
        above = rows[-1:]
    chunk(b"IDAT", compressor.flush())
    chunk(b"IEND", b"")
