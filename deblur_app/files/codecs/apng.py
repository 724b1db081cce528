"""The frames of an animated PNG. Pillow cuts them to 8 bits, and libpng does not compose them."""

import struct
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import imagecodecs
import numpy as np
from numpy.typing import NDArray

from deblur_app.files.codecs.png_chunks import PIXELS, SIGNATURE, encoded, read_chunks

_CLEAR, _RESTORE = 1, 2


def frame(path: Path, index: int) -> NDArray:
    """As it is shown, over the frames before it."""
    return next(islice(_shown(path), index, None))


def _shown(path: Path) -> Iterator[NDArray]:
    canvas = None
    for (height, width), control, patch in _patches(path):
        left, top, disposal, blends = struct.unpack(">12xII4xBB", control)
        if canvas is None:
            canvas = np.zeros((height, width, patch.shape[2]), patch.dtype)
        area = canvas[top : top + patch.shape[0], left : left + patch.shape[1]]
        before = area.copy()
        area[...] = _over(patch, before) if blends and patch.shape[2] in (2, 4) else patch
        yield canvas
        if disposal in (_CLEAR, _RESTORE):
            area[...] = before if disposal == _RESTORE else 0


def _patches(path: Path) -> Iterator[tuple[tuple[int, int], bytes, NDArray]]:
    """The canvas's shape, and each frame's control chunk and samples."""
    frames: list[tuple[bytes, list[bytes]]] = []
    with path.open("rb") as file:
        (_, header), *chunks = read_chunks(file, with_pixels=True)
    for kind, data in chunks:
        if kind == b"fcTL":
            frames.append((data, []))
        elif kind in PIXELS and frames:  # pixels before any frame are only a poster
            frames[-1][1].append(data[4:] if kind == b"fdAT" else data)
    width, height = struct.unpack_from(">II", header)
    palette = [chunk for chunk in chunks if chunk[0] in (b"PLTE", b"tRNS")]
    for control, parts in frames:
        across, down, left, top = struct.unpack_from(">4xIIII", control)
        if left + across > width or top + down > height:
            raise ValueError("a frame lies outside the picture")
        still = [(b"IHDR", control[4:12] + header[8:]), *palette, (b"IDAT", b"".join(parts))]
        data = SIGNATURE + b"".join(encoded(*chunk) for chunk in (*still, (b"IEND", b"")))
        yield (height, width), control, np.atleast_3d(imagecodecs.png_decode(data))


def _over(upper: NDArray, lower: NDArray) -> NDArray:
    full = np.iinfo(upper.dtype).max
    cover = upper[..., -1:] / full
    through = lower[..., -1:] / full * (1 - cover)
    alpha = cover + through
    colour = (upper[..., :-1] * cover + lower[..., :-1] * through) / np.where(alpha > 0, alpha, 1)
    return np.rint(np.dstack([colour, alpha * full]))
