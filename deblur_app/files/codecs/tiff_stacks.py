"""How ImageJ, OME and tifffile describe a TIFF's pages, and that description for a result."""

import re
from collections.abc import Mapping
from pathlib import Path

from tifffile import PHOTOMETRIC, TiffPage, imagej_metadata_tag

from deblur_app.files import ome
from deblur_app.files.codecs.encodable import Encodable
from deblur_app.files.codecs.tiff_exif import DESCRIPTION
from deblur_app.files.picture import Stack, Tags

_WRITTEN_ALIKE = (
    (PHOTOMETRIC.MINISBLACK, "YX"),
    (PHOTOMETRIC.RGB, "YXS"),
    (PHOTOMETRIC.RGB, "SYX"),
)
_IMAGEJ_VALUES = re.compile(r"(?m)^(min|max|cf|c\d|vunit)=.*\n?")
_NANOMETRES_PER_INCH = 25.4e6
_TRUNCATED = re.compile(r', *"truncated": *true')


def read_stack(page: TiffPage, path: Path, count: int) -> Stack | None:
    """``count`` is the number of pages that the file stores."""
    kind = "OME" if page.is_ome else "ImageJ" if page.is_imagej else ""
    if not (kind or page.is_shaped):
        return None
    description = ome.whole(page.description, path) if page.is_ome else page.description
    if description and not kind:
        description = _TRUNCATED.sub("", description)  # a result lists all its pages
    if (page.photometric, page.axes) not in _WRITTEN_ALIKE:
        description = None
    extras = (page.parent.imagej_metadata or {}) if kind == "ImageJ" else {}
    return Stack(kind, count, description, extras)


def imagej_units_per_inch(page: TiffPage) -> float | None:
    """ImageJ keeps its unit in the description, and mostly says "none" in the tag."""
    unit = re.search(r"(?m)^unit=(.*)$", page.description) if page.is_imagej else None
    if unit and (length := ome.nanometres(unit[1])):
        return _NANOMETRES_PER_INCH / length
    return 1.0 if unit and unit[1].strip().lower() == "inch" else None


def stack_tags(
    image: Encodable, count: int, name: str, results: Mapping[str, str], notes: list[str]
) -> Tags:
    """For the file ``name`` of ``count`` pages. ``results`` is as ``ome.for_result`` takes it."""
    if (stack := image.picture.metadata.stack) is None:
        return ()
    text, extras = stack.description if stack.pages == count else None, dict(stack.extras)
    if text and stack.kind == "OME":
        is_cut_off = any(other not in results for other in ome.other_files(text))
        depth = image.depth if image.depth != image.picture.depth else None
        text = ome.for_result(text, name, results, count, depth)
        if text and is_cut_off:
            notes.append(
                "it is one file of an OME-TIFF set, and now stands alone with its own planes; "
                "restore the whole set in one run to keep it together"
            )
    elif text and image.is_rescaled:
        text = _IMAGEJ_VALUES.sub("", text)
        extras.pop("Ranges", None)
    if text is None:
        if stack.kind:
            notes.append(f"the {stack.kind} metadata was dropped: it does not fit these pages")
        return ()
    more = imagej_metadata_tag(extras, "<") if extras else ()
    return ((DESCRIPTION, 2, 0, text.encode()), *(tag[:4] for tag in more))
