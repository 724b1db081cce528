"""Writing TIFF, a page at a time, with lossless Deflate compression."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, BinaryIO

import imagecodecs
import numpy as np
from numpy.typing import NDArray
from tifffile import DATATYPE, TiffWriter

from deblur_app.files.codecs.encodable import Encodable
from deblur_app.files.codecs.tiff_exif import TiffExif
from deblur_app.files.codecs.tiff_stacks import stack_tags
from deblur_app.files.picture import Tags

_DOCUMENT_NAME, _XMP, _IPTC, _GDAL_NO_DATA = 269, 700, 33723, 42113
_MAX_CLASSIC_BYTES = 2**32 - 2**27


@contextmanager
def writer(
    file: BinaryIO,
    count: int,
    most_bytes: int,
    notes: list[str],
    name: str,
    results: Mapping[str, str],
) -> Iterator[Callable[[Encodable], None]]:
    """A function to call with each of ``count`` pages, of at most ``most_bytes`` in all.

    ``name`` is the file's, and ``results`` has those of the rest of its OME set.
    """
    bigtiff = most_bytes > _MAX_CLASSIC_BYTES
    exifs: list[TiffExif] = []

    def add(image: Encodable) -> None:
        exifs.append(TiffExif(image.exif, bigtiff))
        if exifs[-1].is_damaged:
            notes.append("the EXIF data was dropped: it is damaged")
        _write_page(tiff, image, exifs[-1], stack_tags(image, count, name, results, notes))

    with TiffWriter(file, bigtiff=bigtiff, byteorder="<", ome=False, shaped=False) as tiff:
        yield add
    for page, exif in enumerate(exifs):
        exif.attach(file, page)


def _write_page(tiff: TiffWriter, image: Encodable, exif: TiffExif, stack: Tags) -> None:
    metadata, (height, width, channels) = image.picture.metadata, image.shape
    dtype, bits = np.dtype(image.depth), image.packed_bits
    across, down, unit = _resolution(image, bool(stack))
    # Differencing floats or wide integers is beyond many readers.
    differenced = dtype.kind != "f" and dtype.itemsize <= 2 and not bits
    shape: tuple[int, ...] = (height, width)
    layout, planes = None, [slice(None)]
    if channels > 1 and metadata.planar:
        shape, layout = (channels, *shape), "separate"
        planes = [slice(channel, channel + 1) for channel in range(channels)]
    elif channels > 1:
        shape, layout = (*shape, channels), "contig"

    def encoded(strip: NDArray) -> bytes:
        if bits:
            return _packed(strip, bits)
        if differenced:
            strip[:, 1:] = np.diff(strip, axis=1)
        return bytes(imagecodecs.deflate_encode(strip.tobytes(), level=4))

    tiff.write(
        (encoded(strip[..., plane]) for plane in planes for strip in image.strips()),
        shape=shape,
        dtype=dtype,
        photometric="rgb" if image.is_colour else "minisblack",
        planarconfig=layout,
        extrasamples=["unassalpha"] if image.has_alpha else None,
        bitspersample=bits,
        compression=None if bits else "adobe_deflate",
        predictor=differenced,
        rowsperstrip=image.strip_rows,
        resolution=(across, down),
        resolutionunit=unit,
        iccprofile=image.icc,
        software=False,
        metadata=None,
        extratags=[(code, *tag, False) for code, tag in _tags(image, exif, stack).items()],
    )


def _resolution(image: Encodable, keeps_stack: bool) -> tuple[float, float, int]:
    """As it was stored, unless its unit was in an ImageJ description that is gone."""
    density, dpi = image.picture.metadata.density, image.dpi
    if density and (keeps_stack or density[2] != 1 or not dpi):
        return density
    return (*dpi, 2) if dpi else (1, 1, 1)


def _tags(image: Encodable, exif: TiffExif, stack: Tags) -> dict[int, tuple[str | int, int, Any]]:
    metadata, tags = image.picture.metadata, exif.tags()
    tags |= {tag[0]: tag[1:] for tag in (*metadata.geo_tags, *stack)}
    if image.no_data is not None:
        tags[_GDAL_NO_DATA] = ("s", 0, repr(image.no_data).removesuffix(".0"))
    if image.xmp:
        tags[_XMP] = ("B", len(image.xmp), image.xmp)
    if image.iptc:
        tags[_IPTC] = (DATATYPE.UNDEFINED, len(image.iptc), image.iptc)
    if image.stamp:
        tags[_DOCUMENT_NAME] = ("s", 0, image.stamp)
    return tags


def _packed(strip: NDArray, bits: int) -> bytes:
    """Samples end to end, with each row starting on a new byte."""
    samples = strip.clip(0, 2**bits - 1).astype(">u2", order="C").reshape(len(strip), -1, 1)
    digits = np.unpackbits(samples.view(np.uint8), axis=2)[..., -bits:]
    return np.packbits(digits.reshape(len(strip), -1), axis=1).tobytes()
