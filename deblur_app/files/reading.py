"""Reading image files, by their content."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import overload

from deblur_app.errors import UserError, naming
from deblur_app.files import exif, profiles, xmp
from deblur_app.files.codecs.page import Decoded, IsRaw, StoredPage, Unsupported
from deblur_app.files.formats import format_by_content
from deblur_app.files.limits import TooLarge, check_memory, check_size
from deblur_app.files.no_data import untagged_no_data
from deblur_app.files.picture import Metadata, Picture

_CODECS = {
    "PNG": "png",
    "JPEG": "jpeg_reader",
    "TIFF": "tiff_reader",
    "PNM": "pnm",
    "HEIC": "heic",
    "AVIF": "avif",
    "RAW": "raw",
    "FITS": "fits_reader",
}
_NO_DAMAGE = (
    Unsupported,
    IsRaw,
    TooLarge,
    MemoryError,
    ImportError,
    PermissionError,
    FileNotFoundError,
)


class ImageFile(Sequence[Picture]):
    """The pages of a file. Each is decoded when it is asked for, and is not kept."""

    def __init__(self, path: Path, format: str, pages: list[StoredPage]) -> None:
        self.path, self.format, self._pages = path, format, pages

    @property
    def sizes(self) -> list[tuple[int, int]]:
        """Each page's width and height as stored, which is before any EXIF turn."""
        return [(page.width, page.height) for page in self._pages]

    @property
    def other_files(self) -> list[Path]:
        """Those that make one OME-TIFF dataset with this one."""
        if self.format != "TIFF":
            return []
        from deblur_app.files.codecs import tiff_reader

        with naming(self.path):
            return [self.path.parent / name for name in tiff_reader.other_files(self.path)]

    def __len__(self) -> int:
        return len(self._pages)

    @overload
    def __getitem__(self, index: int) -> Picture: ...
    @overload
    def __getitem__(self, index: slice) -> "ImageFile": ...
    def __getitem__(self, index: int | slice) -> "Picture | ImageFile":
        if isinstance(index, slice):
            return ImageFile(self.path, self.format, self._pages[index])
        page = self._pages[index]
        with naming(self.path):
            check_memory(page.width, page.height, page.channels)
            with _decoding(self.format):
                decoded = page.decode()
            return _picture(decoded)


def read_pictures(path: Path | str) -> ImageFile:
    """Open a file from its headers. This, and reading a page, raise only ``UserError``."""
    path = Path(path)
    with naming(path):
        format = format_by_content(path)
        if format is None:
            raise UserError(
                f"{path}: not an image of a kind that can be read "
                "(PNG, JPEG, TIFF, WebP, HEIC, AVIF, BMP, GIF, PNM, FITS or camera RAW)"
            )
        try:
            pages = _pages(path, format)
        except IsRaw:
            format, pages = "RAW", _pages(path, "RAW")
        for page in pages:
            check_size(page.width, page.height)
    return ImageFile(path, f"deep {format}" if pages[0].is_deep else format, pages)


def _pages(path: Path, format: str) -> list[StoredPage]:
    """A decoder loads when a file needs it, so one that is slow or missing holds up no other."""
    codec = import_module(f"deblur_app.files.codecs.{_CODECS.get(format, 'pillow')}")
    with _decoding(format):
        if not (pages := codec.pages(path)):
            raise EOFError
    return pages


@contextmanager
def _decoding(format: str) -> Iterator[None]:
    """Decoders raise every kind of exception on a broken file, in words meant for programmers."""
    try:
        yield
    except _NO_DAMAGE:
        raise
    except Exception as error:
        if isinstance(error, NotImplementedError) or str(error).startswith("Unsupported"):
            raise Unsupported(f"this kind of {format} cannot be read; convert it first") from error
        raise ValueError(f"the {format} file is cut short or damaged") from error


def _picture(decoded: Decoded) -> Picture:
    orientation, metadata = _upright_metadata(decoded)
    space, icc = exif.colour_space(metadata.exif), decoded.icc or None
    says_otherwise = any(kind in (b"sRGB", b"cICP") for kind, _ in metadata.png_chunks)
    if space == "Adobe RGB" and decoded.is_colour and not (icc or says_otherwise):
        icc = profiles.adobe_rgb()
    white, bits = decoded.white, None
    if white:
        bits = next((n for n in (10, 12, 14) if white < 2**n), None)
    elif (icc or space) and decoded.samples.dtype == "uint16":
        white = 65535  # a profile says what each value looks like: a dark photograph is just dark
    notes = decoded.notes
    if metadata.no_data is None and (mark := untagged_no_data(decoded.samples)) is not None:
        metadata = replace(metadata, no_data=mark)
        notes += (f"the value {mark:g} was taken to mark missing data, and was left as it is",)
    picture = replace(
        Picture.from_array(exif.upright(decoded.samples, orientation), white, metadata.no_data),
        icc=icc,
        metadata=replace(metadata, bits=bits),
        notes=notes,
        is_light=decoded.is_light,
        is_mosaic=decoded.is_mosaic,
    )
    if decoded.missing is not None:
        picture.pixels[exif.upright(decoded.missing, orientation)] = math.nan
    if orientation == 1:
        object.__setattr__(picture, "jpeg", decoded.jpeg)
    return picture


def _upright_metadata(decoded: Decoded) -> tuple[int, Metadata]:
    """The orientation to apply, and metadata that is true of the upright picture by itself."""
    metadata = decoded.metadata
    by_exif, block = exif.take_orientation(metadata.exif)
    by_xmp, packet = xmp.take_orientation(metadata.xmp or b"")
    attachments, packet = xmp.take_attachments(packet)
    orientation = decoded.orientation or by_exif or by_xmp or 1
    dpi, density, stack = metadata.dpi, metadata.density, metadata.stack
    if exif.is_sideways(by_exif or orientation):  # also where the decoder has done the turning
        block = exif.transposed(block)
    if exif.is_sideways(orientation):
        dpi = dpi and (dpi[1], dpi[0])
        density = density and (density[1], density[0], density[2])
        stack = stack and replace(stack, description=None)
    dpi = dpi or exif.resolution(block)
    return orientation, replace(
        metadata,
        exif=block,
        xmp=packet or None,
        dpi=(float(dpi[0]), float(dpi[1])) if dpi and all(0 < n < math.inf for n in dpi) else None,
        density=density,
        stack=stack,
        left_out=tuple(dict.fromkeys([*metadata.left_out, *attachments])),
    )
