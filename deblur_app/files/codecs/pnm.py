"""Reading PBM, PGM and PPM. Pillow would cut 16-bit colour to 8 bits, and rescale 12-bit data."""

import re
from functools import partial
from pathlib import Path

import numpy as np

from deblur_app.files.codecs import pillow
from deblur_app.files.codecs.page import Decoded, StoredPage

_HEADER = re.compile(rb"P([2356])" + 3 * rb"(?:\s|#[^\r\n]*+)++(\d+)" + rb"\s")


def pages(path: Path) -> list[StoredPage]:
    with path.open("rb") as file:
        header = _HEADER.match(file.read(1 << 16))
    if header is None or int(header[4]) <= 255:
        return pillow.pages(path)
    kind, width, height, white = map(int, header.groups())
    if white > 65535:
        raise ValueError(f"its largest value is given as {white}")
    shape = (height, width, 3 if kind in (3, 6) else 1)
    decode = partial(_decode, path, header.end(), shape, white, is_text=kind < 4)
    return [StoredPage(width, height, shape[2], decode)]


def _decode(path: Path, start: int, shape: tuple[int, ...], white: int, is_text: bool) -> Decoded:
    count = int(np.prod(shape))
    if is_text:
        words = re.sub(rb"#[^\r\n]*", b"", path.read_bytes()[start:]).split()
        samples = np.fromiter(map(int, words), np.uint16, count)
    else:
        samples = np.fromfile(path, ">u2", count, offset=start)
    return Decoded(samples.reshape(shape), white=None if white == 65535 else white)
