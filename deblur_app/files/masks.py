"""Masks: which pixels of a picture are meant. As an image file, white is in; in a recipe, text."""

from __future__ import annotations

import base64
import binascii
import hashlib
import zlib
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from deblur_app.errors import naming

if TYPE_CHECKING:
    import numpy as np

_MOST_PIXELS = 1 << 31


@dataclass(frozen=True, eq=False)
class Mask:
    """Compressed, so that it can be compared, kept in a history and saved. Make one with ``of``."""

    shape: tuple[int, int]
    packed: bytes

    @classmethod
    def of(cls, pixels: np.ndarray) -> Mask:
        import numpy as np

        return cls((len(pixels), pixels.shape[1]), zlib.compress(np.packbits(pixels).tobytes()))

    def __eq__(self, other: object) -> bool:
        """Not of the compressed bytes, which differ from one zlib to another."""
        return self is other or (isinstance(other, Mask) and self._identity == other._identity)

    def __hash__(self) -> int:
        return hash(self._identity)

    @cached_property
    def _identity(self) -> tuple[tuple[int, int], bytes]:
        return self.shape, hashlib.sha256(zlib.decompress(self.packed)).digest()

    def pixels(self) -> np.ndarray:
        import numpy as np

        bits = np.frombuffer(zlib.decompress(self.packed), np.uint8)
        return (
            np.unpackbits(bits, count=self.shape[0] * self.shape[1]).reshape(self.shape).view(bool)
        )

    def pixels_for(self, shape: tuple[int, ...], name: str) -> np.ndarray:
        if self.shape != shape[:2]:
            raise ValueError(
                f"the {name} mask is {self.shape[1]}×{self.shape[0]} pixels, "
                f"and the image {shape[1]}×{shape[0]}"
            )
        return self.pixels()

    def as_entry(self) -> dict[str, Any]:
        bits = base64.b64encode(self.packed).decode()
        return {"width": self.shape[1], "height": self.shape[0], "bits": bits}

    @classmethod
    def from_entry(cls, name: str, entry: Any) -> Mask:
        try:
            shape, packed = (entry["height"], entry["width"]), base64.b64decode(entry["bits"])
            if all(type(side) is int and side > 0 for side in shape):
                size = (min(shape[0] * shape[1], _MOST_PIXELS) + 7) // 8
                unpacker = zlib.decompressobj()
                if len(unpacker.decompress(packed, size + 1)) == size and unpacker.eof:
                    return cls(shape, packed)
        except (TypeError, KeyError, ValueError, binascii.Error, zlib.error):
            pass
        raise ValueError(f"the field {name!r} must be a mask whose width, height and bits agree")


def read_mask(path: Path | str) -> Mask:
    """What is nearer to white than to black, and not transparent."""
    import numpy as np

    from deblur_app.files.reading import read_pictures

    picture = read_pictures(Path(path))[0]
    with naming(Path(path)):
        grey = np.nan_to_num(np.atleast_3d(picture.pixels).mean(axis=2, dtype=np.float32))
        if picture.alpha is not None:
            grey *= picture.alpha > picture.alpha.max() / 2
        # Labels of 0 and 1 are saved in 8 bits too.
        white = 1 if grey.max() <= 1 else min(picture.full_scale, max(float(grey.max()), 255))
        return Mask.of(grey > white / 2)
