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
    add = group.add_argument
    add("--rest-blur", metavar="SPEC", help="also restore what no subject covers, with this blur")
    add("--rest-strength", type=float, metavar="K", help="likewise (default: --strength)")


def chosen(args: argparse.Namespace, saved: tuple[Subject, ...]) -> tuple[Subject, ...]:
    """``--blur`` and ``--strength`` override what a recipe's subjects have, as they do the rest."""
    subjects: list[Subject] = []
    for part, value in args.subjects or []:
        if part == "mask":
            subjects.append(Subject(read_mask(value)))
        elif not subjects:
            raise UsageError(f"--subject-{part} must come after the --subject that it is for")
        else:
            subjects[-1] = _with(subjects[-1], part, value, "--subject")
    given = [part for part in ("blur", "strength") if getattr(args, part) is not None]
    overridden: dict[str, Any] = dict.fromkeys(given)
    subjects = subjects or [replace(subject, **overridden) for subject in saved]
    for part, value in (("blur", args.rest_blur), ("strength", args.rest_strength)):
        if value is not None:
            if not subjects:
                raise UsageError(f"--rest-{part} is for what no subject covers; give a --subject")
            rest = subjects.pop() if subjects[-1].mask is None else Subject(None)
            subjects.append(_with(rest, part, value, "--rest"))
    return tuple(subjects)


def _with(subject: Subject, part: str, value: Any, prefix: str) -> Subject:
    try:
        if part == "blur":
            return replace(subject, blur=parse_blur(value))
        return replace(subject, strength=value)
    except BadSpec as error:
        raise UsageError(f"{prefix}-blur: {error}") from None
    except ValueError as error:
        raise UsageError(f"{prefix}-{error}") from None
