"""A picture fitted to what a format can hold, and the notes on what that drops."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from deblur_app.errors import Cancelled
from deblur_app.files import exif
from deblur_app.files.export_options import DEFAULT_OPTIONS, SAMPLE_TYPES, ExportOptions
from deblur_app.files.formats import OutputFormat
from deblur_app.files.picture import Picture, unit

_STRIP_SAMPLES = 1 << 18
_MAX_JPEG_SEGMENT = 65500
_PNG_COLOUR_CHUNKS = (b"gAMA", b"cHRM", b"cICP")


@dataclass(frozen=True)
class Encodable:
    picture: Picture
    format: OutputFormat
    stamp: bytes = b""
    """A short ASCII text to store in the file as a comment."""
    cancelled: Callable[[], bool] | None = None
    options: ExportOptions = DEFAULT_OPTIONS

    @property
    def depth(self) -> str:
        if self.options.depth:
            return SAMPLE_TYPES[self.options.depth]
        own, held = self.picture.depth, self.format.depths
        return own if held is None or own in held else held[-1]

    @property
    def is_rescaled(self) -> bool:
        """Whether black to white is mapped to the new range. Floats keep their values."""
        kinds = {np.dtype(depth).kind for depth in (self.depth, self.picture.depth)}
        return self.depth != self.picture.depth and kinds != {"f"}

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
        return icc if icc and icc[16:20] == space else None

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
    def packed_bits(self) -> int | None:
        """The size of a sample, if it is not a whole number of bytes. Only TIFF can say so."""
        can_pack = self.format.name == "TIFF" and self.depth == "uint16" and not self.has_alpha
        return self.picture.metadata.bits if can_pack else None

    def strips(self) -> Iterator[NDArray]:
        """The samples to store, a few rows at a time, each strip rows×W×C."""
        picture, rescaled = self.picture, self.is_rescaled
        for top in range(0, self.shape[0], self.strip_rows):
            if self.cancelled and self.cancelled():
                raise Cancelled
            rows = slice(top, top + self.strip_rows)
            values = np.atleast_3d(picture.pixels[rows]).astype(np.float64)
            if rescaled:
                values = (values - picture.black) / picture.full_scale
            if picture.alpha is not None:
                alpha = picture.alpha[rows, :, None]
                values = (
                    np.dstack([values, alpha])
                    if self.has_alpha
                    else values.clip(0, 1) * alpha + (1 - alpha)
                )
            yield _stored(values, self.depth)

    def losses(self) -> Iterator[str]:
        picture, metadata, name = self.picture, self.picture.metadata, self.format.name
        if self.is_rescaled:
            if not self.options.depth or (picture.black, picture.white) != (0, 1):
                yield self._depth_loss()
        elif metadata.bits and not self.packed_bits:
            yield f"its {metadata.bits}-bit values are kept unscaled in 16 bits, so may look dark"
        if picture.alpha is not None and not self.has_alpha and picture.alpha.min() < 1:
            yield f"{name} has no transparency (alpha): the picture was laid on white"
        if picture.icc and not self.icc:
            yield f"the ICC colour profile was dropped: it does not suit this {name}'s channels"
        for label, block in (("EXIF", metadata.exif), ("XMP", metadata.xmp)):
            if block and not self._if_it_fits(block):
                yield f"the {label} data was dropped: it is too large for {name}"
        for label, lost in (
            ("IPTC captions", metadata.iptc and not self.iptc),
            ("JPEG comment", metadata.jpeg_comment and name != "JPEG"),
            ("GeoTIFF coordinates", metadata.geo_tags and name != "TIFF"),
        ):
            if lost:
                yield f"{name} has no place for the {label}: dropped"
        if metadata.png_chunks and name != "PNG":
            kinds = {kind for kind, _ in metadata.png_chunks}
            if kinds.intersection(_PNG_COLOUR_CHUNKS) and b"sRGB" not in kinds and not picture.icc:
                yield f"{name} cannot hold the PNG's gamma and primaries: they were dropped"
            if kinds.difference(_PNG_COLOUR_CHUNKS, [b"sRGB"]):
                yield f"{name} cannot hold the PNG's text notes: they were dropped"
        if metadata.dpi and name == "WebP" and not exif.resolution(self.exif):
            yield "WebP has no field for the resolution (dpi): it was dropped"

    def _depth_loss(self) -> str:
        picture, own = self.picture, np.dtype(self.picture.depth)
        kind = {"u": "", "i": " signed", "f": " floating-point"}[own.kind]
        black, white = (end * unit(picture.depth) for end in (picture.black, picture.white))
        target = {"uint8": "8 bits", "uint16": "16 bits"}.get(self.depth, "0 to 1")
        scaled = f"values from {black:g} to {white:g} were scaled to {target}"
        if self.options.depth:
            return scaled
        return (
            f"{self.format.name} cannot hold {8 * own.itemsize}-bit{kind} depth: {scaled} "
            "(TIFF keeps them)"
        )

    def _if_it_fits(self, block: bytes | None) -> bytes | None:
        too_large = block and self.format.name == "JPEG" and len(block) > _MAX_JPEG_SEGMENT
        return None if too_large else block


def _stored(values: NDArray[np.float64], depth: str) -> NDArray:
    if np.dtype(depth).kind == "f":
        return values.clip(np.finfo(depth).min, np.finfo(depth).max).astype(depth)
    limits = np.iinfo(depth)
    # As a float, the largest 64-bit integer rounds up and out of range.
    top = min(float(limits.max), np.nextafter(float(limits.max + 1), 0))
    values *= unit(depth)
    return np.rint(values, out=values).clip(limits.min, top, out=values).astype(depth)
