"""Reading TIFF: any depth, layout and compression, a page at a time."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from PIL import Image
from tifffile import (
    COMPRESSION,
    DATATYPE,
    EXTRASAMPLE,
    PHOTOMETRIC,
    TIFF,
    TiffFile,
    TiffPage,
    TiffTag,
)

from deblur_app.files import ome
from deblur_app.files.codecs import cmyk, pillow
from deblur_app.files.codecs.page import Decoded, IsRaw, StoredPage, Unsupported
from deblur_app.files.codecs.samples import divide_out_alpha
from deblur_app.files.codecs.tiff_exif import read_exif
from deblur_app.files.codecs.tiff_stacks import imagej_units_per_inch, read_stack
from deblur_app.files.exif import UNITS_PER_INCH
from deblur_app.files.limits import check_size
from deblur_app.files.picture import Metadata, unit

_GREY = (PHOTOMETRIC.MINISBLACK, PHOTOMETRIC.MINISWHITE)
_COLOUR_SAMPLES: dict[int, int] = {
    **dict.fromkeys((*_GREY, PHOTOMETRIC.PALETTE), 1),
    **{PHOTOMETRIC.RGB: 3, PHOTOMETRIC.YCBCR: 3, PHOTOMETRIC.CIELAB: 3, PHOTOMETRIC.SEPARATED: 4},
}
_ALPHAS = (EXTRASAMPLE.ASSOCALPHA, EXTRASAMPLE.UNASSALPHA)
# Scale, tie points, transform, the key directory and its numbers and texts.
_GEO_TAGS = (33550, 33922, 34264, 34735, 34736, 34737)


@dataclass(frozen=True)
class _Layout:
    count: int
    """Of the pages that are stored, small copies included."""
    left_out: tuple[str, ...]


def other_files(path: Path) -> list[str]:
    """The names of the files that make one OME dataset with this one."""
    with _open(path) as tiff:
        first = tiff.pages.first
        text = ome.whole(first.description, path) if first.is_ome else None
    return ome.other_files(text) if text else []


def pages(path: Path) -> list[StoredPage]:
    found = []
    with _open(path) as tiff:
        stored = _stored_pages(tiff)
        if any(map(_is_raw, stored[:1])):
            raise IsRaw
        for page in stored:
            check_size(page.imagewidth, page.imagelength)
        _check_complete(tiff, stored)
        main = [p for p in stored if not (p.is_reduced or p.is_mask)] or stored
        planes = _planes_of_lone_directory(tiff, stored[0]) if len(stored) == 1 else 1
        layout = _Layout(len(stored) * planes, _left_out(stored, main))
        for page in main:
            if page.photometric not in _COLOUR_SAMPLES or page.imagedepth > 1 or not page.dtype:
                raise Unsupported("this kind of TIFF cannot be read; save it as grey or RGB pages")
            if page.bitspersample in range(17, 32) and page.dtype.kind != "f":
                raise Unsupported(
                    f"{page.bitspersample}-bit TIFF cannot be read; use 16 or 32 bits"
                )
            if page.compression not in TIFF.DECOMPRESSORS:
                raise Unsupported("its TIFF compression cannot be read; save it with LZW or ZIP")
            # Bands that are neither colour nor alpha, as from a satellite, become pages.
            is_banded = page.photometric in _GREY and not _has_alpha(page)
            bands = page.samplesperpixel if is_banded else 1
            for plane, band in product(range(planes), range(bands)):
                decode = partial(_decode, path, page.offset, page.index, plane, band, layout)
                channels = min(3, _COLOUR_SAMPLES[page.photometric])
                found.append(StoredPage(page.imagewidth, page.imagelength, channels, decode))
    return found


def _open(path: Path) -> TiffFile:
    # The flags keep tifffile from guessing at pages in microscopes' files rather than reading them.
    return TiffFile(path, is_lsm=False, is_ndpi=False, is_scanimage=False)


def _stored_pages(tiff: TiffFile) -> list[TiffPage]:
    found: dict[int, TiffPage] = {}
    for page in tiff.pages:
        if page.offset in found:  # a damaged link back, which tifffile would follow for ever
            raise EOFError
        found[page.offset] = page.aspage()
    return list(found.values())


def _left_out(stored: list[TiffPage], main: list[TiffPage]) -> tuple[str, ...]:
    offsets = {page.offset for page in main}
    others = [page for page in stored if page.offset not in offsets]
    smaller = any(page.is_reduced for page in others) or any(page.subifds for page in main)
    masked = any(page.is_mask for page in others)
    return ("pyramid of smaller copies",) * smaller + ("mask",) * masked


def _is_raw(page: TiffPage) -> bool:
    sensor_data = (PHOTOMETRIC.CFA, PHOTOMETRIC.LINEAR_RAW)
    inner = [sub.aspage() for sub in page.pages or ()]
    return page.is_dng or any(each.photometric in sensor_data for each in (page, *inner))


def _check_complete(tiff: TiffFile, stored: list[TiffPage]) -> None:
    """tifffile passes over missing pages, strips and palettes; that would lose them silently."""
    file = tiff.filehandle
    if not stored:
        raise EOFError
    file.seek(tiff.pages.next_page_offset or 0)
    if file.read(tiff.tiff.offsetsize) != bytes(tiff.tiff.offsetsize):
        raise EOFError
    for page in stored:
        ends = map(sum, zip(page.dataoffsets, page.databytecounts, strict=True))
        if max(ends) > file.size or len(page.dataoffsets) < np.prod(page.chunked):
            raise EOFError
        if page.photometric == PHOTOMETRIC.PALETTE and page.colormap is None:
            raise EOFError


def _planes_of_lone_directory(tiff: TiffFile, page: TiffPage) -> int:
    """ImageJ and tifffile may list only the first plane of a large stack. The rest follow it."""
    planes = 1
    if page.is_imagej:
        planes = int((tiff.imagej_metadata or {}).get("images", 1))
    elif page.is_shaped and tiff.series[0].is_truncated:
        planes = tiff.series[0].size // page.size
    if planes <= 1 or not page.is_final or (page.is_imagej and planes == page.samplesperpixel):
        if not page.is_imagej and tiff.series[0].is_truncated and tiff.series[0].size > page.size:
            raise Unsupported("this stack lists only its first page; save it as OME-TIFF")
        return 1
    if page.dataoffsets[0] + planes * page.nbytes <= tiff.filehandle.size:
        return planes
    # A program that saves one plane of a stack may keep the whole stack's description.
    if page.dataoffsets[0] + 2 * page.nbytes > tiff.filehandle.size:
        return 1
    raise EOFError


def _has_alpha(page: TiffPage) -> bool:
    if page.extrasamples:
        return page.extrasamples[0] in _ALPHAS
    return page.photometric == PHOTOMETRIC.RGB and page.samplesperpixel == 4


def _decode(path: Path, offset: int, index: int, plane: int, band: int, layout: _Layout) -> Decoded:
    with _open(path) as tiff:
        tiff.filehandle.seek(offset)
        page = TiffPage(tiff, index)
        is_jpeg = page.compression in (COMPRESSION.JPEG, COMPRESSION.OJPEG)
        metadata = _metadata(page, path, layout)
        if plane:
            page.dataoffsets = tuple(start + plane * page.nbytes for start in page.dataoffsets)
            metadata = replace(metadata, stack=None)
        if page.photometric in (PHOTOMETRIC.YCBCR, PHOTOMETRIC.CIELAB) and not is_jpeg:
            return _converted_by_pillow(path, index, metadata, page.bitspersample)
        planes = page.asarray(squeeze=False)[:, 0]
        samples = np.moveaxis(planes[..., 0], 0, 2) if len(planes) > 1 else planes[0]
        orientation = int(page.tags.valueof("Orientation", 0)) or None
        icc = page.tags.valueof("InterColorProfile")

        used = _COLOUR_SAMPLES[page.photometric] + _has_alpha(page)
        notes = []
        if samples.shape[2] > used:
            is_banded = used == 1 and page.photometric in _GREY
            notes.append(
                "its bands are taken as pages" if is_banded else "extra channels were dropped"
            )
        if samples.itemsize > 2 and samples.dtype.kind != "f" and samples.max() > 2**24:
            notes.append("its values are kept to 24 significant bits")
        samples, white = _plain(page, samples[..., band : band + used])
        decoded = Decoded(samples, icc, metadata, orientation, white, tuple(notes))
        return cmyk.to_rgb(decoded) if page.photometric == PHOTOMETRIC.SEPARATED else decoded


def _plain(page: TiffPage, samples: NDArray) -> tuple[NDArray, int | None]:
    """Samples with zero as black and alpha apart from colour, and their white if it is known."""
    bits, has_alpha = page.bitspersample, _has_alpha(page)
    if page.photometric == PHOTOMETRIC.PALETTE and page.colormap is not None:
        palette = page.colormap.T
        palette = (palette >> 8 if palette.max() > 255 else palette).astype(np.uint8)
        colours = palette[samples[..., 0].astype(np.uint16)]
        return (np.dstack([colours, samples[..., 1]]) if has_alpha else colours), None
    white = None
    if isinstance(bits, int) and bits < 8:
        samples = np.linspace(0, 255, 2**bits).round().astype(np.uint8)[samples.astype(np.uint8)]
    elif isinstance(bits, int) and bits < 8 * samples.itemsize and samples.dtype.kind == "u":
        white = 2**bits - 1
    full = white or unit(samples.dtype.name)
    colour = samples[..., :-1] if has_alpha else samples
    if page.photometric == PHOTOMETRIC.MINISWHITE:
        is_float = samples.dtype.kind == "f"
        colour[...] = 1 - colour if is_float else white - colour if white else ~colour
    if has_alpha and page.extrasamples[:1] == (EXTRASAMPLE.ASSOCALPHA,):
        divide_out_alpha(samples, full)
    if has_alpha and white:
        samples[..., -1] = np.rint(samples[..., -1] * (unit(samples.dtype.name) / white))
    return samples, white


def _converted_by_pillow(path: Path, index: int, metadata: Metadata, bits: int) -> Decoded:
    if bits != 8:
        raise Unsupported(f"{bits}-bit Lab or YCbCr cannot be read; convert it to RGB first")
    with Image.open(path) as image:
        image.seek(index)
        decoded = pillow.described(image, np.asarray(image.convert("RGB")))
    # Pillow turns a TIFF upright as it loads it.
    return replace(decoded, metadata=metadata, orientation=1, notes=("it was converted to RGB",))


def _metadata(page: TiffPage, path: Path, layout: _Layout) -> Metadata:
    tags, dpi, density = page.tags, None, None
    with suppress(KeyError, TypeError, ZeroDivisionError):
        across, down = (
            tags[name].value[0] / tags[name].value[1] for name in ("XResolution", "YResolution")
        )
        unit = int(tags.valueof("ResolutionUnit", 2))
        if across > 0 and down > 0 and unit in (1, 2, 3) and (across, down, unit) != (1, 1, 1):
            density = across, down, unit
        per_inch = imagej_units_per_inch(page) or UNITS_PER_INCH[unit]
        dpi = per_inch * across, per_inch * down
    geo_tags = tuple(
        (
            tag.code,
            tag.dtype,
            tag.count,
            _stored_bytes(tag) if tag.dtype == DATATYPE.ASCII else tag.value,
        )
        for tag in tags
        if tag.code in _GEO_TAGS
    )
    xmp, iptc = (_stored_bytes(tags[name]) if name in tags else None for name in ("XMP", "IPTCNAA"))
    return Metadata(
        read_exif(path, page.offset),
        xmp,
        dpi,
        density,
        iptc,
        geo_tags=geo_tags,
        no_data=_no_data(page),
        left_out=layout.left_out,
        stack=read_stack(page, path, layout.count),
        planar=page.axes == "SYX",
    )


def _no_data(page: TiffPage) -> float | None:
    """Only where the samples are taken as they are stored."""
    if page.photometric in (PHOTOMETRIC.MINISBLACK, PHOTOMETRIC.RGB, PHOTOMETRIC.YCBCR):
        with suppress(TypeError, ValueError):
            return float(page.tags.valueof("GDAL_NODATA"))
    return None


def _stored_bytes(tag: TiffTag) -> bytes:
    file = tag.parent.filehandle
    file.seek(tag.valueoffset)
    return file.read(tag.valuebytecount)
