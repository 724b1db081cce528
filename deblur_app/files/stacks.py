"""Describes a stack anew for a format that it did not come from: as a FITS cube, or in OME-XML."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from deblur_app.files.formats import output_format, split_name
from deblur_app.files.geometry import FITS_AXES, Geometry, axes_of, geometry_of
from deblur_app.files.picture import FitsPlane, Picture, Stack

PageType = tuple[tuple[int, int, int], str]
"""A page's rows, columns and samples a pixel, and the NumPy type in which it is written."""

_IMAGEJ_EXTRAS = ("LUTs", "Ranges", "Labels", "Overlays", "ROI", "Info")


def described(
    pages: Iterable[tuple[Picture, str]], types: Sequence[PageType], path: Path, notes: list[str]
) -> Iterator[tuple[Picture, str]]:
    """Yields each page and its history, with the metadata that the file ``path`` needs."""
    cube, ome, count = None, None, len(types)
    for index, (picture, history) in enumerate(pages):
        metadata = picture.metadata
        if index == 0 and output_format(path).name == "FITS" and not metadata.fits:
            cube = _cube_header(types, geometry_of(metadata, count))
        elif index == 0 and split_name(path.name)[1].lower().startswith(".ome."):
            ome = _new_ome(metadata.stack, types, geometry_of(metadata, count), notes)
        if cube:
            metadata = replace(metadata, fits=FitsPlane(cube, index, count, count, True))
        elif ome:
            metadata = replace(metadata, planar=False, stack=None if index else ome)
        yield replace(picture, metadata=metadata) if cube or ome else picture, history


def _cube_header(pages: Sequence[PageType], geometry: Geometry) -> str | None:
    """Returns the header of a FITS cube, or None unless the pages are grey and alike."""
    from astropy.io import fits

    (height, width, channels), _ = pages[0]
    if len(pages) == 1 or len(set(pages)) > 1 or channels > 1:
        return None
    axes = axes_of(geometry) or {"T": len(pages)}
    sizes = {"X": width, "Y": height} | dict(reversed(axes.items()))
    header = fits.Header([("SIMPLE", True), ("BITPIX", 8), ("NAXIS", len(sizes))])
    header.update({f"NAXIS{number}": size for number, size in enumerate(sizes.values(), 1)})
    steps = _micrometres(geometry)
    for number, axis in enumerate(sizes, 1):
        # Without a CTYPE3, three planes would be read as red, green and blue.
        header[f"CTYPE{number}"] = FITS_AXES.get(axis, axis)
        if axis in steps:
            header.update({f"CDELT{number}": steps[axis], f"CUNIT{number}": "um"})
    return header.tostring()


def _new_ome(
    stack: Stack | None, pages: Sequence[PageType], geometry: Geometry, notes: list[str]
) -> Stack | None:
    """Returns OME-XML made from the geometry, or None if the input's own will do."""
    from tifffile import OmeXml, OmeXmlError

    if stack and stack.kind == "OME" and stack.description and stack.pages == len(pages):
        return None
    if len(set(pages)) == 1:
        images = [(pages[0], axes_of(geometry) or {"T": len(pages)})]
    else:
        images = [(page, {}) for page in pages]
    xml, count = OmeXml(Creator="Kaczmarz Deblur"), len(pages) // len(images)
    sizes: dict[str, Any] = {f"PhysicalSize{a}": step for a, step in _micrometres(geometry).items()}
    try:
        for ((height, width, samples), depth), axes in images:
            shape = (*axes.values(), height, width, *[samples] * (samples > 1))
            names = "".join(axes) + "YX" + "S" * (samples > 1)
            xml.addimage(depth, shape, (count, 1, 1, height, width, samples), axes=names, **sizes)
    except OmeXmlError:
        notes.append(f"OME-TIFF cannot hold {depth} samples, so it is a plain TIFF; use --depth 32")
        return None
    if stack and stack.kind == "OME":
        notes.append(
            "the OME metadata was dropped: it does not fit these pages, so only sizes are given"
        )
    elif stack and any(name in stack.extras for name in _IMAGEJ_EXTRAS):
        notes.append("ImageJ's colours, labels and overlays were dropped from the OME-TIFF")
    return Stack("OME", len(pages), xml.tostring(declaration=True), {})


def _micrometres(geometry: Geometry) -> dict[str, float]:
    voxel = geometry.volumes[0].voxel
    if voxel is None or voxel.unit != "nm":
        return {}
    sides = {"X": voxel.across, "Y": voxel.down, "Z": voxel.step}
    return {axis: side / 1000 for axis, side in sides.items() if side}
