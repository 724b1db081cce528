"""What ``deblur estimate`` can save of a blur that is not the same everywhere."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING

from deblur_app.cli.options import UsageError
from deblur_app.cli.progress import say
from deblur_app.files.atomic import atomic_write, check_writable

if TYPE_CHECKING:
    from solvers.estimation.result import Estimate

_LEAST_WIDTH = 5  # a narrower last axis would be read as channels


def check(args: argparse.Namespace) -> None:
    for flag, path, ending in ("grid", args.save_grid, ".npy"), ("mask", args.save_mask, ".png"):
        if path:
            if path.suffix.lower() != ending:
                raise UsageError(f"--save-{flag} takes the name of a {ending} file")
            check_writable(path, args.overwrite)


def write(args: argparse.Namespace, estimate: Estimate) -> None:
    import numpy as np

    from deblur_app.files.picture import Picture
    from deblur_app.files.writing import write_pictures

    if args.save_grid:
        kernels = estimate.kernel if estimate.field is None else estimate.field
        margin = max(_LEAST_WIDTH - kernels.shape[-1], 0) // 2
        with atomic_write(args.save_grid, args.overwrite) as file:
            np.save(file, np.pad(kernels, [(0, 0)] * (kernels.ndim - 1) + [(margin, margin)]))
    if args.save_mask and estimate.blurred_part is None:
        say(f"{args.input}: no blurred part stands out, so {args.save_mask} was not written")
    elif args.save_mask and estimate.blurred_part is not None:
        mask = Picture.from_array(estimate.blurred_part * np.uint8(255))
        write_pictures(args.save_mask, [mask], args.overwrite)
