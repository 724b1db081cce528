"""What a file says of its pages: which make one volume, how large a voxel is, and the optics."""

import itertools
import json
import math
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from deblur_app.files import ome
from deblur_app.files.picture import Metadata
from deblur_app.files.spreads import Voxel

FITS_AXES = {"Z": "Z", "C": "CHANNEL", "T": "FRAME"}
"""The CTYPE that we give each axis of a stack."""
_FITS_LETTERS = {name: letter for letter, name in FITS_AXES.items()}
_ARCSECOND_KEYS = ("PIXSCALE", "SECPIX", "SECPIX1", "PIXSCAL1", "PIXELSCL")
_DAMAGE = (ValueError, LookupError, TypeError, ArithmeticError)


@dataclass(frozen=True)
class Volume:
    pages: tuple[int, ...]
    """In the order of z."""
    channel: int = 0
    optics: dict[str, float] = field(default_factory=dict, hash=False)
    """Those of ``microscope_kernel``'s arguments that the file gives, but the voxel's."""
    voxel: Voxel | None = None


@dataclass(frozen=True)
class Geometry:
    volumes: tuple[Volume, ...]
    """One for each channel and time point. Every page is in one."""
    is_stated: bool = False
    """Whether the file names its axes. If not, its pages are taken for planes along z."""

    @property
    def channels(self) -> int:
        return 1 + max(volume.channel for volume in self.volumes)

    @property
    def depth(self) -> int:
        return max(len(volume.pages) for volume in self.volumes)

    def volume_of(self, page: int) -> Volume:
        return next(volume for volume in self.volumes if page in volume.pages)


def geometry_of(first: Metadata, count: int) -> Geometry:
    """Of a file of ``count`` pages, from its first."""
    stack, found = first.stack, None
    with suppress(*_DAMAGE):
        if first.fits:
            found = _of_fits(first.fits.header, count)
        elif stack and stack.description and stack.kind == "OME":
            found = _of_ome(stack.description, count)
        elif stack and stack.description and stack.kind == "ImageJ":
            found = _of_imagej(stack.description, first)
        elif stack and stack.description:
            found = _of_shape(json.loads(stack.description), count)
    if found and sorted(page for v in found.volumes for page in v.pages) == list(range(count)):
        return found
    if stack and stack.kind:  # it has axes, which cannot be told: no page is joined to another
        return Geometry(tuple(Volume((page,)) for page in range(count)), True)
    voxel = found.volumes[0].voxel if found else None
    return Geometry((Volume(tuple(range(count)), voxel=voxel),))


