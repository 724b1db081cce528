"""The flags that derive from the table of options."""

import argparse
from dataclasses import replace
from typing import Any, TypeVar

from deblur_app.cli.options import block_size, usage_errors
from solvers.option_types import BlockSize, OneOf, Option, OptionTable, Switch, WholeNumber
from solvers.options import FinishSettings, RestoreSettings

Table = TypeVar("Table", bound=OptionTable)


def register(parser: argparse._ActionsContainer, group: str) -> None:
    """Adds a flag for each option of the group. A flag that is not given parses as None."""
    for name, row in (RestoreSettings.options() | FinishSettings.options()).items():
        if row.group == group:
            parser.add_argument(f"--{name.replace('_', '-')}", help=_help(row), **_parsing(row))


def applied(args: argparse.Namespace, saved: Table) -> Table:
    """Returns the saved settings, overridden by the flags that were given."""
    given = {name: value for name in saved.options() if (value := getattr(args, name)) is not None}
    with usage_errors():
        return replace(saved, **given)


def _parsing(row: Option) -> dict[str, Any]:
    match row.values:
        case Switch():
            return {"action": argparse.BooleanOptionalAction}
        case OneOf(labels):
            return {"type": str.lower, "choices": tuple(labels)}
        case BlockSize():
            return {"type": block_size, "metavar": row.metavar}
        case WholeNumber():
            return {"type": int, "metavar": row.metavar}
    return {"type": float, "metavar": row.metavar}


def _help(row: Option) -> str:
    if isinstance(row.default, bool):
        default = "on" if row.default else "off"
    elif isinstance(row.default, float):
        default = f"{row.default:g}"
    else:
        default = row.unset if row.default is None else row.default
    return f"{row.help[0].lower()}{row.help[1:]} (default: {default})".replace("%", "%%")
