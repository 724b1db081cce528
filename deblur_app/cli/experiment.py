"""``deblur experiment``: the paper's tables and figures."""

import argparse
from pathlib import Path
from typing import Any

from deblur_app.cli import options
from deblur_app.cli.progress import progress_bar, say
from deblur_app.pipeline.paper.catalogue import EXPERIMENTS, ExperimentPlan


def register(subparsers: Any) -> None:
    names = "\n".join(f"  {name:10}{entry.summary}" for name, entry in EXPERIMENTS.items())
    summary = "repeat one of the paper's experiments"
    parser = options.add_command(subparsers, "experiment", summary, f"NAME is one of:\n{names}")
    parser.set_defaults(run=run)
    add = parser.add_argument
    add("name", choices=EXPERIMENTS, metavar="NAME", help="the experiment")
    add(
        "-o", "--output", type=Path, default=Path(), metavar="DIR", help="for NAME.csv and NAME.png"
    )
    add("--full", action="store_true", help="the paper's sizes; tables then take an hour or more")
    add("--seed", type=int, default=0, metavar="N", help="default: 0")
    options.add_overwrite(parser)

    add = parser.add_argument_group("tables").add_argument
    add("--matrices", type=Path, metavar="DIR", help="Matrix Market files, for table3")
    add("--methods", type=_words, metavar="M,...", help="only these methods")
    add("--rows", type=_numbers, metavar="N,...", help="only these rows, counted from 1")
    add("--trials", type=int, metavar="N", help="runs to average (default: 3, or 10 with --full)")


def _words(text: str) -> tuple[str, ...]:
    return tuple(word.strip() for word in text.split(","))


def _numbers(text: str) -> tuple[int, ...]:
    if not all(word.isdecimal() for word in _words(text)):
        raise argparse.ArgumentTypeError(f"give whole numbers with commas between, not {text!r}")
    return tuple(map(int, _words(text)))


def run(args: argparse.Namespace) -> int:
    try:
        plan = ExperimentPlan(
            args.name, args.full, args.seed, args.matrices, args.methods, args.rows, args.trials
        )
    except ValueError as error:
        raise options.UsageError(f"--{error}") from None

    from deblur_app.pipeline.paper.running import run_experiment

    with progress_bar(plan.name) as update:
        report, paths = run_experiment(plan, args.output, args.overwrite, update)
    print(report.summary)
    for note in report.notes:
        say(note)
    say("Wrote " + " and ".join(map(str, paths)))
    return 0
