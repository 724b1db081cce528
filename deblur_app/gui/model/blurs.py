"""Blurs in words, and the blurs near a given one."""

from pathlib import Path

from deblur_app.errors import one_line
from deblur_app.files.specs import AutoBlur
from deblur_app.files.spreads import Microscope, Spread
from solvers.blur.field_kinds import GridBlur, PoseBlur
from solvers.blur.kinds import KINDS, Blur, NamedBlur, Parameter

SHAKE = "Camera shake"
MICROSCOPES = {"widefield": "Widefield microscope", "confocal": "Confocal microscope"}
_DEGREES_PER_SHARE = 40  # a turn that moves a streak's ends about as far as this change of length


def level_angle(degrees: float) -> float:
    """A streak has no direction, so every angle has its like between -90° and 90°."""
    return degrees if abs(degrees) <= 90 else (degrees + 90) % 180 - 90


def in_words(blur: Blur | AutoBlur) -> str:
    if isinstance(blur, AutoBlur):
        return "Auto"
    if isinstance(blur, NamedBlur):
        return ", ".join(filter(None, (KINDS[blur.kind].label, sizes_in_words(blur))))
    if isinstance(blur, Microscope):
        return MICROSCOPES[blur.kind]
    if isinstance(blur, PoseBlur):
        return f"{SHAKE}, turning by {blur.degrees:.1f}°"
    name, size = one_line(Path(blur.source).name), f"{len(blur.rows[0])}×{len(blur.rows)} px"
    if isinstance(blur, GridBlur):
        return f"{name or 'A grid'}, {blur.shape[1]}×{blur.shape[0]} kernels of {size}"
    if isinstance(blur, Spread):
        planes = f", {blur.shape[0]} pages" * (blur.axes[0] != "Y")
        return f"{name or 'The shape of its stars or beads'}, {size}{planes}"
    return f"{name or SHAKE}, {size}"


def is_slant(parameter: Parameter) -> bool:
    """Whether it is the angle of a streak, which is the same after half a turn."""
    return parameter.name == "angle"


def sizes_in_words(blur: NamedBlur) -> str:
    def words(parameter: Parameter) -> str:
        value, unit = blur.values[parameter.name], parameter.unit
        if is_slant(parameter):
            return f"at {level_angle(value):.3g}°"
        return f"{parameter.label.lower()} {round(value, 2):g}{' ' * (unit not in '°')}{unit}"

    return ", ".join(map(words, in_force(blur, is_split(blur))))


def is_split(blur: NamedBlur) -> bool:
    """Whether a parameter has left the one that it usually follows."""
    values = blur.values
    return any(p.follows and values[p.name] != values[p.follows] for p in _parameters(blur))


def in_force(blur: NamedBlur, split: bool) -> list[Parameter]:
    """The parameters that say all there is: either the leaders, or those that follow them."""
    leaders = {p.follows for p in _parameters(blur)}
    return [p for p in _parameters(blur) if not (p.name in leaders if split else p.follows)]


def with_value(blur: NamedBlur, name: str, value: float) -> NamedBlur:
    """One parameter changed, within its limits, and with it those that follow it."""
    values = blur.values
    for p in _parameters(blur):
        if name in (p.name, p.follows):
            values[p.name] = min(max(value, p.minimum), p.maximum)
    return NamedBlur.of(blur.kind, **values)


def initial(kind: str) -> NamedBlur:
    return NamedBlur.of(kind, **{p.name: p.default for p in KINDS[kind].parameters})


def nearby(blur: NamedBlur, share: float) -> list[NamedBlur]:
    """Nine blurs in reading order, this one in the middle, each about ``share`` from the next."""

    def moved(start: NamedBlur, parameter: Parameter, steps: int) -> NamedBlur:
        if not steps:
            return start
        value = start.values[parameter.name]
        if is_slant(parameter):
            value = level_angle(value + steps * share * _DEGREES_PER_SHARE)
        else:
            value += steps * share * max(abs(value), 1)
        return with_value(start, parameter.name, round(value, 2))

    sizes = in_force(blur, is_split(blur))
    *others, last = sizes[-2:] if is_split(blur) else sizes[:2]
    if not others:
        return [moved(blur, last, steps) for steps in range(-4, 5)]
    return [moved(moved(blur, others[0], x), last, y) for y in (-1, 0, 1) for x in (-1, 0, 1)]


def _parameters(blur: NamedBlur) -> tuple[Parameter, ...]:
    return KINDS[blur.kind].parameters
