"""EXIF orientation: applying it to the pixels, and resetting it in the metadata."""

import struct
from contextlib import suppress

from numpy.typing import NDArray
from PIL import Image

ORIENTATION, EXIF_DIRECTORY, GPS_DIRECTORY = 274, 34665, 34853
COLOUR_SPACE, INTEROPERABILITY = 40961, 40965
JPEG_PREFIX = b"Exif\0\0"
UNITS_PER_INCH = {2: 1.0, 3: 2.54}
_PIXEL_WIDTH, _PIXEL_HEIGHT = 40962, 40963
_X_RESOLUTION, _Y_RESOLUTION, _RESOLUTION_UNIT = 282, 283, 296
_LONG = 4


def is_sideways(orientation: int) -> bool:
    return orientation in (5, 6, 7, 8)


def upright(samples: NDArray, orientation: int) -> NDArray:
    """A view of the stored samples as they are meant to be seen."""
    if is_sideways(orientation):
        samples = samples.swapaxes(0, 1)
    down = -1 if orientation in (3, 4, 7, 8) else 1
    across = -1 if orientation in (2, 3, 6, 7) else 1
    return samples[::down, ::across]


def take_orientation(exif: bytes | None) -> tuple[int | None, bytes | None]:
    """The orientation, if there is one, and the EXIF block for the picture once it is upright.

    The block is patched in place: writing it anew would break the offsets in makers' notes.
    """
    block = bytearray((exif or b"").removeprefix(JPEG_PREFIX))
    order = {b"II": "<", b"MM": ">"}.get(bytes(block[:2]))
    if order is None:
        return None, None
    orientation = None
    with suppress(struct.error):  # a damaged block is no reason to refuse the picture
        entries, end = _directory(block, order, 4)
        if at := entries.get(ORIENTATION):
            number = order + (
                "I" if struct.unpack_from(order + "H", block, at + 2)[0] == _LONG else "H"
            )
            (orientation,) = struct.unpack_from(number, block, at + 8)
            struct.pack_into(number, block, at + 8, 1)
        struct.pack_into("I", block, end, 0)  # unlinks the thumbnail, which stays blurred
    return orientation, bytes(block)


def transposed(exif: bytes | None) -> bytes | None:
    """A block from ``take_orientation``, with across and down exchanged."""
    if exif is None:
        return None
    block, order = bytearray(exif), "<" if exif.startswith(b"II") else ">"
    with suppress(struct.error):
        entries, _ = _directory(block, order, 4)
        _swap(block, entries, _X_RESOLUTION, _Y_RESOLUTION)
        if EXIF_DIRECTORY in entries:
            entries, _ = _directory(block, order, entries[EXIF_DIRECTORY] + 8)
            _swap(block, entries, _PIXEL_WIDTH, _PIXEL_HEIGHT)
    return bytes(block)


def resolution(block: bytes | None) -> tuple[float, float] | None:
    """Dots per inch across and down, if the block gives them."""
    tags = Image.Exif()
    try:
        tags.load(block or b"")
        per_inch = UNITS_PER_INCH[tags.get(_RESOLUTION_UNIT, 2)]
        return per_inch * float(tags[_X_RESOLUTION]), per_inch * float(tags[_Y_RESOLUTION])
    except Exception:  # missing, or any of the ways in which Pillow fails on damaged tags
        return None


def with_resolution(block: bytes | None, dpi: tuple[float, float]) -> bytes | None:
    tags = Image.Exif()
    try:
        tags.load(block or b"")
        # Pillow reads text as Latin-1 but writes it as ASCII; bytes pass through.
        tags.update({tag: v.encode("latin-1") for tag, v in tags.items() if isinstance(v, str)})
        tags.update({_X_RESOLUTION: dpi[0], _Y_RESOLUTION: dpi[1], _RESOLUTION_UNIT: 2})
        return tags.tobytes().removeprefix(JPEG_PREFIX)
    except Exception:  # damaged tags, as above
        return block


def colour_space(block: bytes | None) -> str | None:
    """``sRGB`` or ``Adobe RGB``. Cameras give the second as "uncalibrated", with the index R03."""
    tags = Image.Exif()
    with suppress(Exception):  # missing or damaged, as above
        tags.load(block or b"")
        camera = tags.get_ifd(EXIF_DIRECTORY)
        if camera.get(COLOUR_SPACE) == 1:
            return "sRGB"
        if camera.get(COLOUR_SPACE) == 2 or tags.get_ifd(INTEROPERABILITY).get(1) == "R03":
            return "Adobe RGB"
    return None


def _swap(block: bytearray, entries: dict[int, int], *tags: int) -> None:
    if all(tag in entries for tag in tags):
        first, second = (slice(entries[tag] + 2, entries[tag] + 12) for tag in tags)
        block[first], block[second] = block[second], block[first]


def _directory(block: bytearray, order: str, pointer: int) -> tuple[dict[int, int], int]:
    """Where each tag's entry starts, and where the entries end."""
    (start,) = struct.unpack_from(order + "I", block, pointer)
    (count,) = struct.unpack_from(order + "H", block, start)
    places = range(start + 2, start + 2 + 12 * count, 12)
    return {struct.unpack_from(order + "H", block, at)[0]: at for at in places}, places.stop
