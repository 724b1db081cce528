"""What every decoder hands back."""

from collections.abc import Callable
from dataclasses import dataclass, field

from numpy.typing import NDArray

from deblur_app.files.picture import Metadata

FRAMES_NOTE = "its frames are taken as pages, without their timing"


class Unsupported(ValueError):
    """A sound file of a kind that we do not read. Any other failure in a decoder is damage."""


class IsRaw(Exception):
    """What began as a TIFF holds a camera's sensor data."""


@dataclass(frozen=True)
class Decoded:
    samples: NDArray
    """As ``Picture.from_array`` takes them, not yet upright."""
    icc: bytes | None = None
    metadata: Metadata = field(default_factory=Metadata)
    orientation: int | None = None
    """None leaves it to the EXIF block, or else to XMP."""
    white: int | None = None
    """The largest value of a sample deeper than 8 bits, where the file says."""
    notes: tuple[str, ...] = ()
    jpeg: bytes | None = None
    is_light: bool = False
    is_mosaic: bool = False
    """These two are as a picture's."""
    missing: NDArray | None = None
    """H×W booleans: the pixels that a file cut short does not hold."""

    @property
    def is_colour(self) -> bool:
        return self.samples.ndim == 3 and self.samples.shape[2] > 2


@dataclass(frozen=True)
class StoredPage:
    width: int
    height: int
    channels: int
    decode: Callable[[], Decoded]
    is_deep: bool = False
    """Whether it has more bits than we can write in its format."""
