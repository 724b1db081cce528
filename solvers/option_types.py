"""What a row of the table of options holds, and the kinds of value that it can take."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from numbers import Integral, Real
from typing import Any, TypeGuard

_LARGEST = 1e36
"""Anything larger would overflow single precision as soon as it was used."""


class Values:
    """The values that an option can take."""

    @property
    def expected(self) -> str:
        """Completes the sentence "It must be …"."""
        raise NotImplementedError

    def checked(self, value: object) -> Any:
        """Returns the value in the form that is stored, or None if it is not allowed."""
        raise NotImplementedError


@dataclass(frozen=True)
class Number(Values):
    low: float = -_LARGEST
    high: float = _LARGEST
    exclusive: bool = False
    """Whether the bounds themselves are refused."""
    unit: str = ""

    @property
    def expected(self) -> str:
        if self.low == -_LARGEST:
            return "a number"
        if self.high == _LARGEST:
            return f"above {self.low:g}" if self.exclusive else f"{self.low:g} or more"
        bounds = "above {:g} and below {:g}" if self.exclusive else "from {:g} to {:g}"
        return (f"{self.unit}, " if self.unit else "") + bounds.format(self.low, self.high)

    def checked(self, value: object) -> float | None:
        if isinstance(value, bool) or not isinstance(value, Real):
            return None
        number: Any = value  # It is compared as it is, since a huge integer has no float.
        if self.exclusive and number in (self.low, self.high):
            return None
        return float(number) if self.low <= number <= self.high else None


@dataclass(frozen=True)
class WholeNumber(Values):
    low: int = 0
    high: int | None = None

    @property
    def expected(self) -> str:
        if self.high is None:
            return f"a whole number, {self.low} or more"
        return f"a whole number from {self.low} to {self.high}"

    def checked(self, value: object) -> int | None:
        if not _is_whole(value, self.low):
            return None
        return int(value) if self.high is None or int(value) <= self.high else None


@dataclass(frozen=True)
class PowerOfTwo(WholeNumber):
    @property
    def expected(self) -> str:
        return f"a power of two from {self.low} to {self.high}"

    def checked(self, value: object) -> int | None:
        number = super().checked(value)
        return number if number is not None and number.bit_count() == 1 else None


@dataclass(frozen=True)
class BlockSize(Values):
    """Rows and columns, or one number for both."""

    @property
    def expected(self) -> str:
        return "two whole numbers, 1 or more"

    def checked(self, value: object) -> tuple[int, ...] | None:
        sides: Any = value if isinstance(value, tuple | list) else (value, value)
        is_valid = len(sides) == 2 and all(_is_whole(side, 1) for side in sides)
        return tuple(map(int, sides)) if is_valid else None


@dataclass(frozen=True)
class OneOf(Values):
    labels: Mapping[str, str]
    """Each value, with the words that the window shows for it."""

    @property
    def expected(self) -> str:
        return f"one of {', '.join(self.labels)}"

    def checked(self, value: object) -> str | None:
        return value if isinstance(value, str) and value in self.labels else None


@dataclass(frozen=True)
class Switch(Values):
    on: str = "On"
    off: str = "Off"

    @property
    def expected(self) -> str:
        return "true or false"

    def checked(self, value: object) -> bool | None:
        return value if isinstance(value, bool) else None


@dataclass(frozen=True)
class Option:
    """One row of the table."""

    default: Any
    """If this is None, the option may be left unset."""
    values: Values
    label: str
    """The name of its control in the window."""
    help: str
    """A sentence without its full stop, for ``--help`` and the tooltip."""
    unset: str = ""
    """What None means, such as "measured"."""
    metavar: str = "V"
    group: str = "advanced"
    """Where it is listed: ``basic``, ``finishing``, ``camera``, ``photons`` or ``advanced``."""
    priors: tuple[str, ...] = ()
    """The priors that honour it, if not all do."""
    earlier: Mapping[int, Any] = field(default_factory=dict)
    """What a recipe of each older version means by its silence, if that is not the default."""

    def applies_to(self, prior: str) -> bool:
        return not self.priors or prior in self.priors


def option(default: Any, values: Values, label: str, help: str, **details: Any) -> Any:
    """Makes a dataclass field that carries its ``Option``."""
    return field(
        default=default, metadata={"option": Option(default, values, label, help, **details)}
    )


@dataclass(frozen=True)
class OptionTable:
    """The base of a dataclass whose fields are made by ``option``. It checks their values."""

    @classmethod
    def options(cls) -> dict[str, Option]:
        return {each.name: each.metadata["option"] for each in fields(cls)}

    def __post_init__(self) -> None:
        for name, row in self.options().items():
            given = getattr(self, name)
            if given is None and row.default is None:
                continue
            if (value := row.values.checked(given)) is None:
                raise ValueError(f"{name} must be {row.values.expected}, not {given!r}")
            object.__setattr__(self, name, value)

    def changed(self) -> dict[str, Any]:
        """Returns the options that differ from their defaults."""
        rows = self.options().items()
        return {name: value for name, row in rows if (value := getattr(self, name)) != row.default}


def _is_whole(value: object, low: int) -> TypeGuard[Integral]:
    return isinstance(value, Integral) and not isinstance(value, bool) and int(value) >= low
