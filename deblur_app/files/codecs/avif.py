"""Reading AVIF, at its full 10 or 12 bits where it has them."""

import re
from dataclasses import replace
from functools import partial
from pathlib import Path

import imagecodecs
from PIL import Image

from deblur_app.files.codecs import heif_boxes, pillow
from deblur_app.files.codecs.page import Decoded, StoredPage
from deblur_app.files.codecs.samples import to_16_bits


def pages(path: Path) -> list[StoredPage]:
    frames = enumerate(pillow.pages(path))
    return [replace(frame, decode=partial(_decode, path, index)) for index, frame in frames]


def _decode(path: Path, frame: int) -> Decoded:
    data = path.read_bytes()
    if (bits := _depth(data)) == 8:
        return heif_boxes.described(pillow.decode(path, frame), data)
    samples = to_16_bits(imagecodecs.avif_decode(data, frame), bits)
    with Image.open(path) as image:
        return heif_boxes.described(replace(pillow.described(image, samples), white=65535), data)


def _depth(data: bytes) -> int:
    """From the flags that follow the version and level in the AV1 configuration box."""
    boxes = [content for kind, content in heif_boxes.properties(data) if kind == b"av1C"]
    flags = (boxes or re.findall(rb"(?s)av1C(\x81..)", data) or [bytes(3)])[0][2]
    return 8 if not flags & 0x40 else 12 if flags & 0x20 else 10
