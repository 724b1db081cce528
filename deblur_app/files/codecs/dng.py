"""Reads the tags of a DNG that LibRaw does not apply: the crop, and a white given as x and y."""

import struct
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from tifffile import COMPRESSION, DATATYPE, TiffFile, TiffFileError, TiffTag

Tags = dict[int, NDArray[np.float64]]

_COMPRESSION, _CROP_ORIGIN, _CROP_SIZE, _ACTIVE_AREA = 259, 50719, 50720, 50829
_ANALOG_BALANCE, _NEUTRAL, _WHITE_XY = 50727, 50728, 50729
_CALIBRATIONS = ((50721, 50723, 50778), (50722, 50724, 50779))
"""For each of two lights, the tags of the colour matrix, its correction, and the light."""
_WANTED = {_COMPRESSION, _CROP_ORIGIN, _CROP_SIZE, _ACTIVE_AREA, _ANALOG_BALANCE, _NEUTRAL}
_WANTED |= {_WHITE_XY, *_CALIBRATIONS[0], *_CALIBRATIONS[1]}
_KELVINS = {3: 2856, 17: 2856, 18: 4874, 19: 6774, 20: 5503, 21: 6504, 22: 7504, 23: 5003, 24: 3200}
"""The colour temperatures of EXIF's standard lights. Any other is taken for daylight."""
_DAYLIGHT = 5500


def tags(path: Path) -> Tags:
    """Those of the first directory and of the main image. Empty if the file is no DNG."""
    damage = (TiffFileError, LookupError, ValueError, TypeError, struct.error)
    with suppress(*damage), TiffFile(path) as tiff:
        if (first := tiff.pages.first).is_dng:
            pages = [first, *(page.aspage() for page in first.pages or ())]
            main = next((page for page in pages if not page.subfiletype), first)
            found = (tag for page in (first, main) for tag in page.tags if tag.code in _WANTED)
            return {tag.code: _numbers(tag) for tag in found}
    return {}


def _numbers(tag: TiffTag) -> NDArray[np.float64]:
    values: Any = np.array(tag.value, np.float64).ravel()
    if tag.dtype in (DATATYPE.RATIONAL, DATATYPE.SRATIONAL):
        return values[::2] / np.where(values[1::2], values[1::2], 1)
    return values


def is_jpeg_xl(tags: Tags) -> bool:
    return any(
        kind in tags.get(_COMPRESSION, ()) for kind in (COMPRESSION.JPEGXL_DNG, COMPRESSION.JPEGXL)
    )


def default_crop(tags: Tags, height: int, width: int) -> tuple[slice, slice] | None:
    """The rows and columns that are meant to be seen, of the area that LibRaw develops."""
    origin, size = tags.get(_CROP_ORIGIN, np.zeros(2)), tags.get(_CROP_SIZE, np.zeros(0))
    if origin.size != 2 or size.size != 2:
        return None
    spans = []
    # LibRaw starts a mosaic on an even row and column, so its area may be one short.
    area = tags.get(_ACTIVE_AREA, np.zeros(0))
    skipped = area[2:] - area[:2] - (height, width) if area.size == 4 else np.zeros(2)
    for start, length, side, skip in zip(
        origin[::-1], size[::-1], (height, width), skipped, strict=True
    ):
        first = max(round(start - (skip == 1)), 0)
        spans.append(slice(first, min(first + round(length), side)))
    return (spans[0], spans[1]) if all(span.stop > span.start for span in spans) else None


def white_balance(tags: Tags) -> list[float] | None:
    """The gains of red, green, blue and green again, if the white is given only as x and y."""
    if _NEUTRAL in tags or tags.get(_WHITE_XY, np.zeros(0)).size != 2:
        return None
    x, y = tags[_WHITE_XY]
    if not (x > 0 and y > 0.19 and x + y < 1):
        return None
    white, neutrals = np.array([x, y, 1 - x - y]) / y, {}
    with suppress(ValueError):  # the sensor has not three colours
        for matrix, correction, light in _CALIBRATIONS:
            if matrix in tags:
                to_camera = tags.get(correction, np.eye(3)).reshape(3, 3) @ tags[matrix].reshape(
                    3, 3
                )
                kelvin = _KELVINS.get(int(tags.get(light, [0])[0]), _DAYLIGHT)
                neutrals[1 / kelvin] = tags.get(_ANALOG_BALANCE, 1) * (to_camera @ white)
    if not neutrals:
        return None
    # The format interpolates in the reciprocal of the temperature, which is McCamy's cubic here.
    slope, known = (x - 0.3320) / (0.1858 - y), sorted(neutrals)
    own = max(float(np.polyval([449, 3525, 6823.3, 5520.33], slope)), 1000)
    neutral = [np.interp(1 / own, known, [neutrals[k][c] for k in known]) for c in (0, 1, 2, 1)]
    return [float(neutral[1] / value) for value in neutral] if min(neutral) > 0 else None