def axes_of(geometry: Geometry) -> dict[str, int] | None:
    """The sizes of T, Z and C that exceed 1, the slowest first. None if the pages are no grid."""
    channels, depth = geometry.channels, geometry.depth
    sizes = {"T": len(geometry.volumes) // channels, "Z": depth, "C": channels}
    wanted = {(volume.pages, volume.channel) for volume in geometry.volumes}
    for axes in itertools.permutations(axis for axis in sizes if sizes[axis] > 1):
        grid = _grid([sizes[axis] for axis in axes], "".join(axes), None, True)
        if {(volume.pages, volume.channel) for volume in grid.volumes} == wanted:
            return {axis: sizes[axis] for axis in axes}
    return None


def _grid(sizes: list[int], axes: str, voxel: Voxel | None, is_stated: bool) -> Geometry:
    """``axes`` has a letter for each size, the slowest first."""
    for letter in "CZ":
        if letter not in axes:
            sizes, axes = [*sizes, 1], axes + letter
    pages = np.arange(math.prod(sizes)).reshape(sizes)
    pages = np.moveaxis(pages, (axes.index("C"), axes.index("Z")), (-2, -1))
    volumes = (
        Volume(tuple(column), channel, voxel=voxel)
        for moment in pages.reshape(-1, *pages.shape[-2:]).tolist()
        for channel, column in enumerate(moment)
    )
    return Geometry(tuple(volumes), is_stated)


def _of_shape(entries: dict, count: int) -> Geometry:
    """tifffile's own description. Of axes with no names, the last is z."""
    shape = entries["shape"]
    lead = [math.prod(shape[:n]) for n in range(len(shape))].index(count)
    axes = str(entries.get("axes", "Q" * lead))[:lead].upper()
    unnamed = max(axes.rfind("Q"), axes.rfind("I"))
    if "Z" in axes or unnamed < 0:
        return _grid(shape[:lead], axes, None, bool(lead))
    return _grid(shape[:lead], f"{axes[:unnamed]}Z{axes[unnamed + 1 :]}", None, lead > 1)


def _of_imagej(text: str, metadata: Metadata) -> Geometry:
    entries = dict(line.partition("=")[::2] for line in text.splitlines())
    sizes = [int(entries.get(name, 1)) for name in ("frames", "slices", "channels")]
    images, voxel = int(entries.get("images", 1)), None
    if images > 1 << 24 or math.prod(sizes) > images:
        raise ValueError("the sizes are damaged")
    if is_plain := math.prod(sizes) == 1:
        sizes[1] = images
    if unit := ome.nanometres(entries.get("unit", "")):
        # ImageJ leaves out a size that is 1.
        across, down, _ = metadata.density or (1, 1, 1)
        tall, deep = (ome.nanometres(entries.get(name, "")) or unit for name in ("yunit", "zunit"))
        step = abs(float(entries.get("spacing", sizes[1] > 1))) * deep
        voxel = Voxel.of("nm", step, tall / down, unit / across)
    return _grid(sizes, "TZC", voxel, not is_plain)


def _of_ome(text: str, count: int) -> Geometry:
    volumes = []
    for image in ome.images(text, count):
        columns: dict[tuple[int, int], list[int]] = {}
        for (_, channel, time), page in sorted(image.planes.items()):
            columns.setdefault((time, channel), []).append(page)
        voxel = Voxel.of("nm", *image.voxel)
        volumes += [
            Volume(tuple(pages), channel, image.optics(channel), voxel)
            for (_, channel), pages in columns.items()
        ]
    return Geometry(tuple(volumes), True)


def _of_fits(text: str, count: int) -> Geometry:
    from astropy.io import fits

    header, voxel = fits.Header.fromstring(text), None
    with suppress(*_DAMAGE, fits.VerifyError):
        voxel = Voxel.of("arcsec", 0, _arcseconds(header, 2), _arcseconds(header, 1))
        numbers = range(int(header["NAXIS"]), 2, -1)
        axes = "".join(_FITS_LETTERS.get(header.get(f"CTYPE{n}"), "?") for n in numbers)
        if axes and "?" not in axes:  # a stack that we wrote
            along = {header.get(f"CTYPE{n}"): n for n in (1, 2, *numbers)}
            sides = (_nanometres(header, along.get(axis, 0)) for axis in "ZYX")
            sizes = [int(header[f"NAXIS{n}"]) for n in numbers]
            if math.prod(sizes) == count:
                return _grid(sizes, axes, Voxel.of("nm", *sides), axes != "Z")
    depth = min(int(header.get("NAXIS3", 1)), count)
    found = _grid([count // depth, depth], "TZ", voxel, False)
    return replace(found, is_stated=count > depth)


def _nanometres(header: dict, axis: int) -> float:
    unit = ome.nanometres(str(header.get(f"CUNIT{axis}", "")))
    return abs(header.get(f"CDELT{axis}", 0)) * unit


def _arcseconds(header: dict, axis: int) -> float:
    """A pixel's side: from the world coordinates if they are of the sky, or from a usual key."""
    unit = str(header.get(f"CUNIT{axis}", "")).strip().lower()
    is_sky = "-" in str(header.get(f"CTYPE{axis}", ""))
    if factor := {"deg": 3600, "arcmin": 60, "arcsec": 1, "": 3600 * is_sky}.get(unit):
        by_matrix = [header.get(f"CD{row}_{axis}", 0) for row in (1, 2)]
        by_steps = [
            header.get(f"CDELT{row}", 0) * header.get(f"PC{row}_{axis}", row == axis)
            for row in (1, 2)
        ]
        if side := math.hypot(*by_matrix) or math.hypot(*by_steps):
            return factor * side
    return abs(next((float(header[key]) for key in _ARCSECOND_KEYS if key in header), 0.0))
