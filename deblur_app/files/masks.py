"""Masks say which pixels of an image are meant. They come from image files and from recipes."""

from __future__ import annotations

import base64
import binascii
import hashlib
import math
import zlib
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from deblur_app.errors import naming

if TYPE_CHECKING:
    import numpy as np

    from deblur_app.files.reading import ImageFile

_MOST_PIXELS = 1 << 31


@dataclass(frozen=True, eq=False)
class Mask:
    """It is compressed, so that it is cheap to compare, keep and save. Make one with ``of``."""

    shape: tuple[int, int]
    packed: bytes
    pages: int = 1
    source: str = ""
    """The file that it was read from, if any."""

    @classmethod
    def of(cls, pixels: np.ndarray, source: str = "") -> Mask:
        """Makes a mask from H×W booleans, or from pages×H×W."""
        import numpy as np

        *pages, height, width = pixels.shape
        packed = zlib.compress(np.packbits(pixels).tobytes())
        return cls((height, width), packed, math.prod(pages), source)

    def __eq__(self, other: object) -> bool:
        """Compares the pixels, since the compressed bytes differ from one zlib to another."""
        return self is other or (isinstance(other, Mask) and self._identity == other._identity)

    def __hash__(self) -> int:
        return hash(self._identity)

    @cached_property
    def _identity(self) -> tuple[tuple[int, int], int, bytes]:
        return self.shape, self.pages, hashlib.sha256(zlib.decompress(self.packed)).digest()

    def pixels(self) -> np.ndarray:
        """H×W booleans. Of several pages, these are the pixels that any of them selects."""
        selected = self._unpacked(0)
        for index in range(1, self.pages):
            selected |= self._unpacked(index)
        return selected

    def page(self, index: int) -> Mask:
        return self if self.pages == 1 else Mask.of(self._unpacked(index), self.source)

    def _unpacked(self, index: int) -> np.ndarray:
        import numpy as np

        size = math.prod(self.shape)
        first, skipped = divmod(index * size, 8)
        data = self._bytes if self.pages > 1 else zlib.decompress(self.packed)
        bits = np.unpackbits(np.frombuffer(data, np.uint8, offset=first), count=skipped + size)
        return bits[skipped:].reshape(self.shape).view(bool)

    @cached_property
    def _bytes(self) -> bytes:
        """They are kept for a mask of several pages, which is read once for each."""
        return zlib.decompress(self.packed)

    def pixels_for(self, shape: tuple[int, ...], role: str) -> np.ndarray:
        """Like ``pixels``, but checks the size first. ``role`` is "ignore" or "subject"."""
        if self.shape != shape[:2]:
            named = f"; the mask is {self.source}" if self.source else ""
            raise ValueError(
                f"the {role} mask is {self.shape[1]}×{self.shape[0]} pixels, "
                f"and the image {shape[1]}×{shape[0]}{named}"
            )
        return self.pixels()

    def title(self, role: str) -> str:
        return f"the {role} mask {self.source}".rstrip()

    def notes(self, role: str) -> list[str]:
        """Says so if the mask selects nothing or everything, which is seldom what was meant."""
        share = self._share
        return [f"{self.title(role)} selects {'every' if share else 'no'} pixel"] * (
            share in (0, 1)
        )

    @cached_property
    def _share(self) -> float:
        selected = sum(int(self._unpacked(index).sum()) for index in range(self.pages))
        return selected / (self.pages * math.prod(self.shape))

    def as_entry(self) -> dict[str, Any]:
        bits = base64.b64encode(self.packed).decode()
        pages = {"pages": self.pages} if self.pages > 1 else {}
        return {"width": self.shape[1], "height": self.shape[0], **pages, "bits": bits}

    @classmethod
    def from_entry(cls, name: str, entry: Any) -> Mask:
        try:
            sides = whole_sizes([entry["height"], entry["width"], entry.get("pages", 1)])
            packed, unpacker = base64.b64decode(entry["bits"]), zlib.decompressobj()
            size = (min(math.prod(sides), _MOST_PIXELS) + 7) // 8
            if len(unpacker.decompress(packed, size + 1)) == size and unpacker.eof:
                return cls((sides[0], sides[1]), packed, sides[2])
        except (TypeError, KeyError, ValueError, binascii.Error, zlib.error):
            pass
        raise ValueError(f"the field {name!r} must be a mask whose width, height and bits agree")


def whole_sizes(values: Any) -> tuple[int, ...]:
    """Reads an array's shape from JSON, which has one kind of number: 64.0 is 64."""
    if not all(type(n) in (int, float) and n > 0 and n % 1 == 0 for n in values):
        raise ValueError("sizes must be whole numbers above zero")
    return tuple(map(int, values))


def read_mask(path: Path | str) -> Mask:
    """Reads every page of an image file as a mask."""
    from deblur_app.files.reading import read_pictures

    pages = read_pictures(Path(path))
    with naming(Path(path)):
        if len(set(pages.sizes)) > 1:
            raise ValueError("the mask's pages differ in size")
        return Mask.of(_selected(pages), str(path))


def _selected(pages: ImageFile) -> np.ndarray:
    """All pages are judged together, so that an empty page stays empty."""
    import numpy as np

    from deblur_app.files.picture import unit

    brightest, mean, opacity = [], [], []
    for picture in pages:
        channels = np.abs(np.nan_to_num(np.atleast_3d(picture.pixels)))
        brightest.append(channels.max(axis=2))
        mean.append(channels.mean(axis=2) if channels.shape[2] > 1 else brightest[-1])
        opacity.append(
            np.broadcast_to(1 if picture.alpha is None else picture.alpha, picture.shape)
        )
    most = max(page.max() for page in opacity)
    opaque, values = np.stack([page > most / 2 for page in opacity]), np.stack(brightest)
    values *= opaque
    peak, is_colour = float(values.max()), picture.pixels.ndim == 3
    if not opaque.all() and peak < picture.full_scale / 2:
        return opaque  # dark strokes on a clear layer
    if is_colour and values.min() > peak / 2:  # colour on white, with no black to stand out from
        values = np.stack(mean)
        return values > values.max() / 2
    stored_peak = peak * unit(picture.depth)
    if picture.depth.startswith("float"):
        has_soft_edges = stored_peak <= 1 or stored_peak == 255
    elif pages.format == "FITS":
        has_soft_edges = False
    else:
        has_soft_edges = (
            is_colour or pages.format == "JPEG" or peak > 0.5 or round(stored_peak) == 255
        )
    if has_soft_edges:
        return values > peak / 2
    # These are labels or flags, of which every one counts, however small its number.
    lowest = values.min()
    return values > (lowest if lowest < peak else 0)
