"""Telling image formats apart, and what each of those that we write can hold."""

import re
import zlib
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from deblur_app.errors import UserError
from deblur_app.files.export_options import SAMPLE_TYPES
from deblur_app.files.opening import open_file

STAMP_PREFIX = b"kaczmarz-deblur "
"""Begins the comment by which a batch knows its results. It is not carried on to another file."""


@dataclass(frozen=True)
class OutputFormat:
    name: str
    endings: tuple[str, ...]
    depths: tuple[str, ...] | None
    """The sample types that it holds, the one for any other last; None for all."""
    max_side: int
    alpha: bool = True
    grey: bool = True
    pages: bool = False
    iptc: bool = False
    has_quality: bool = False
    has_profile: bool = True

    @property
    def bit_depths(self) -> tuple[int, ...]:
        """Those that ``ExportOptions.depth`` may ask of it."""
        return tuple(n for n, kind in SAMPLE_TYPES.items() if kind in (self.depths or [kind]))


OUTPUT_FORMATS = (
    OutputFormat("PNG", (".png",), ("uint8", "uint16"), 2**31 - 1),
    OutputFormat("TIFF", (".tif", ".tiff"), None, 2**32 - 1, pages=True, iptc=True),
    OutputFormat(
        "JPEG",
        (".jpg", ".jpeg", ".jpe", ".jfif"),
        ("uint8",),
        65500,
        alpha=False,
        iptc=True,
        has_quality=True,
    ),
    OutputFormat("WebP", (".webp",), ("uint8",), 16383, grey=False, has_quality=True),
    OutputFormat(
        "FITS",
        (".fits", ".fit", ".fts"),
        (*(f"{u}int{n}" for u in ("u", "") for n in (8, 16, 32, 64)), "float64", "float32"),
        2**31 - 1,
        alpha=False,
        pages=True,
        has_profile=False,
    ),
)
IMAGE_ENDINGS = (
    *(ending for format in OUTPUT_FORMATS for ending in format.endings),
    *(".bmp", ".gif", ".pbm", ".pgm", ".ppm", ".pnm", ".heic", ".heif", ".hif", ".avif"),
    *(".fz", ".fits.gz"),
)
RAW_ENDINGS = (
    *(".3fr", ".arw", ".cr2", ".cr3", ".crw", ".dng", ".erf", ".iiq", ".mrw", ".nef", ".nrw"),
    *(".dcr", ".fff", ".kdc", ".mef", ".mos", ".srf"),
    *(".orf", ".pef", ".raf", ".raw", ".rw2", ".rwl", ".sr2", ".srw", ".x3f"),
)

_DOUBLE_ENDING = re.compile(r"(?<=.)\.(ome\.(tiff?|btf|tf[28])|(fits?|fts)\.[gf]z)$", re.I)

_START = 2048
# The first match wins: Canon's RAW files begin as TIFF or HEIF do.
_SIGNATURES = {
    "RAW": rb"II\*\0....CR|....ftypcrx |FUJIFILMCCD|IIR[OS]|MMOR|IIU\0|FOVb|\0MRM|II....HEAPCCDR",
    "PNG": rb"\x89PNG",
    "JPEG": rb"\xff\xd8\xff",
    "TIFF": rb"II[*+]\0|MM\0[*+]",
    "WebP": rb"RIFF....WEBP",
    "FITS": rb"SIMPLE  =",
    "GIF": rb"GIF8[79]a",
    "BMP": rb"BM.{12}[\x0c-\x7c]\0\0\0",
    "PNM": rb"P[1-6]\s+[#\d]",
    "AVIF": rb"....ftyp(....){0,8}avi[fs]",
    "HEIC": rb"....ftyp(hei[cxms]|hev[cxms]|m[is]f1)",
}


def readable_endings() -> tuple[str, ...]:
    """Every ending that an image we read may have, in lower case and with its dot."""
    return *IMAGE_ENDINGS, *RAW_ENDINGS


def format_by_content(path: Path) -> str | None:
    """The name of the file's format; ``RAW`` for a camera's; None if it is no image we know."""
    with open_file(path) as file:
        start = file.read(_START)
    if start.startswith(b"\x1f\x8b"):  # gzip, in which archives hand out FITS
        with suppress(zlib.error):
            inner = zlib.decompressobj(wbits=31).decompress(start, 80)
            return "FITS" if re.match(_SIGNATURES["FITS"], inner) else None
    name = next((n for n, sign in _SIGNATURES.items() if re.match(sign, start, re.DOTALL)), None)
    # Most RAW files are TIFFs whose first page is a thumbnail.
    return "RAW" if name in ("TIFF", None) and path.suffix.lower() in RAW_ENDINGS else name


def output_format(path: Path) -> OutputFormat:
    for format in OUTPUT_FORMATS:
        if path.suffix.lower() in format.endings:
            return format
    raise UserError(
        f"{path}: cannot write this kind of file; end it in .png, .tif, .jpg, .webp or .fits"
    )


def split_name(name: str) -> tuple[str, str]:
    """A file's stem and ending. ``.ome.tif`` and ``.fits.gz`` are endings."""
    ending = found[0] if (found := _DOUBLE_ENDING.search(name)) else Path(name).suffix
    return name.removesuffix(ending), ending


def check_depth(format: OutputFormat, depth: int | None) -> None:
    if depth and depth not in format.bit_depths:
        able = " or ".join(f.name for f in OUTPUT_FORMATS if depth in f.bit_depths)
        raise ValueError(f"{format.name} cannot hold {depth} bits; use {able}")


def output_name(source: Path, ending: str) -> str:
    """The input's name with that ending. It stays an OME-TIFF's name if it stays a TIFF."""
    stem, own = split_name(source.name)
    is_ome = own.lower().startswith(".ome.") and output_format(Path(f"x{ending}")).name == "TIFF"
    return (source.stem if is_ome else stem) + ending


def output_ending(
    source: Path,
    content: str,
    pages: int,
    format: OutputFormat | None = None,
    depth: int | None = None,
) -> str:
    """The input's own ending where that loses nothing, otherwise one that does not.

    ``format`` and ``depth`` are what the user asked for, if anything.
    """
    content = "TIFF" if content == "RAW" else content
    format = format or next(
        each
        for each in sorted(OUTPUT_FORMATS, key=lambda each: each.name != content)
        if (each.pages or pages == 1) and depth in (None, *each.bit_depths)
    )
    return source.suffix if source.suffix.lower() in format.endings else format.endings[0]
