"""ICC profiles for colours that a file gives in another way, so that every format can keep them."""

import struct
from collections.abc import Sequence
from typing import NamedTuple

import imagecodecs
import numpy as np
from numpy.typing import NDArray

_D65, _C = (0.3127, 0.3290), (0.310, 0.316)
_P3 = (0.680, 0.320, 0.265, 0.690, 0.150, 0.060)
_SMPTE_C = (0.630, 0.340, 0.310, 0.595, 0.155, 0.070)
SRGB_PRIMARIES = (*_D65, 0.640, 0.330, 0.300, 0.600, 0.150, 0.060)
"""x and y of white, red, green and blue, as in PNG's cHRM."""

# By their numbers in ITU-T H.273.
_PRIMARIES = {
    1: ("BT.709", SRGB_PRIMARIES),
    4: ("BT.470 M", (*_C, 0.67, 0.33, 0.21, 0.71, 0.14, 0.08)),
    5: ("BT.601 PAL", (*_D65, 0.64, 0.33, 0.29, 0.60, 0.15, 0.06)),
    6: ("BT.601 NTSC", (*_D65, *_SMPTE_C)),
    7: ("SMPTE 240", (*_D65, *_SMPTE_C)),
    8: ("Film", (*_C, 0.681, 0.319, 0.243, 0.692, 0.145, 0.049)),
    9: ("BT.2020", (*_D65, 0.708, 0.292, 0.170, 0.797, 0.131, 0.046)),
    11: ("DCI-P3", (0.314, 0.351, *_P3)),
    12: ("Display P3", (*_D65, *_P3)),
    22: ("EBU 3213", (*_D65, 0.630, 0.340, 0.295, 0.605, 0.155, 0.077)),
}
_UNSPECIFIED, _SRGB, _PQ, _HLG = 2, 13, 16, 18
_SHOWN_AS_SRGB = (1, 6, 7, 11, 12, _SRGB, 14, 15)  # video's curves, as browsers show them
_GAMMAS = {4: 2.2, 5: 2.8, 8: 1.0, 17: 2.6}
_HDR_NAMES = {_PQ: "PQ", _HLG: "HLG"}
_PAPER_WHITE_NITS = 203  # ITU-R BT.2408
_KNEE = 0.5
_HEADER_SIZE = 128


class CodePoints(NamedTuple):
    """How AVIF, HEIC and PNG's cICP name their colours."""

    primaries: int
    transfer: int

    @classmethod
    def of(cls, primaries: int, transfer: int) -> "CodePoints":
        """What is left unspecified is sRGB's."""
        return cls(
            1 if primaries in (0, _UNSPECIFIED) else primaries,
            _SRGB if transfer in (0, _UNSPECIFIED) else transfer,
        )

    @property
    def is_srgb(self) -> bool:
        return self.primaries == 1 and self.transfer in _SHOWN_AS_SRGB

    @property
    def cicp(self) -> bytes:
        """For RGB samples that use their full range."""
        return bytes([self.primaries & 255, self.transfer & 255, 0, 1])


def from_code_points(points: CodePoints, is_colour: bool) -> bytes | None:
    """None if they are unknown. The profile also holds the code points themselves."""
    curve = _GAMMAS.get(points.transfer) or _curve(points.transfer)
    if points.primaries not in _PRIMARIES or curve is None:
        return None
    name, primaries = _PRIMARIES[points.primaries]
    name = f"{name} {_HDR_NAMES.get(points.transfer, '')}".strip()
    tags = {b"cicp": b"cicp" + bytes(4) + points.cicp} if is_colour else {}
    return _profile(name, primaries, curve, is_colour, tags)


def from_primaries(primaries: Sequence[float], gamma: float | None, is_colour: bool) -> bytes:
    """With no gamma, sRGB's curve."""
    return _profile("From PNG's gamma and primaries", primaries, gamma or _curve(_SRGB), is_colour)


def srgb(is_colour: bool = True) -> bytes:
    if is_colour:
        return _with_tags(imagecodecs.cms_profile("srgb"), "sRGB", {})
    return _profile("Grey with sRGB's curve", SRGB_PRIMARIES, _curve(_SRGB), is_colour)


def adobe_rgb() -> bytes:
    return _with_tags(imagecodecs.cms_profile("adobergb"), "Adobe RGB (compatible)", {})


def is_hdr(icc: bytes) -> bool:
    start = icc.find(b"cicp" + bytes(4), _HEADER_SIZE)
    return start > 0 and icc[start + 9 : start + 10] in (bytes([_PQ]), bytes([_HLG]))


def _curve(transfer: int) -> NDArray[np.float64] | None:
    """Light, from 0 to 1, at evenly spaced values."""
    value = np.linspace(0, 1, 1024)
    if transfer in _SHOWN_AS_SRGB:
        return np.where(value <= 0.04045, value / 12.92, ((value + 0.055) / 1.055) ** 2.4)
    if transfer == _PQ:
        root = value ** (32 / 2523)
        ratio = np.maximum(root - 107 / 128, 0) / (2413 / 128 - 2392 / 128 * root)
        nits = 10_000 * ratio ** (8192 / 1305)
    elif transfer == _HLG:
        upper = (np.exp((value - 0.55991073) / 0.17883277) + 0.28466892) / 12
        nits = 1000 * np.where(value <= 0.5, value**2 / 3, upper) ** 1.2
    else:
        return None
    # Only viewers that know no HDR use this curve, so highlights are rolled off for them.
    light = nits / _PAPER_WHITE_NITS
    over = np.maximum(light - _KNEE, 0)
    return np.minimum(light, _KNEE) + over / (1 + over / (1 - _KNEE))


def _profile(
    name: str,
    primaries: Sequence[float],
    curve: NDArray[np.float64] | float | None,
    is_colour: bool,
    tags: dict[bytes, bytes] | None = None,
) -> bytes:
    is_table = isinstance(curve, np.ndarray)
    profile = imagecodecs.cms_profile(
        "rgb" if is_colour else "gray",
        whitepoint=primaries[:2],
        primaries=primaries[2:],
        transferfunction=np.rint(65535 * np.asarray(curve)).astype(np.uint16) if is_table else None,
        gamma=None if isinstance(curve, np.ndarray) else curve,
    )
    return _with_tags(profile, name, tags or {})


def _with_tags(profile: bytes, name: str, more: dict[bytes, bytes]) -> bytes:
    """Named, and with a fixed date, so that a run gives the same file each time."""
    (count,) = struct.unpack_from(">I", profile, _HEADER_SIZE)
    entries = struct.iter_unpack(">4sII", profile[_HEADER_SIZE + 4 :][: 12 * count])
    tags = {key: profile[start : start + size] for key, start, size in entries} | more
    text = name.encode("utf-16-be")
    tags[b"desc"] = struct.pack(">4s4xII4sII", b"mluc", 1, 12, b"enUS", len(text), 28) + text
    first = _HEADER_SIZE + 4 + 12 * len(tags)
    table, body, starts = struct.pack(">I", len(tags)), b"", {}
    for key, content in tags.items():
        if content not in starts:  # the three channels share one curve
            starts[content] = first + len(body)
            body += content + bytes(-len(content) % 4)
        table += struct.pack(">4sII", key, starts[content], len(content))
    header = bytearray(profile[:_HEADER_SIZE])
    struct.pack_into(">I", header, 0, first + len(body))
    struct.pack_into(">6H", header, 24, 2026, 1, 1, 0, 0, 0)
    header[84:100] = bytes(16)  # no checksum
    return bytes(header) + table + body
