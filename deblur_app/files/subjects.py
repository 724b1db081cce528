"""Subjects: the parts of a picture that are restored, each with its own blur and strength."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from deblur_app.files.grids import FIELDS, field_entries
from deblur_app.files.masks import Mask
from deblur_app.files.specs import AutoBlur
from deblur_app.files.spreads import Microscope, Spread
from solvers.blur.kinds import Blur, MeasuredBlur
from solvers.options import RestoreSettings

_FIELDS = ("mask", "blur", "strength", "kernel", *FIELDS)
_REST = "rest"


@dataclass(frozen=True)
class Subject:
    mask: Mask | None
    """None for the rest of the picture: all that no earlier subject has."""
    blur: Blur | AutoBlur | None = None
    """None for the recipe's. ``auto`` is found inside the mask."""
    strength: float | None = None
    """None for the recipe's."""

    def __post_init__(self) -> None:
        if self.strength is not None:
            RestoreSettings(strength=self.strength)

    def as_entry(self) -> dict[str, Any]:
        blur = self.blur
        entry: dict[str, Any] = {"blur": blur and blur.spec, "strength": self.strength}
        if isinstance(blur, MeasuredBlur) and not isinstance(blur, Microscope):
            kernel = blur.as_entry() if isinstance(blur, Spread) else blur.rows
            entry |= {"kernel": kernel, **field_entries(blur)}
            entry["blur"] = blur.spec if blur.source else "kernel"
        return entry | {"mask": _REST if self.mask is None else self.mask.as_entry()}


def subjects_from(
    entries: Any, blur_of: Callable[[dict[str, Any]], Blur | AutoBlur]
) -> tuple[Subject, ...]:
    if entries is None:
        return ()
    if not (isinstance(entries, list) and all(isinstance(entry, dict) for entry in entries)):
        raise ValueError("the field 'subjects' must be a list, each of them with a mask")
    subjects = []
    for number, entry in enumerate(entries, 1):
        try:
            if unknown := [name for name in entry if name not in _FIELDS]:
                raise ValueError(f"unknown field {unknown[0]!r}; there are {', '.join(_FIELDS)}")
            has_blur = any(entry.get(name) is not None for name in ("blur", "kernel", *FIELDS))
            if has_blur and not isinstance(entry.get("blur"), str):
                raise ValueError("the field 'blur' must be a SPEC")
            is_rest = entry.get("mask") == _REST
            if is_rest and not 1 < number == len(entries):
                raise ValueError(f"the mask {_REST!r} must come last, after another subject")
            mask = None if is_rest else Mask.from_entry("mask", entry.get("mask"))
            subjects.append(
                Subject(mask, blur_of(entry) if has_blur else None, entry.get("strength"))
            )
        except ValueError as error:
            raise ValueError(f"subject {number}: {error}") from None
    return tuple(subjects)
