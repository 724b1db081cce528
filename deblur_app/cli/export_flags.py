"""``--format``, ``--quality`` and ``--depth``: how results are stored."""

import argparse
from pathlib import Path

from deblur_app.cli.options import UsageError
from deblur_app.files.export_options import SAMPLE_TYPES, ExportOptions
from deblur_app.files.formats import OUTPUT_FORMATS, OutputFormat, check_depth, output_format

_NAMES = ", ".join(format.name.lower() for format in OUTPUT_FORMATS)


def register(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the result's file").add_argument
    add("--format", type=_format, metavar="F", help=f"{_NAMES} (default: follows the input)")
    add("--quality", type=int, metavar="Q", help="1 to 100 (default: JPEG 95, WebP lossless)")
    add(
        "--depth",
        type=int,
        choices=SAMPLE_TYPES,
        help="bits a sample; 32 is float (default: the input's)",
    )


def chosen(
    args: argparse.Namespace, file: Path | None
) -> tuple[OutputFormat | None, ExportOptions]:
    """The format, if the flags or the output's name settle it, and the options."""
    format = output_format(file) if file else args.format
    if args.format not in (None, format):
        raise UsageError(f"--format {args.format.name.lower()} does not go with -o {file}")
    if format and args.quality is not None and not format.has_quality:
        raise UsageError(f"--quality is for JPEG and WebP; {format.name} is lossless")
    try:
        options = ExportOptions(args.quality, args.depth)
    except ValueError as error:
        raise UsageError(f"--{error}") from None
    try:
        if format:
            check_depth(format, options.depth)
    except ValueError as error:
        raise UsageError(f"--depth: {error}") from None
    return format, options


def _format(text: str) -> OutputFormat:
    for format in OUTPUT_FORMATS:
        if "." + text.lower().removeprefix(".") in format.endings:
            return format
    raise argparse.ArgumentTypeError(f"choose from {_NAMES}, not {text!r}")
