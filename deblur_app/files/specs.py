"""The SPECs that the app adds to the named blurs: ``auto``, ``file:``, microscopes. No NumPy."""

from dataclasses import dataclass, field
from pathlib import Path

from deblur_app.errors import UserError
from deblur_app.files.grids import MOSAIC, read_grid, read_mosaic
from deblur_app.files.spreads import MICROSCOPES, Microscope
from solvers.blur.kinds import FAMILIES, KINDS, Blur, NamedBlur

Region = tuple[slice, slice]
"""Rows and columns of the upright picture."""


class BadSpec(UserError, ValueError):
    """The text itself is wrong, as opposed to a file that it names."""


@dataclass(frozen=True)
class AutoBlur:
    """A blur that is still to be found from the image."""

    family: str | None = None
    """One of ``FAMILIES``, or None for whichever fits best."""
    region: Region | None = field(default=None, hash=False)
    """Where to look; None for the whole image."""
    point: tuple[int, int] | None = None
    """The row and column of a light whose streak or disc shows the blur."""

    def __post_init__(self) -> None:
        if self.family not in (None, *FAMILIES):
            raise BadSpec(f"auto: takes one of {', '.join(FAMILIES)}, not {self.family!r}")

    @property
    def spec(self) -> str:
        return f"auto:{self.family}" if self.family else "auto"


def parse_blur(spec: str, folder: Path = Path()) -> Blur | AutoBlur:
    """Any SPEC. A kernel's file is read now, from ``folder`` if its path is relative."""
    kind, _, rest = spec.partition(":")
    kind = kind.strip().lower()
    if kind == "auto":
        return AutoBlur(rest.strip().lower() or None)
    if kind == "grid":
        if not (parts := MOSAIC.fullmatch(rest)):
            raise BadSpec("grid: needs rows, columns and a path, as in grid:3x4:kernels.png")
        path = Path(parts[3]).expanduser() if parts[3].startswith("~/") else folder / parts[3]
        return read_mosaic(path, int(parts[1]), int(parts[2]))
    if kind == "file":
        from deblur_app.files.kernel_stacks import read_blur

        if not rest:
            raise BadSpec("file: needs the kernel's path, as in file:kernel.png")
        # The shell leaves a ~ alone in the middle of a word.
        path = Path(rest).expanduser() if rest.startswith("~/") else folder / rest
        return read_grid(path) or read_blur(path)
    try:
        return Microscope.parse(kind, rest) if kind in MICROSCOPES else NamedBlur.parse(spec)
    except ValueError as error:
        is_known = kind in KINDS or kind in MICROSCOPES
        others = "" if is_known else "; there are also widefield, confocal, auto and file:PATH"
        raise BadSpec(f"{error}{others}") from None


def checked_scale(given: object) -> tuple[float, ...]:
    """A kernel's voxel over the image's: one number for a pixel, or Y and X, or Z, Y and X."""
    sides: list = list(given) if isinstance(given, list | tuple) else [given]
    if 1 <= len(sides) <= 3 and all(type(n) in (int, float) and 1e-3 <= n <= 1e3 for n in sides):
        return tuple(map(float, sides))
    raise BadSpec("the kernel's scale must be one to three numbers, from 0.001 to 1000")


def region_from_box(box: object) -> Region:
    """From left, top, width and height."""
    if isinstance(box, list | tuple) and len(box) == 4 and all(type(n) is int for n in box):
        left, top, width, height = box
        if min(left, top) >= 0 and min(width, height) > 0:
            return slice(top, top + height), slice(left, left + width)
    raise BadSpec("region must be four whole numbers of pixels: left, top, width, height")


def point_from_xy(xy: object) -> tuple[int, int]:
    """A row and a column, from a column and a row."""
    if isinstance(xy, list | tuple) and len(xy) == 2 and all(type(n) is int and n >= 0 for n in xy):
        return xy[1], xy[0]
    raise BadSpec("point must be two whole numbers of pixels: from the left, and from the top")


def box_from_region(region: Region) -> list[int]:
    (top, bottom), (left, right) = ((int(part.start or 0), int(part.stop)) for part in region)
    return [left, top, right - left, bottom - top]
