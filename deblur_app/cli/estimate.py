"""``deblur estimate``: find an image's blur without restoring it."""

from __future__ import annotations

import argparse
import time
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Any

from deblur_app.cli import options, varying_outputs
from deblur_app.cli.progress import print_json, progress_bar, say
from deblur_app.errors import UserError, describe, naming
from deblur_app.files.specs import AutoBlur
from solvers.blur.field_kinds import PoseBlur, kernels_of
from solvers.blur.kinds import MeasuredBlur

if TYPE_CHECKING:
    from solvers.estimation.estimate import Estimate


def register(subparsers: Any) -> None:
    specs = options.specs_help(known=False, auto=True)
    parser = options.add_command(subparsers, "estimate", "find the blur of an image", specs)
    parser.set_defaults(run=run)
    add = parser.add_argument
    add("input", type=Path, metavar="IN", help="the blurred image")
    add("--blur", default="auto", metavar="SPEC", help="auto:FAMILY fixes the kind of blur")
    options.add_region(parser)
    options.add_point(parser)
    add("--ignore", type=Path, metavar="MASK", help="an image in which white is left out")
    add("--save-kernel", type=Path, metavar="FILE", help="as .csv, .npy, .png or .tif")
    add("--subject", type=Path, metavar="MASK", help="an image in which white is looked at")
    add("--save-grid", type=Path, metavar="FILE", help="the kernels all over the frame, as .npy")
    add("--save-mask", type=Path, metavar="FILE", help="the blurred part, if the rest is sharp")
    options.add_overwrite(parser)
    options.add_json(parser)


def run(args: argparse.Namespace) -> int:
    blur = options.blur_option(args.blur)
    if not isinstance(blur, AutoBlur):
        raise options.UsageError("--blur must be auto, or a family such as auto:disc")
    started = time.perf_counter()
    entries: dict[str, Any] = {"input": str(args.input), "output": None}
    try:
        estimate, noise = _estimate(args, AutoBlur(blur.family, args.region, args.point))
    except UserError as error:
        if args.json:
            unknown = {"blur": blur.spec, "noise": None, "seconds": 0.0}
            print_json(entries | {"status": "failed", **unknown, "error": describe(error)})
        raise
    spec = estimate.blur.spec
    if isinstance(estimate.blur, PoseBlur):  # its middle kernel would not do in its place
        advice = "" if args.save_grid else "; keep it with --save-grid FILE.npy"
        say(f"{args.input}: {options.blur_in_words(estimate.blur)}{advice}")
        spec = f"file:{args.save_grid}" if args.save_grid else spec
    elif isinstance(estimate.blur, MeasuredBlur):
        advice = "" if args.save_kernel else "; keep it with --save-kernel FILE"
        say(f"{args.input}: {options.blur_in_words(estimate.blur)}{advice}")
        spec = f"file:{args.save_kernel}" if args.save_kernel else spec
    elif spec == "none" and estimate.confident:
        say(f"{args.input}: the image is sharp")
    if not estimate.confident:
        say(f"{args.input}: {options.doubt(estimate)}")
    if not args.json:
        print(spec)
        return 0
    entries |= {
        "output": args.save_kernel and str(args.save_kernel),
        "status": "estimated",
        "blur": spec,
        "noise": noise,
        "seconds": round(time.perf_counter() - started, 3),
        "strength": float(estimate.strength),
        "confident": bool(estimate.confident),
        "verdict": estimate.verdict,
        "route": estimate.route,
        "scale": estimate.scale or 1,
        "alternatives": options.alternatives(estimate),
    }
    print_json(entries)
    return 0


def _estimate(args: argparse.Namespace, auto: AutoBlur) -> tuple[Estimate, float]:
    from deblur_app.files.kernels import check_kernel_destination, write_kernel
    from deblur_app.files.masks import read_mask
    from deblur_app.files.reading import read_pictures
    from deblur_app.files.recipes import Recipe
    from deblur_app.pipeline.clashes import check_apart
    from deblur_app.pipeline.lattices import balanced
    from deblur_app.pipeline.pages import estimate_page
    from deblur_app.pipeline.restoring import noise_level
    from deblur_app.pipeline.stars import blur_from_stars

    check_apart(
        {"kernel": args.save_kernel, "grid": args.save_grid, "blurred part": args.save_mask},
        [("image", args.input), ("mask", args.ignore), ("mask", args.subject)],
    )
    pages = read_pictures(args.input)
    mask = read_mask(args.ignore) if args.ignore else None
    subject = read_mask(args.subject) if args.subject else None
    if args.save_kernel:
        check_kernel_destination(args.save_kernel, args.overwrite)
    varying_outputs.check(args)
    for role, given in (("ignore", mask), ("subject", subject)):
        for note in given.notes(role) if given else ():
            say(f"{args.input}: {note}")
    if len(pages) > 1:
        say(f"{args.input}: looking at the first of its {len(pages)} pages")
    with naming(args.input), progress_bar("Reading") as update:
        picture = pages[0]
        recipe = Recipe(auto, ignore=mask)
        inside = subject.pixels_for(picture.shape, "subject") if subject else None
        found = None if subject else blur_from_stars(balanced(picture), recipe)
        if found is None:
            with closing(estimate_page(picture, recipe, inside)) as steps:
                for step in steps:
                    update(step.fraction, step.stage)
            found = step.result
        assert found is not None
        noise = noise_level(balanced(picture), kernels_of(found.blur, picture.shape))
    varying_outputs.write(args, found)
    if args.save_kernel:
        write_kernel(args.save_kernel, found.kernel, args.overwrite)
    return found, noise
