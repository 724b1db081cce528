"""Blurs in words, and the blurs near a given one."""

from pathlib import Path

from deblur_app.errors import one_line
from deblur_app.files.specs import AutoBlur
from solvers.blur.kinds import KINDS, Blur, MeasuredBlur, NamedBlur, Parameter

SHAKE = "Camera shake"
_DEGREES_PER_SHARE = 40  # a turn that moves a streak's ends about as far as this change of length


def level_angle(degrees: float) -> float:
    """A streak has no direction, so every angle has its like between -90° and 90°."""
    return degrees if abs(degrees) <= 90 else (degrees + 90) % 180 - 90


def in_words(blur: Blur | AutoBlur) -> str:
    if isinstance(blur, AutoBlur):
        return "Auto"
    if isinstance(blur, MeasuredBlur):
        name = one_line(Path(blur.source).name) or SHAKE
        return f"{name}, {len(blur.rows[0])}×{len(blur.rows)} px"
    return ", ".join(filter(None, (KINDS[blur.kind].label, sizes_in_words(blur))))


def sizes_in_words(blur: NamedBlur) -> str:
    def words(parameter: Parameter) -> str:
        value = blur.values[parameter.name]
        if parameter.unit == "°":
            return f"at {level_angle(value):.3g}°"
        return f"{parameter.label.lower()} {round(value, 2):g} {parameter.unit}"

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
        if parameter.unit == "°":
            value = level_angle(value + steps * share * _DEGREES_PER_SHARE)
        else:
            value += steps * share * max(value, 1)
        return with_value(start, parameter.name, round(value, 2))

    *others, last = in_force(blur, is_split(blur))[-2:]
    if not others:
        return [moved(blur, last, steps) for steps in range(-4, 5)]
    return [moved(moved(blur, others[0], x), last, y) for y in (-1, 0, 1) for x in (-1, 0, 1)]


def _parameters(blur: NamedBlur) -> tuple[Parameter, ...]:
    return KINDS[blur.kind].parameters
