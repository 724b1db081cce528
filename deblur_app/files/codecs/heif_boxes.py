"""What the container of HEIC and AVIF says about its main picture, and the decoders keep back."""

import struct
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from deblur_app.files import profiles, xmp
from deblur_app.files.codecs.page import Decoded

Box = tuple[bytes, bytes]
"""Its type and its content."""

_SIGNS = {
    xmp.GAIN_MAP: (b"tmap", b"aux:hdrgainmap"),
    xmp.DEPTH_MAP: (b"hevc:2015:auxid:2", b"auxiliary:depth"),
}


def properties(data: bytes) -> list[Box]:
    """The main picture's, and any other kinds, since a grid may leave some to its tiles."""
    own, every = [], []
    with suppress(KeyError, IndexError, struct.error):  # a bare video track has none
        meta = _meta(data)
        inner = dict(_boxes(meta[b"iprp"]))
        every = list(_boxes(inner[b"ipco"]))
        numbers = _associations(inner[b"ipma"])[int.from_bytes(meta[b"pitm"][4:])]
        own = [every[number - 1] for number in numbers if number]
    kinds = {kind for kind, _ in own}
    return own + [box for box in every if box[0] not in kinds]


def described(decoded: Decoded, data: bytes) -> Decoded:
    """With the colours that are given as code points, and with what is stored beside it."""
    icc, points, chunks = decoded.icc, None, {}
    for kind, content in reversed(properties(data)):
        if kind == b"colr" and content.startswith(b"nclx") and not decoded.icc:
            points = profiles.CodePoints.of(*struct.unpack_from(">HH", content, 4))
        elif kind == b"mdcv" and len(content) == 24:
            chunks[b"mDCV"] = content[8:12] + content[:8] + content[12:]  # red comes first in PNG
        elif kind == b"clli" and len(content) == 4:
            chunks[b"cLLI"] = struct.pack(
                ">II", *(n * 10_000 for n in struct.unpack(">HH", content))
            )
    if points is None or points.is_srgb:
        chunks = {}
    else:
        chunks = {b"cICP": points.cicp} | chunks
        icc = profiles.from_code_points(points, decoded.is_colour)
    metadata = replace(
        decoded.metadata, png_chunks=tuple(chunks.items()), left_out=_attachments(data)
    )
    return replace(decoded, icc=icc, metadata=metadata)


def _attachments(data: bytes) -> tuple[str, ...]:
    meta = _meta(data)
    listing = meta.get(b"iinf", b"") + meta.get(b"iprp", b"")
    found = [name for name, signs in _SIGNS.items() if any(sign in listing for sign in signs)]
    if any(kind == b"mpvd" for kind, _ in _boxes(data)):
        found.append(xmp.VIDEO)
    return tuple(found)


def _meta(data: bytes) -> dict[bytes, bytes]:
    meta = next((content for kind, content in _boxes(data) if kind == b"meta"), b"")
    return dict(_boxes(meta[4:]))


def _boxes(data: bytes) -> Iterator[Box]:
    position = 0
    while position + 8 <= len(data):
        size, kind = struct.unpack_from(">I4s", data, position)
        start = position + 8
        if size == 1:
            size, start = int.from_bytes(data[start : start + 8]), start + 8
        position = max(position + size, start) if size else len(data)
        yield kind, data[start:position]


def _associations(box: bytes) -> dict[int, list[int]]:
    """For each item, the numbers of its properties, counted from 1."""
    item = struct.Struct(">IB" if box[0] else ">HB")
    code, mask = ("H", 0x7FFF) if box[3] & 1 else ("B", 0x7F)
    found, position = {}, 8
    while position < len(box):
        identity, count = item.unpack_from(box, position)
        numbers = struct.Struct(f">{count}{code}")
        found[identity] = [n & mask for n in numbers.unpack_from(box, position + item.size)]
        position += item.size + numbers.size
    return found
