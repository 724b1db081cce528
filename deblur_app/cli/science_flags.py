"""The options of ``deblur restore`` for microscopes and telescopes."""

import argparse
from dataclasses import replace

from deblur_app.cli import table_flags
from deblur_app.cli.options import UsageError
from deblur_app.files.recipes import Recipe
from deblur_app.files.specs import AutoBlur, checked_scale


def register(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("microscopes and telescopes")
    add = group.add_argument
    add(
        "--volume",
        action=argparse.BooleanOptionalAction,
        help="restore a stack's planes together (default: if the kernel has planes)",
    )
    add(
        "--kernel-scale",
        type=_scale,
        metavar="S|Z,Y,X",
        help="the kernel's pixel size over the image's (default: as their files say)",
    )
    table_flags.register(group, "camera")
    table_flags.register(group, "photons")


def applied(args: argparse.Namespace, recipe: Recipe) -> Recipe:
    if args.kernel_scale and isinstance(recipe.blur, AutoBlur):
        raise UsageError("--kernel-scale goes with a given kernel, so it needs --blur")
    # A saved scale is that of the saved kernel.
    scale = args.kernel_scale or (None if args.blur else recipe.kernel_scale)
    volume = recipe.volume if args.volume is None else args.volume
    return replace(recipe, kernel_scale=scale, volume=volume)


def _scale(text: str) -> tuple[float, ...]:
    try:
        return checked_scale([float(side) for side in text.split(",")])
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"give one to three numbers from 0.001 to 1000, not {text!r}"
        ) from None
