"""``deblur restore``: sharpen files and folders."""

from __future__ import annotations

import argparse
import os
from collections import Counter
from collections.abc import Generator
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from deblur_app.cli import export_flags, options, science_flags, subject_flags, table_flags
from deblur_app.cli.options import UsageError
from deblur_app.cli.progress import Update, progress_bar, say
from deblur_app.cli.restore_report import report
from deblur_app.errors import UserError, describe
from deblur_app.files.atomic import check_writable
from deblur_app.files.formats import output_format, readable_endings
from deblur_app.files.masks import read_mask
from deblur_app.files.recipes import Recipe, load_recipe, save_recipe
from deblur_app.files.specs import AutoBlur

if TYPE_CHECKING:
    from deblur_app.pipeline.file_run import Job, Outcome


def register(subparsers: Any) -> None:
    specs = options.specs_help(known=True, auto=True)
    parser = options.add_command(subparsers, "restore", "sharpen images, or folders of them", specs)
    parser.set_defaults(run=run)
    add = parser.add_argument
    add("inputs", nargs="+", type=Path, metavar="IN", help="images, or folders of images")
    add(
        "-o",
        "--output",
        metavar="FILE_OR_DIR",
        help="a .png, .tif, .jpg, .webp or .fits file, or a folder (default: NAME_restored.EXT)",
    )
    add("--blur", metavar="SPEC", help="the blur to undo (default: auto)")
    options.add_region(parser)
    options.add_point(parser)
    table_flags.register(parser, "basic")
    add("--ignore", type=Path, metavar="MASK", help="an image in which white is left out")
    add("--recipe", type=Path, metavar="FILE", help="saved settings; other options override them")
    add("--save-recipe", type=Path, metavar="FILE", help="save this run's settings")
    add("--reference", type=Path, metavar="FILE", help="the sharp original, to report PSNR")
    options.add_overwrite(parser)
    options.add_json(parser)

    table_flags.register(parser.add_argument_group("finishing"), "finishing")
    subject_flags.register(parser)
    export_flags.register(parser)
    science_flags.register(parser)
    table_flags.register(parser.add_argument_group("advanced"), "advanced")


def run(args: argparse.Namespace) -> int:
    is_one_file = len(args.inputs) == 1 and not os.path.isdir(args.inputs[0])  # noqa: PTH112
    file, folder = _destination(args.output, is_one_file)
    format, export = export_flags.chosen(args, file)
    recipe = science_flags.applied(args, _recipe(args))

    from deblur_app.pipeline.clashes import check_apart, files_of

    check_apart({"result": file}, [("recipe", args.recipe)])
    if args.save_recipe:
        if args.save_recipe.suffix.lower() in readable_endings():
            raise UsageError("--save-recipe takes the name of a .json file, not of an image")
        others = [("reference", args.reference), ("result", file), *files_of(recipe)]
        check_apart({"recipe": args.save_recipe}, others + [("image", p) for p in args.inputs])
        check_writable(args.save_recipe, args.overwrite)

    from deblur_app.files.reading import read_pictures
    from deblur_app.pipeline.file_run import Job

    reference = read_pictures(args.reference) if args.reference else None
    job = Job(recipe, args.overwrite, reference, options=export, format=format)
    counts: Counter[str] = Counter()
    with progress_bar("Reading") as update:
        if file:
            outcomes = _into_file(args.inputs[0], file, job, update)
        else:
            outcomes = _into_folder(args.inputs, folder, job, update)
        with closing(outcomes):
            for outcome in outcomes:
                if outcome.status == "skipped" and is_one_file and not folder:
                    # Not a batch to resume: this one result was asked for, and was not made.
                    outcome = replace(outcome, status="failed", output=None)
                report(outcome, recipe, args.json)
                counts[outcome.status] += 1
    if counts.total() > 1:
        say(", ".join(f"{count} {status}" for status, count in counts.items()))
    if args.save_recipe and (counts["restored"] or counts["skipped"]):
        is_one_page = is_one_file and len({id(page.recipe) for page in outcome.pages}) == 1
        used = outcome.pages[0].recipe if is_one_page else recipe
        save_recipe(args.save_recipe, used, args.overwrite)
    return 1 if counts["failed"] else 0


def _destination(output: str | None, is_one_file: bool) -> tuple[Path | None, Path | None]:
    """``-o`` as a file or as a folder."""
    if output is None:
        return None, None
    if output.lower() in ("", "-", *readable_endings()):
        raise UsageError(f"-o needs the name of a file or a folder, not {output!r}")
    path = Path(output)
    if output.endswith(("/", os.sep)) or os.path.isdir(path) or not path.suffix:  # noqa: PTH112
        return None, path
    if is_one_file:
        try:
            output_format(path)
        except UserError as error:
            raise UsageError(f"{error}, or in / for a folder") from None
        return path, None
    if path.suffix.lower() in readable_endings():
        raise UsageError(f"-o {output} is one file; for several inputs, give a folder")
    return None, path


def _recipe(args: argparse.Namespace) -> Recipe:
    saved = load_recipe(args.recipe) if args.recipe else Recipe()
    settings, finishing = (
        table_flags.applied(args, saved.settings),
        table_flags.applied(args, saved.finishing),
    )
    blur = saved.blur if args.blur is None else options.blur_option(args.blur)
    for name in ("region", "point"):
        if place := getattr(args, name):
            if not isinstance(blur, AutoBlur):
                raise UsageError(f"--{name} says where to find the blur, so it needs --blur auto")
            blur = replace(blur, **{name: place})
    saved = replace(saved, subjects=subject_flags.chosen(args, saved.subjects))
    ignore = read_mask(args.ignore) if args.ignore else saved.ignore
    return replace(saved, blur=blur, settings=settings, finishing=finishing, ignore=ignore)


def _into_file(
    path: Path, output: Path, job: Job, update: Update
) -> Generator[Outcome, None, None]:
    from deblur_app.files.reading import read_pictures
    from deblur_app.pipeline.file_run import Outcome, restore_file

    try:
        with closing(restore_file(read_pictures(path), output, job)) as records:
            for record in records:
                update(record.fraction, f"{record.stage}: {path.name}")
                if record.outcome:
                    yield record.outcome
    except UserError as error:
        yield Outcome(path, None, "failed", describe(error))


def _into_folder(
    paths: list[Path], folder: Path | None, job: Job, update: Update
) -> Generator[Outcome, None, None]:
    from deblur_app.pipeline.batch import restore_batch

    with closing(restore_batch(paths, folder, job)) as records:
        for record in records:
            done = f"{record.finished} of {record.total} done. " if record.total > 1 else ""
            text = f"{done}{record.stage}: {record.input.name}"
            update(record.fraction, text, record.seconds_left)
            if record.outcome:
                yield record.outcome
