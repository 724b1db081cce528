"""What a PNG says about its colours other than by a profile."""

import struct
from contextlib import suppress

import imagecodecs
import numpy as np

from deblur_app.files import profiles

COLOUR_CHUNKS = (b"cICP", b"sRGB", b"gAMA", b"cHRM")
_UNIT = 100_000
_SRGB_GAMMA = 2.2


def is_srgb(chunks: dict[bytes, bytes]) -> bool:
    """Whether they say nothing, or no more than an untagged picture is taken to be."""
    try:
        if cicp := chunks.get(b"cICP"):
            return profiles.CodePoints.of(cicp[0], cicp[1]).is_srgb and bool(cicp[3])
        primaries, gamma = _primaries_and_gamma(chunks)
    except (IndexError, struct.error, ZeroDivisionError):
        return False
    is_alike = gamma is None and np.allclose(primaries, profiles.SRGB_PRIMARIES, atol=0.002)
    return b"sRGB" in chunks or is_alike


def profile(chunks: dict[bytes, bytes], is_colour: bool) -> bytes | None:
    """One that says the same, for other formats. None if there is no need, or no way."""
    if is_srgb(chunks):
        return None
    with suppress(IndexError, struct.error, ZeroDivisionError, imagecodecs.CmsError):
        if cicp := chunks.get(b"cICP"):
            points = profiles.CodePoints.of(cicp[0], cicp[1])
            return profiles.from_code_points(points, is_colour) if cicp[3] else None
        return profiles.from_primaries(*_primaries_and_gamma(chunks), is_colour)
    return None


def _primaries_and_gamma(chunks: dict[bytes, bytes]) -> tuple[tuple[float, ...], float | None]:
    primaries: tuple[float, ...] = profiles.SRGB_PRIMARIES
    if b"cHRM" in chunks:
        primaries = tuple(n / _UNIT for n in struct.unpack(">8I", chunks[b"cHRM"]))
    gamma = _UNIT / int.from_bytes(chunks[b"gAMA"]) if b"gAMA" in chunks else _SRGB_GAMMA
    return primaries, None if abs(gamma - _SRGB_GAMMA) < 0.03 else gamma
