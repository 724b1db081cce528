"""The chunks that a PNG file is made of."""

import struct
import zlib
from collections.abc import Iterator
from typing import BinaryIO

Chunk = tuple[bytes, bytes]
"""Its type and its content."""

SIGNATURE = b"\x89PNG\r\n\x1a\n"
PIXELS = (b"IDAT", b"fdAT")


def read_chunks(file: BinaryIO, with_pixels: bool = False) -> Iterator[Chunk]:
    """Raises if the file ends early, or if pixels that are read have the wrong checksum."""
    size = file.seek(0, 2)
    position = len(SIGNATURE)
    while True:
        file.seek(position)
        length, kind = struct.unpack(">I4s", file.read(8))
        if kind == b"IEND":
            return
        position += 12 + length
        if position > size or not kind.isalpha():
            raise EOFError
        if with_pixels or kind not in PIXELS:
            data = file.read(length)
            if kind in PIXELS and file.read(4) != _checksum(kind, data):
                raise EOFError
            yield kind, data


def encoded(kind: bytes, data: bytes) -> bytes:
    return struct.pack(">I4s", len(data), kind) + data + _checksum(kind, data)


def _checksum(kind: bytes, data: bytes) -> bytes:
    return struct.pack(">I", zlib.crc32(data, zlib.crc32(kind)))
