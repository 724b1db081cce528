"""``deblur simulate``: blur a sharp image on purpose."""

import argparse
from pathlib import Path
from typing import Any

from deblur_app.cli import options
from deblur_app.cli.progress import progress_bar, say
from deblur_app.errors import UserError, naming
from deblur_app.files.formats import output_format
from deblur_app.files.recipes import Recipe, command_line
from deblur_app.files.specs import AutoBlur
from solvers.options import RestoreSettings


def register(subparsers: Any) -> None:
    specs = options.specs_help(known=True, auto=False)
    parser = options.add_command(subparsers, "simulate", "blur a sharp image on purpose", specs)
    parser.set_defaults(run=run)
    add = parser.add_argument
    add("input", type=Path, metavar="IN", help="the sharp image")
    add(
        "-o",
        "--output",
        type=Path,
        required=True,
        metavar="OUT",
        help=".png, .tif, .jpg, .webp or .fits",
    )
    add("--blur", required=True, metavar="SPEC", help="the blur to apply")
    add(
        "--noise",
        type=float,
        default=0.0,
        metavar="S",
        help="standard deviation of added noise, as a fraction of full scale (default: 0)",
    )
    add("--seed", type=int, default=0, metavar="N", help="for the noise (default: 0)")
    add("--linear", action="store_true", help="blur in linear light, taking values as sRGB")
    options.add_overwrite(parser)


def run(args: argparse.Namespace) -> int:
    with options.usage_errors():
        RestoreSettings(noise=args.noise, seed=args.seed)
    try:
        output_format(args.output)
    except UserError as error:
        raise options.UsageError(str(error)) from None
    blur = options.blur_option(args.blur)
    if isinstance(blur, AutoBlur):
        raise options.UsageError("--blur must be a known blur, such as disc:radius=4, not auto")

    import numpy as np

    from deblur_app.files.reading import read_pictures
    from deblur_app.files.writing import picture_writer
    from deblur_app.pipeline.clashes import check_apart, files_of
    from deblur_app.pipeline.simulation import simulate

    check_apart({"result": args.output}, files_of(Recipe(blur)))
    pages, generator = read_pictures(args.input), np.random.default_rng(args.seed)
    with (
        naming(args.input),
        picture_writer(args.output, pages.sizes, args.overwrite) as writer,
        progress_bar("Blurring") as update,
    ):
        for index in range(writer.count):
            writer.add(
                simulate(pages[index], blur, args.noise, generator, args.linear),
                f"blurred with {blur.spec}",
            )
            update((index + 1) / writer.count)
    for note in writer.notes:
        say(f"{args.output}: {note}")
    say(f"Wrote {args.output}. To restore it:")
    say(f"  {command_line(Recipe(blur, RestoreSettings(linear=args.linear or None)), args.output)}")
    return 0
