"""Options and wording that several commands share."""

from __future__ import annotations

import argparse
import textwrap
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from deblur_app.errors import UserError
from deblur_app.files.specs import (
    FAMILIES,
    AutoBlur,
    BadSpec,
    Region,
    parse_blur,
    point_from_xy,
    region_from_box,
)
from deblur_app.files.spreads import Spread
from solvers.blur.field_kinds import PoseBlur
from solvers.blur.kinds import KINDS, Blur, MeasuredBlur

if TYPE_CHECKING:
    from solvers.estimation.estimate import Estimate

_SPEC_COLUMN = 28
_DOUBTS = {
    "unknown": "it may be blurred, but how is unsure, so it is left alone",
    "partly sharp": "a part of it is sharp, so it is left alone; --region or --subject marks a "
    "blurred part, and deblur estimate --save-mask suggests one",
}


class UsageError(UserError):
    """The command line itself is wrong: exit status 2."""


def add_command(subparsers: Any, name: str, summary: str, specs: str) -> argparse.ArgumentParser:
    return subparsers.add_parser(
        name,
        help=summary,
        description=summary[0].upper() + summary[1:] + ".",
        epilog=specs,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )


def specs_help(*, known: bool, auto: bool) -> str:
    rows = []
    if auto:
        rows += [
            ("auto", "Found from the image (the default)"),
            ("auto:FAMILY", f"You give the kind, and its size is found: {', '.join(FAMILIES)}"),
        ]
    if known:
        for name, kind in KINDS.items():
            values = ",".join(f"{p.name}={p.default}" for p in kind.parameters if not p.follows)
            rows.append((f"{name}:{values}" if values else name, kind.help))
        rows.append(("file:PATH", "A measured kernel: an image, .npy or .csv"))
        rows.append(
            ("grid:3x4:PATH", "Measured kernels in 3 rows and 4 columns; or a 4-D .npy file")
        )
    if known and auto:
        rows += [
            (
                "widefield:na=1.4,…",
                "A microscope. It takes na, index and sample_index, and in nanometres wavelength, "
                "pixel, step and depth. What an OME file states is read from it",
            ),
            ("confocal:na=1.4,…", "The same, and also excitation and pinhole"),
        ]
    lines, indent = ["SPEC is one of:"], " " * _SPEC_COLUMN
    for spec, text in rows:
        first, *more = textwrap.wrap(text, 79 - _SPEC_COLUMN)
        name = f"  {spec} ".ljust(_SPEC_COLUMN)
        lines += [name + first] if len(name) == _SPEC_COLUMN else [name.rstrip(), indent + first]
        lines += [indent + line for line in more]
    return "\n".join(lines)


def add_overwrite(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--overwrite", action="store_true", help="replace files that exist")


def add_json(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print one JSON object an input")


def add_region(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--region",
        type=_region,
        metavar="X,Y,W,H",
        help="find the blur from this part only: left, top, width and height in pixels",
    )


def _region(text: str) -> Region:
    try:
        return region_from_box([int(n) if n.strip().isdecimal() else n for n in text.split(",")])
    except BadSpec as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def add_point(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--point",
        type=_point,
        metavar="X,Y",
        help="find the blur from the streak or disc of the small light at this pixel",
    )


def _point(text: str) -> tuple[int, int]:
    try:
        return point_from_xy([int(n) if n.strip().isdecimal() else n for n in text.split(",")])
    except BadSpec as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def block_size(text: str) -> tuple[int, int]:
    sides = text.lower().replace("x", ",").split(",")
    if len(sides) > 2 or not all(side.strip().isdecimal() for side in sides):
        raise argparse.ArgumentTypeError(f"give one or two whole numbers, not {text!r}")
    return int(sides[0]), int(sides[-1])


def blur_option(spec: str) -> Blur | AutoBlur:
    try:
        return parse_blur(spec)
    except BadSpec as error:
        raise UsageError(f"--blur: {error}") from None


@contextmanager
def usage_errors() -> Iterator[None]:
    """Turns the refusal of an option, which begins with its name, into that of its flag."""
    try:
        yield
    except ValueError as error:
        name, _, rule = str(error).partition(" ")
        raise UsageError(f"--{name.replace('_', '-')} {rule}") from None


def blur_in_words(blur: Blur | AutoBlur) -> str:
    if isinstance(blur, Spread) and not blur.source:
        return f"a measured kernel, {'×'.join(map(str, blur.shape[::-1]))}"
    if isinstance(blur, PoseBlur):
        return f"a moving camera, with a roll of {blur.degrees:.1f}°"
    if isinstance(blur, MeasuredBlur) and blur.spec == "auto":
        return f"camera shake, {len(blur.rows[0])}×{len(blur.rows)} pixels"
    return blur.spec


def alternatives(estimate: Estimate) -> list[str]:
    """The next-best candidates, as SPECs to try."""
    specs = ("auto:shake" if blur.spec == "auto" else blur.spec for blur in estimate.alternatives)
    return list(dict.fromkeys(specs))


def doubt(estimate: Estimate) -> str:
    others = "  ".join(alternatives(estimate))
    return _DOUBTS.get(estimate.verdict, "unsure of the blur") + (
        f"; also try --blur with: {others}" if others else ""
    )
