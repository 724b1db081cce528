"""Expanding * and ? in inputs, which Windows' shells leave to the program."""

import argparse
import glob
import os
from pathlib import Path

from deblur_app.cli.options import UsageError

_SHELL_EXPANDS = os.name != "nt"


def expand_inputs(args: argparse.Namespace) -> None:
    if _SHELL_EXPANDS:
        return
    if hasattr(args, "inputs"):
        args.inputs = expanded(args.inputs)
    elif hasattr(args, "input"):
        first, *others = _matches(args.input)
        if others:
            raise UsageError(f"{args.input} matches {len(others) + 1} files; give one")
        args.input = first


def expanded(paths: list[Path]) -> list[Path]:
    return paths if _SHELL_EXPANDS else [match for path in paths for match in _matches(path)]


def _matches(path: Path) -> list[Path]:
    """With no match, the pattern itself, to be reported as missing. Brackets are only text."""
    pattern = str(path).replace("[", "[[]")
    return [Path(name) for name in sorted(glob.glob(pattern))] or [path]  # noqa: PTH207
