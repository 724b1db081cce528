"""Reading JPEG: 8 bits through Pillow, deeper ones through libjpeg-turbo."""

import io
import struct
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

import imagecodecs
import numpy as np
from numpy.typing import NDArray
from PIL import Image

from deblur_app.files import xmp
from deblur_app.files.codecs import cmyk, jpeg_structure, pillow
from deblur_app.files.codecs.page import Decoded, StoredPage, Unsupported
from deblur_app.files.codecs.samples import to_16_bits

_GAIN_MAP_SIGNS = (b"urn:iso:std:iso:ts:21496:-1", b"hdr-gain-map", b"aux:hdrgainmap")
_VIDEO_SIGNS = (b"MotionPhoto_Data", b"ftypmp4", b"ftypisom", b"ftypqt  ")
_MOST_MISSING = 0.1
"""With more of the picture gone, the user is better served by finding the whole file."""
_PREVIEW = "Large Thumbnail"


def pages(path: Path) -> list[StoredPage]:
    header = jpeg_structure.frame(path.read_bytes()).content
    bits, height, width, channels = struct.unpack_from(">BHHB", header)
    if bits < 8:
        raise Unsupported(f"{bits}-bit JPEG cannot be read; convert it first")
    return [StoredPage(width, height, channels, partial(_decode, path, bits), is_deep=bits > 8)]


def _decode(path: Path, bits: int) -> Decoded:
    data, decode = path.read_bytes(), partial(_samples, bits)
    whole, missing = data, None
    if (end := jpeg_structure.end(data)) is None:
        whole, missing = jpeg_structure.closed(data, decode)
    samples = decode(whole)
    if end and (samples[-1, -1] == 2 ** (bits - 1)).all():  # the grey that stands in for no data
        _, missing = jpeg_structure.closed(data[: end - 2], decode)
    with Image.open(io.BytesIO(_as_8_bits(whole) if bits > 8 else whole)) as image:
        decoded = pillow.described(image, to_16_bits(samples, bits) if bits > 8 else samples)
        left_out = _attachments(image, data[end:] if end else b"")
        decoded = replace(decoded, metadata=replace(decoded.metadata, left_out=left_out))
        if image.mode == "CMYK":
            decoded = cmyk.to_rgb(decoded)
        elif bits > 8:
            decoded = replace(decoded, white=65535)
        elif missing is None:
            decoded = replace(decoded, jpeg=whole)
    return decoded if missing is None else _without(decoded, missing)


def _without(decoded: Decoded, missing: NDArray) -> Decoded:
    count = np.count_nonzero(missing)
    if count > _MOST_MISSING * missing.size:
        raise Unsupported(
            f"the JPEG file is cut short: {count / missing.size:.0%} of its pixels are missing"
        )
    note = f"the JPEG file is cut short: its last {count:,} pixels are missing, and were left out"
    return replace(decoded, missing=missing, notes=(*decoded.notes, note))


def _samples(bits: int, data: bytes) -> NDArray:
    if bits > 8:
        return np.atleast_3d(imagecodecs.jpeg8_decode(data))
    with Image.open(io.BytesIO(data)) as image:
        return pillow.samples_of(image)


def _as_8_bits(data: bytes) -> bytes:
    """So that Pillow will read its metadata."""
    precision = jpeg_structure.frame(data).start
    return data[:precision] + b"\x08" + data[precision + 1 :]


def _attachments(image: Image.Image, trailer: bytes) -> tuple[str, ...]:
    found = [
        name
        for name, signs in ((xmp.GAIN_MAP, _GAIN_MAP_SIGNS), (xmp.VIDEO, _VIDEO_SIGNS))
        if any(sign in trailer for sign in signs)
    ]
    with suppress(AttributeError, KeyError):  # it lists no further pictures
        kinds = [entry["Attribute"]["MPType"] for entry in image.mpinfo[0xB002][1:]]  # type: ignore[attr-defined]
        if sum(not kind.startswith(_PREVIEW) for kind in kinds) > found.count(xmp.GAIN_MAP):
            found.append("second picture")
    return tuple(found)
