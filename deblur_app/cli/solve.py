"""``deblur solve``: AXB = C for matrices in files."""

import argparse
import math
import re
from dataclasses import fields
from pathlib import Path
from typing import Any

from deblur_app.cli import options
from deblur_app.cli.progress import print_json, progress_bar, say
from solvers.kaczmarz.settings import METHODS, SAMPLINGS, WEIGHTS, SolveSettings

_EPILOG = """\
Matrices are .npy, .npz, .mtx, .mat or .csv files. FILE.mat:NAME or FILE.npz:NAME picks one,
and FILE.csv:header or FILE.csv:no-header is --header or --no-header for that file alone.
If the run does not converge, its last iterate is still written, and the exit status is 1."""


def register(subparsers: Any) -> None:
    parser = options.add_command(subparsers, "solve", "solve the matrix equation AXB = C", _EPILOG)
    parser.set_defaults(run=run)
    add = parser.add_argument
    add("A", help="m × p")
    add("B", nargs="?", help="q × n; leave it out to solve AX = C")
    add("C", help="m × n, or a vector")
    add("-o", "--output", type=Path, required=True, metavar="X", help="the solution, p × q")
    add(
        "--method",
        type=str.lower,
        choices=METHODS,
        help="default: grbk, or grabk-p for a large sparse A",
    )
    add("--block-size", type=options.block_size, metavar="ROWS[,COLS]", help="default: up to 128")
    add("--eta", type=float, help="the step's η, between 0 and 2 (default: the paper's)")
    add("--sampling", choices=SAMPLINGS, help=f"default: {SolveSettings.sampling}")
    add("--weights", choices=WEIGHTS, help=f"for GRABK (default: {SolveSettings.weights})")
    add("--damping", type=float, metavar="LAMBDA", help="regularise, for noisy C (default: 0)")
    add("--quantile", type=float, metavar="Q", help="use only this share of the equations")
    add("--extended", action="store_true", help="reach the least-squares solution of noisy C")
    add(
        "--noise", type=float, metavar="SIGMA", help="stop at this standard deviation of C's errors"
    )
    add("--bounds", type=_bounds, metavar="LOW,HIGH", help="limits on X, such as 0,1 or 0,inf")
    add("--x0", metavar="FILE", help="the start (default: zero)")
    add("--reference", metavar="FILE", help="the true X, to stop on the paper's RE")
    add("--tol", type=float, help="relative residual, or RE, at which to stop (default: 1e-6)")
    add("--max-iter", type=int, metavar="N", help=f"default: {SolveSettings.max_iter}")
    add("--max-seconds", type=float, metavar="S", help="default: no limit")
    add("--seed", type=int, metavar="N", help="for the order of the blocks (default: 0)")
    add(
        "--header",
        action=argparse.BooleanOptionalAction,
        help="whether the first row of each CSV is column names, such as pandas' 0,1,2",
    )
    options.add_overwrite(parser)
    options.add_json(parser)


def run(args: argparse.Namespace) -> int:
    given = {field.name: getattr(args, field.name, None) for field in fields(SolveSettings)}
    try:
        settings = SolveSettings(**{name: v for name, v in given.items() if v is not None})
    except ValueError as error:
        raise options.UsageError(_with_flags(str(error), r"^\w+")) from None

    from deblur_app.files.matrices import with_header
    from deblur_app.pipeline.paper.solving import solve_files

    named = {name: getattr(args, name) for name in ("A", "B", "C", "x0", "reference")}
    sources = {name: source and with_header(source, args.header) for name, source in named.items()}
    with progress_bar("Reading") as update:
        result = solve_files(sources, args.output, settings, args.overwrite, update)
    if args.json:
        numbers = {name: getattr(result, name) for name in ("residual", "error", "seconds")}
        print_json(
            {
                "output": str(args.output),
                "method": result.method,
                "converged": result.converged,
                "reason": result.reason,
                "iterations": result.iterations,
            }
            | {
                name: v if v is not None and math.isfinite(v) else None
                for name, v in numbers.items()
            }
        )
    measure = (
        f"residual {result.residual:.1e}" if result.error is None else f"RE {result.error:.1e}"
    )
    say(
        f"Wrote {args.output}: step {result.iterations} of {result.method}, "
        f"{measure}, {result.seconds:.2f} s"
    )
    if not result.converged:
        say(
            "Not converged: "
            + _with_flags(
                str(result.reason), r"\b(max_iter|damping|tol|extended|(?<=raise )noise)\b"
            )
        )
    return 0 if result.converged else 1


def _bounds(text: str) -> tuple[float, float]:
    try:
        lower, upper = map(float, text.split(","))
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"expected two numbers such as 0,1, not {text!r}"
        ) from None
    return lower, upper


def _with_flags(message: str, names: str) -> str:
    """The library's message, with its arguments spelled as this command's flags."""
    return re.sub(names, lambda name: "--" + name[0].replace("_", "-"), message)
