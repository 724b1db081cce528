"""FITS checksums (appendix J of the standard). astropy sums only data that is all in memory."""

from typing import BinaryIO

import numpy as np
from astropy.io import fits

_CHUNK = 2880 << 10
_ALL_ONES = 2**32 - 1
_PUNCTUATION = (*range(0x3A, 0x41), *range(0x5B, 0x61))


def renew(header: fits.Header, data: BinaryIO) -> None:
    """Update those that the header has, for the rest of the file."""
    if "DATASUM" not in header and "CHECKSUM" not in header:
        return
    total = 0
    while chunk := data.read(_CHUNK):
        total = _sum(chunk, total)
    if "DATASUM" in header:
        header.set("DATASUM", str(total), "data unit checksum")
    if "CHECKSUM" in header:
        header.set("CHECKSUM", "0" * 16, "HDU checksum")
        header["CHECKSUM"] = _as_text(_ALL_ONES - _sum(header.tostring().encode(), total))


def _sum(data: bytes, total: int) -> int:
    """In ones' complement."""
    total += int(np.frombuffer(data, ">u4").sum(dtype=np.uint64))
    while total > _ALL_ONES:
        total = (total & _ALL_ONES) + (total >> 32)
    return total


def _as_text(value: int) -> str:
    """Each byte is spread over four letters or digits, which add up to it."""
    letters = bytearray(16)
    for place, byte in enumerate(value.to_bytes(4)):
        parts = [ord("0") + byte // 4] * 4
        parts[0] += byte % 4
        for first in (0, 2):
            while parts[first] in _PUNCTUATION or parts[first + 1] in _PUNCTUATION:
                parts[first] += 1
                parts[first + 1] -= 1
        letters[place::4] = parts
    return (letters[-1:] + letters[:-1]).decode()
