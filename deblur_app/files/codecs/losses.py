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
    if image.is_rescaled:
        if not image.options.depth or (picture.black, picture.white) != (0, 1):
            yield _of_depth(image)
    elif bits and not image.packed_bits:
        yield f"its {bits}-bit values are kept unscaled in 16 bits, so may look dark"
    if not image.is_float and image.no_data is None and picture.has_missing:
        yield "its missing pixels were filled in with black or white (float TIFF keeps them)"
    if image.is_measurement and (count := _clipped(image)):
        yield f"{count} values went beyond {image.depth} and were clipped (32-bit depth keeps them)"
    if picture.alpha is not None and not image.has_alpha and picture.alpha.min() < 1:
        yield f"{image.format.name} has no transparency (alpha): the picture was laid on white"


def _clipped(image: Encodable) -> int:
    """At the top, where light is lost. An 8-bit picture has none to measure there."""
    if image.is_float or image.is_rescaled or image.depth == "uint8":
        return 0
    top = (np.iinfo(image.depth).max + 0.5) / unit(image.depth)
    return int(np.count_nonzero(image.picture.pixels > top))


def _of_depth(image: Encodable) -> str:
    picture, own = image.picture, np.dtype(image.picture.depth)
    kind = {"u": "", "i": " signed", "f": " floating-point"}[own.kind]
    black, white = (end * unit(picture.depth) for end in (picture.black, picture.white))
    target = {"uint8": "8 bits", "uint16": "16 bits"}.get(image.depth, "0 to 1")
    scaled = f"values from {black:g} to {white:g} were scaled to {target}"
    if image.options.depth:
        return scaled
    return (
        f"{image.format.name} cannot hold {8 * own.itemsize}-bit{kind} depth: {scaled} "
        "(TIFF keeps them)"
    )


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
