"""Runs as curves, for the screen and for files."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from deblur_app.pipeline.classroom.naming import names, shared_settings
from deblur_app.pipeline.classroom.problem import Damage, Score
from deblur_app.pipeline.classroom.race import Point, TrialRun
from deblur_app.pipeline.classroom.trials import ONE_STEP_METHODS, Trial

MEASURES = {"psnr": "PSNR (dB)", "re": "RE", "residual": "Residual"}
MEANINGS = {
    "psnr": "PSNR: how near the original the picture is. 6 dB more is half the error.",
    "re": "RE = ‖Xₖ − X‖² / ‖X‖²: the error, relative and squared.",
    "residual": "Residual = ‖C − AXₖB‖ / ‖C‖: the misfit, which is all that a solver can see.",
}
BOUND_MEANING = "Dashed: the bound ρᵏ. On average a step multiplies RE by ρ, or less."
AXES = {"steps": "Steps", "seconds": "Seconds"}
# Of middling brightness, so that they show on light and dark alike.
COLOURS = {
    "grbk": "#3d8fe0",
    "grabk-c": "#ee7733",
    "grabk-a": "#009988",
    "grabk-m": "#d43f2a",
    "grk": "#aa66cc",
    "rk": "#999933",
    "rbcd": "#ee3377",
    "pinv": "#96704f",
    "tsvd": "#4fae32",
    "cgls": "#d1a400",
    "answer": "#7a5cf0",
}
_PALETTE = (*COLOURS.values(), "#2fbcd9")
MARKERS = ("", "circle", "square", "triangle", "diamond", "cross", "star", "plus")
MOST_RUNS = len(_PALETTE)
_MARKERS_A_LINE = 7
_LEAST_ROOM = 20  # in dB
_SHARED = "#888888"


@dataclass(frozen=True)
class Line:
    x: Sequence[float]
    y: Sequence[float]
    colour: str
    label: str = ""
    dashed: bool = False
    marker: str = ""
    is_level: bool = False
    """It is one result that took no steps, and is drawn right across the plot."""

    def marked(self) -> list[int]:
        """The points that carry its marker: a few, and not where other lines have theirs."""
        if len(self.x) == 1:  # one step is no line yet
            return [0]
        if not self.marker or not self.x:
            return []
        phase, gap = MARKERS.index(self.marker) / len(MARKERS), self.x[-1] / _MARKERS_A_LINE
        chosen: list[int] = []
        for index, x in enumerate(self.x):
            if x >= (len(chosen) + phase) * gap:
                chosen.append(index)
        return chosen


@dataclass(frozen=True)
class Chart:
    lines: Sequence[Line] = ()
    x_label: str = ""
    y_label: str = ""
    logarithmic: bool = False
    level: tuple[float, str] | None = None
    """A named horizontal line."""
    counted: bool = True
    """Whether x takes only whole values."""
    settings: str = ""
    """What all the lines share."""


def joined(
    runs: Sequence[TrialRun], wanted: Sequence[tuple[Damage, Trial]]
) -> tuple[TrialRun, ...]:
    """The runs with new ones after them. The oldest make way."""
    board = [run for run in runs if run.points][::-1][: MOST_RUNS - len(wanted)][::-1]
    for damage, trial in wanted:
        taken = {run.variant for run in board if run.trial.method == trial.method}
        board.append(TrialRun(trial, damage, next(n for n in count() if n not in taken)))
    return tuple(board)


def colours_of(runs: Sequence[TrialRun]) -> dict[TrialRun, str]:
    """A run has its method's colour, or, if that is taken, the one least like all the others."""
    colours: dict[TrialRun, str] = {}
    for run in runs:
        colour = COLOURS[run.trial.method]
        if colour in colours.values():
            taken = [COLOURS[run.trial.method] for run in runs] + list(colours.values())
            free = [each for each in _PALETTE if each not in colours.values()]
            colour = max(free, key=lambda each: min(_contrast(each, other) for other in taken))
        colours[run] = colour
    return colours


def marker_of(run: TrialRun) -> str:
    return MARKERS[run.variant % len(MARKERS)]


def value_of(point: Point, measure: str) -> float:
    return point.residual if measure == "residual" else _value(point.score, measure)


def value_words(value: float, measure: str) -> str:
    return f"{value:.1f} dB" if measure == "psnr" else f"{value:.1e}"


def chart_of(runs: Sequence[TrialRun], measure: str, axis: str) -> Chart:
    lines, colours = [], colours_of(runs)
    for run, name in zip(runs, names(runs), strict=True):
        points, colour = run.points[:], colours[run]
        x = [point.iteration if axis == "steps" else point.seconds for point in points]
        y = [value_of(point, measure) for point in points]
        is_level = run.trial.method in ONE_STEP_METHODS
        lines.append(line := Line(x, y, colour, name, marker=marker_of(run), is_level=is_level))
        if run.rho is not None and run.blurred and measure != "residual":
            bound = [_value(run.blurred.at(run.rho**point.iteration), measure) for point in points]
            label = f"{name}: bound, ρ = {run.rho:.3g}"
            _add_bound(lines, replace(line, y=bound, label=label, dashed=True), name)
    lines = _with_levels(lines, measure)
    # Runs on different data have different blurred pictures to beat, and no one line serves.
    blurred = {run.blurred for run in runs if run.blurred}
    has_level = len(blurred) == 1 and measure != "residual"
    level = (_value(blurred.pop(), measure), "blurred") if has_level else None
    labels = AXES[axis], MEASURES[measure]
    return Chart(lines, *labels, measure != "psnr", level, axis == "steps", shared_settings(runs))


def _with_levels(lines: list[Line], measure: str) -> list[Line]:
    """Draws the one-step results across the plot, unless that would squash the other curves."""
    curves = [line for line in lines if line.x and not line.is_level]
    if not curves:
        return lines
    decibels = np.asarray if measure == "psnr" else _decibels
    values, reach = np.concatenate([decibels(c.y) for c in curves]), max(c.x[-1] for c in curves)
    room = max(np.ptp(values), _LEAST_ROOM)

    def stretched(line: Line) -> Line:
        if values.min() - room <= decibels(line.y)[0] <= values.max() + room:
            x = np.linspace(line.x[0], max(reach, line.x[0]), 8 * _MARKERS_A_LINE).tolist()
            return replace(line, x=x, y=[line.y[0]] * len(x))
        value = value_words(line.y[0], measure)
        return replace(line, x=(), y=(), label=f"{line.label}: {value}, off the scale")

    return [stretched(line) if line.is_level and line.x else line for line in lines]


def _decibels(values: Sequence[float]) -> np.ndarray:
    return 10 * np.log10(np.maximum(values, 1e-300))


def _contrast(first: str, second: str) -> float:
    return math.dist(bytes.fromhex(first[1:]), bytes.fromhex(second[1:]))


def _add_bound(lines: list[Line], bound: Line, name: str) -> None:
    """GRBK and GRABK-a often have the same ρ, and one line would hide the other."""
    for index, line in enumerate(lines):
        if line.dashed and line.x == bound.x and np.allclose(line.y, bound.y, atol=0):
            lines[index] = replace(line, label=f"{name} and {line.label}", colour=_SHARED)
            return
    lines.append(bound)


def _value(score: Score, measure: str) -> float:
    return score.psnr if measure == "psnr" else score.relative_error
