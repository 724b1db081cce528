"""A picture fitted to what a format can hold."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from deblur_app.errors import Cancelled
from deblur_app.files import exif
from deblur_app.files.export_options import DEFAULT_OPTIONS, ExportOptions
from deblur_app.files.formats import OutputFormat
from deblur_app.files.picture import Picture, marks_missing, unit
from deblur_app.files.storage import Storage

_STRIP_SAMPLES = 1 << 18
_MAX_JPEG_SEGMENT = 65500
_MAX_JPEG_DENSITY = 65535
_DPI_RANGES = {"JPEG": (0.5, _MAX_JPEG_DENSITY), "PNG": (0.0254, 0.0254 * (2**31 - 1))}


@dataclass(frozen=True)
class Encodable:
    picture: Picture
    storage: Storage
    format: OutputFormat
    stamp: bytes = b""
    """A short ASCII text to store in the file as a comment."""
    cancelled: Callable[[], bool] | None = None
    options: ExportOptions = DEFAULT_OPTIONS
    history: str = ""
    """What was done to it, for a format that keeps such a record."""

    @property
    def depth(self) -> str:
        return self.storage.depth

    @property
    def is_rescaled(self) -> bool:
        return self.storage.levels is not None

    @property
    def is_float(self) -> bool:
        return self.depth.startswith("float")

    @property
    def no_data(self) -> float | None:
        """The value that marks missing samples in the file, if it has one besides NaN."""
        # Floats in FITS have no BLANK, so they keep a mark only if it was theirs to begin with.
        is_own = self.picture.metadata.fits and self.picture.depth.startswith("float")
        in_fits = self.format.name == "FITS" and (is_own or not self.is_float)
        can_say = self.format.name == "TIFF" or in_fits
        no_data = self.picture.metadata.no_data
        if no_data is None or not can_say or self.is_rescaled:
            return None
        if self.is_float:
            fits = (
                not abs(no_data) > float(np.finfo(self.depth).max)
                or self.depth == self.picture.depth
            )
        else:
            fits = (
                np.iinfo(self.depth).min <= no_data <= np.iinfo(self.depth).max and not no_data % 1
            )
        return no_data if fits else None

    @property
    def is_colour(self) -> bool:
        return self.picture.pixels.ndim == 3

    @property
    def has_alpha(self) -> bool:
        return self.picture.alpha is not None and self.format.alpha

    @property
    def shape(self) -> tuple[int, int, int]:
        return *self.picture.shape, (3 if self.is_colour else 1) + self.has_alpha

    @property
    def strip_rows(self) -> int:
        return max(1, _STRIP_SAMPLES // (self.shape[1] * self.shape[2]))

    @property
    def icc(self) -> bytes | None:
        """The profile, if it is for the kind of colour that is written."""
        space = b"RGB " if self.is_colour or not self.format.grey else b"GRAY"
        icc = self.picture.icc
        return icc if icc and icc[16:20] == space and self.format.has_profile else None

    @property
    def exif(self) -> bytes | None:
        metadata = self.picture.metadata
        if self.format.name == "WebP" and metadata.dpi and not exif.resolution(metadata.exif):
            return exif.with_resolution(metadata.exif, metadata.dpi)  # its only place in WebP
        return self._if_it_fits(metadata.exif)

    @property
    def xmp(self) -> bytes | None:
        return self._if_it_fits(self.picture.metadata.xmp)

    @property
    def iptc(self) -> bytes | None:
        return self._if_it_fits(self.picture.metadata.iptc) if self.format.iptc else None

    @property
    def dpi(self) -> tuple[float, float] | None:
        """If the format can say it: a microscope's is beyond JPEG."""
        dpi = self.picture.metadata.dpi
        least, most = _DPI_RANGES.get(self.format.name, (0, 2**32 - 1))
        return dpi if dpi and least < min(dpi) and max(dpi) <= most else None

    @property
    def aspect(self) -> tuple[int, int] | None:
        """Pixels across and down in a square, if the file gave only that."""
        density = self.picture.metadata.density
        if density is None or density[2] != 1:
            return None
        across, down, _ = density
        if not all(n == int(n) <= _MAX_JPEG_DENSITY for n in (across, down)):
            ratio = Fraction(min(across, down) / max(across, down)).limit_denominator(10_000)
            across, down = ratio.as_integer_ratio()[:: 1 if across < down else -1]
        return (int(across), int(down)) if across and down else None

    @property
    def copied_jpeg(self) -> bytes | None:
        """A picture that was left as it is goes back as it came, not compressed twice."""
        is_wanted = self.format.name == "JPEG" and not self.options.quality
        return self.picture.jpeg if is_wanted else None

    @property
    def packed_bits(self) -> int | None:
        """The size of a sample, if it is not a whole number of bytes. Only TIFF can say so."""
        can_pack = self.format.name == "TIFF" and self.depth == "uint16" and not self.has_alpha
        return self.picture.metadata.bits if can_pack and not self.is_rescaled else None

    def strips(self) -> Iterator[NDArray]:
        """The samples to store, a few rows at a time, each strip rows×W×C."""
        picture, levels = self.picture, self.storage.levels
        for top in range(0, self.shape[0], self.strip_rows):
            if self.cancelled and self.cancelled():
                raise Cancelled
            rows = slice(top, top + self.strip_rows)
            values = np.atleast_3d(picture.pixels[rows]).astype(np.float64)
            if levels:
                values = (values - levels[0]) / (levels[1] - levels[0])
            elif self.depth != picture.depth:
                values *= unit(picture.depth) / unit(self.depth)
            if picture.alpha is not None:
                alpha = picture.alpha[rows, :, None]
                values = (
                    np.dstack([values, alpha])
                    if self.has_alpha
                    else values.clip(0, 1) * alpha + (1 - alpha)
                )
            samples = _stored(values, self.depth)
            if self.no_data is not None:
                blank = None if picture.blank is None else np.atleast_3d(picture.blank[rows])
                _mark(samples[..., : 3 if self.is_colour else 1], blank, self.no_data)
            yield samples

    def _if_it_fits(self, block: bytes | None) -> bytes | None:
        too_large = block and self.format.name == "JPEG" and len(block) > _MAX_JPEG_SEGMENT
        return None if too_large else block


def _mark(samples: NDArray, blank: NDArray[np.bool_] | None, no_data: float) -> None:
    """A restored value that happens to be the mark is moved by one step, or it would be a hole."""
    if samples.dtype.kind != "f":
        step = -1 if no_data == np.iinfo(samples.dtype).max else 1
        samples[marks_missing(samples, no_data)] = int(no_data) + step
    if blank is not None:
        samples[blank] = no_data if samples.dtype.kind == "f" else int(no_data)


def _stored(values: NDArray[np.float64], depth: str) -> NDArray:
    if np.dtype(depth).kind == "f":
        limit = np.finfo(depth).max
        return np.where(np.isinf(values), values, values.clip(-limit, limit)).astype(depth)
    values[np.isnan(values)] = 0
    limits = np.iinfo(depth)
    # As a float, the largest 64-bit integer rounds up and out of range.
    top = min(float(limits.max), np.nextafter(float(limits.max + 1), 0))
    values *= unit(depth)
    return np.rint(values, out=values).clip(limits.min, top, out=values).astype(depth)
