"""The flags of ``deblur restore`` that name subjects."""

import argparse
from dataclasses import replace
from pathlib import Path
from typing import Any

from deblur_app.cli.options import UsageError
from deblur_app.files.masks import read_mask
from deblur_app.files.specs import BadSpec, parse_blur
from deblur_app.files.subjects import Subject


class _InOrder(argparse.Action):
    def __call__(self, parser: Any, namespace: Any, value: Any, flag: str | None = None) -> None:
        namespace.subjects = [*(namespace.subjects or []), (self.const, value)]


def register(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("subjects")
    for flag, part, kind, metavar, text in (
        ("--subject", "mask", Path, "MASK", "restore only what is white; may be repeated"),
        ("--subject-blur", "blur", str, "SPEC", "for the subject before it (default: --blur)"),
        ("--subject-strength", "strength", float, "K", "likewise (default: --strength)"),
    ):
        group.add_argument(
            flag,
            action=_InOrder,
            dest="subjects",
            const=part,
            type=kind,
            metavar=metavar,
            help=text,
        )


def chosen(args: argparse.Namespace, saved: tuple[Subject, ...]) -> tuple[Subject, ...]:
    """``--blur`` and ``--strength`` override what a recipe's subjects have, as they do the rest."""
    subjects: list[Subject] = []
    for part, value in args.subjects or []:
        if part == "mask":
            subjects.append(Subject(read_mask(value)))
        elif not subjects:
            raise UsageError(f"--subject-{part} must come after the --subject that it is for")
        elif part == "blur":
            try:
                subjects[-1] = replace(subjects[-1], blur=parse_blur(value))
            except BadSpec as error:
                raise UsageError(f"--subject-blur: {error}") from None
        else:
            try:
                subjects[-1] = replace(subjects[-1], strength=value)
            except ValueError as error:
                raise UsageError(f"--subject-{error}") from None
    given = [part for part in ("blur", "strength") if getattr(args, part) is not None]
    overridden: dict[str, Any] = dict.fromkeys(given)
    return tuple(subjects or (replace(subject, **overridden) for subject in saved))
