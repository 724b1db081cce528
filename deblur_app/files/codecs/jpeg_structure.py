"""The segments of a JPEG file, and whether its scans hold every pixel."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

END = b"\xff\xd9"
_END_OF_IMAGE, _SCAN = 0xD9, 0xDA
_FRAMES = set(range(0xC0, 0xD0)) - {0xC4, 0xC8, 0xCC}
_PROGRESSIVE_FRAMES = (0xC2, 0xC6, 0xCA, 0xCE)
_LOSSLESS_FRAMES = (0xC3, 0xC7, 0xCB, 0xCF)
_MARKER = re.compile(rb"\xff([\xc0-\xcf\xd9-\xfe])")  # restart markers belong to their scan
_RESTART = re.compile(rb"\xff([\xd0-\xd7])")
_FILLERS = (bytes(256), bytes(range(254, 0, -1)))
_UNWRITTEN = 1024
"""So many zeros at the end are the room that a stopped download had set aside."""


@dataclass(frozen=True)
class Segment:
    marker: int
    start: int
    """Where its content begins in the file."""
    content: bytes


def segments(data: bytes) -> Iterator[Segment]:
    """Up to the picture's end marker, or as far as the data goes."""
    position = 2
    while found := _MARKER.search(data, position):
        marker, position = found[1][0], found.end()
        if marker == _END_OF_IMAGE:
            yield Segment(marker, position, b"")
            return
        length = int.from_bytes(data[position : position + 2])
        yield Segment(marker, position + 2, data[position + 2 : position + length])
        position += length


def frame(data: bytes) -> Segment:
    """Its content begins with the precision, height, width and number of channels."""
    for segment in segments(data):
        if segment.marker in _FRAMES:
            return segment
    raise EOFError


def end(data: bytes) -> int | None:
    """Where the picture's end marker ends, if it has one. Phones put other things after it."""
    return next((s.start for s in segments(data) if s.marker == _END_OF_IMAGE), None)


def closed(data: bytes, decode: Callable[[bytes], NDArray]) -> tuple[bytes, NDArray | None]:
    """Returns a picture that lacks its end marker with one, and the pixels that it lacks, if any.

    Decoders make up what is missing from whatever bytes follow, so the first missing pixel is the
    first that depends on those bytes. Raises ``EOFError`` if a whole scan is missing.
    """
    if data.endswith(bytes(_UNWRITTEN)):
        data = data.rstrip(b"\0") + bytes(2)
    data = data.rstrip(b"\xff")
    scans = [segment for segment in segments(data) if segment.marker == _SCAN]
    if not _covers_everything(frame(data), scans):
        raise EOFError
    restarts = _RESTART.findall(data, scans[-1].start)
    next_restart = bytes([0xFF, 0xD0 + len(restarts) % 8])
    one, other = (decode(data + filler + next_restart + filler + END) for filler in _FILLERS)
    differs = (one != other).any(axis=2)
    return data + END, _from_first(differs, frame(data), scans[-1]) if differs.any() else None


def _from_first(differs: NDArray, frame: Segment, scan: Segment) -> NDArray:
    """Marks the first coding unit that has a made-up pixel, and all the units after it."""
    factors = frame.content[7::3] if frame.content[5] > 1 else b"\x11"
    height, width = 8 * max(f & 15 for f in factors), 8 * max(f >> 4 for f in factors)
    rows, columns = np.nonzero(differs)
    # Subsampled colour spreads by one pixel into the units before.
    spread = int(max(height, width) > 8)
    top = (rows[0] + spread) // height * height
    is_in_first = (rows > top) & (rows < top + height - spread) if spread else rows < top + height
    is_interleaved = scan.content[0] == frame.content[5] and frame.marker not in _LOSSLESS_FRAMES
    left = 0
    if is_interleaved and is_in_first.any():
        left = (columns[is_in_first].min() + spread) // width * width
    missing = differs.copy()
    missing[max(top - spread, 0) :, max(left - spread, 0) :] = True
    missing[top + height - spread :] |= top + height < len(missing)
    return missing


def _covers_everything(frame: Segment, scans: list[Segment]) -> bool:
    """Whether there is a scan for the last bit of each coefficient of each channel."""
    missing = {(channel, k) for channel in frame.content[6::3] for k in range(64)}
    for scan in scans:
        first, last, shifts = scan.content[-3:]
        if frame.marker not in _PROGRESSIVE_FRAMES:
            first, last, shifts = 0, 63, 0
        if not shifts & 15:
            missing -= {(c, k) for c in scan.content[1:-3:2] for k in range(first, last + 1)}
    return not missing
