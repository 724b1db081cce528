"""The notes on what a picture loses on its way into a file."""

from collections.abc import Iterator

import numpy as np

from deblur_app.files import exif, profiles
from deblur_app.files.codecs import png_colour
from deblur_app.files.codecs.encodable import Encodable
from deblur_app.files.picture import unit

_PNG_ONLY = {
    "text notes": (b"tEXt", b"zTXt", b"iTXt"),
    "HDR light levels": (b"mDCV", b"cLLI"),
    "scale and offset": (b"sCAL", b"oFFs"),
}


def losses(image: Encodable) -> Iterator[str]:
    if not image.copied_jpeg:
        yield from _of_samples(image)
        yield from _of_colour(image)
        yield from _of_metadata(image)


def _of_samples(image: Encodable) -> Iterator[str]:
    picture, bits = image.picture, image.picture.metadata.bits
    yield from image.storage.notes
    if bits and image.depth == "uint16" and not (image.is_rescaled or image.packed_bits):
        yield f"its {bits}-bit values are kept unscaled in 16 bits, so may look dark"
    if not image.is_float and image.no_data is None and picture.has_missing:
        yield "its missing pixels were filled in with black or white (float TIFF keeps them)"
    if picture.alpha is not None and not image.has_alpha and picture.alpha.min() < 1:
        yield f"{image.format.name} has no transparency (alpha): the picture was laid on white"


class Clipping:
    """Adds up, over a file's pages, the light that lies above what its samples can hold."""

    def __init__(self) -> None:
        self._count, self._lost, self._light, self._depth = 0, 0.0, 0.0, ""

    def add(self, image: Encodable) -> None:
        if image.is_float or image.copied_jpeg or not image.storage.counts_light:
            return
        picture, levels, bits = image.picture, image.storage.levels, image.packed_bits
        most = 2**bits - 1 if bits else np.iinfo(image.depth).max
        step = (levels[1] - levels[0]) / most if levels else 1 / unit(picture.depth)
        top = levels[1] if levels else most * step
        for channel in np.moveaxis(np.atleast_3d(picture.pixels), 2, 0):
            if not (values := channel[np.isfinite(channel)]).size:
                continue
            clipped = values[values > np.float64(top + step / 2)]
            self._count += clipped.size
            self._lost += float((clipped.astype(np.float64) - top).sum())
            # A share of all the light would hide the loss of every star in a bright sky.
            background = min(float(np.median(values)), top)
            self._light += float(np.maximum(values - np.float64(background), 0).sum())
        self._depth = f"{bits} bits" if bits else "white" if levels else image.depth

    @property
    def notes(self) -> list[str]:
        if not self._count:
            return []
        percent = 100 * self._lost / max(self._light, self._lost)
        share = "under 0.1" if percent < 0.1 else f"{percent:.1f}"
        return [
            f"{self._count} values went beyond {self._depth} and were clipped, which lost "
            f"{share} % of the light above the background (32-bit depth keeps it)"
        ]


def _of_colour(image: Encodable) -> Iterator[str]:
    icc, name = image.picture.icc, image.format.name
    chunks = dict(image.picture.metadata.png_chunks)
    if icc and not image.format.has_profile:
        yield f"{name} has no place for the ICC colour profile: dropped"
    elif icc and not image.icc:
        yield f"the ICC colour profile was dropped: it does not suit this {name}'s channels"
    elif name != "PNG" and icc and profiles.is_hdr(icc):
        yield f"its HDR is tagged in the colour profile, which most {name} viewers show as plain"
    elif name != "PNG" and not icc and not png_colour.is_srgb(chunks):
        yield f"{name} cannot hold its colour tag, so colours may look wrong (PNG keeps it)"


def _of_metadata(image: Encodable) -> Iterator[str]:
    metadata, name = image.picture.metadata, image.format.name
    for attachment in metadata.left_out:
        yield f"its {attachment} was dropped: only the main picture is restored"
    for label, block, kept in (
        ("EXIF", metadata.exif, image.exif),
        ("XMP", metadata.xmp, image.xmp),
    ):
        if block and not kept:
            yield f"the {label} data was dropped: it is too large for {name}"
    stack, kinds = metadata.stack and metadata.stack.kind, dict(metadata.png_chunks).keys()
    for label, lost in (
        ("EXIF and XMP data", name == "FITS" and (metadata.exif or metadata.xmp)),
        ("FITS header and extensions", metadata.fits and name != "FITS"),
        ("IPTC captions", metadata.iptc and not image.iptc),
        ("JPEG comment", metadata.jpeg_comment and name != "JPEG"),
        ("GeoTIFF coordinates", metadata.geo_tags and name != "TIFF"),
        (f"{stack} metadata", stack and name != "TIFF"),
        ("resolution (dpi)", metadata.dpi and not _keeps_resolution(image)),
        *((label, name != "PNG" and kinds & set(chunks)) for label, chunks in _PNG_ONLY.items()),
    ):
        if lost:
            yield f"{name} has no place for the {label}: dropped"


def _keeps_resolution(image: Encodable) -> bool:
    if image.format.name == "FITS":
        return False
    return bool(exif.resolution(image.exif) if image.format.name == "WebP" else image.dpi)
