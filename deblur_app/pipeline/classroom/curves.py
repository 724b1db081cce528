"""Runs as curves, for the screen and for files."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from deblur_app.pipeline.classroom.naming import names, shared_settings
from deblur_app.pipeline.classroom.problem import Damage, Score
from deblur_app.pipeline.classroom.race import Point, Run
from deblur_app.pipeline.classroom.trials import Trial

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
    "grk": "#aa66cc",
    "rk": "#999933",
    "rbcd": "#ee3377",
}
MARKERS = ("", "circle", "square", "triangle", "diamond", "cross", "star", "plus")
"""By a run's variant."""
MOST_RUNS = len(MARKERS)
_MARKERS_A_LINE = 7
_SHARED = "#888888"


@dataclass(frozen=True)
class Line:
    x: Sequence[float]
    y: Sequence[float]
    colour: str
    label: str = ""
    dashed: bool = False
    marker: str = ""

    def marked(self) -> list[int]:
        """The points that carry its marker: a few, and not where other lines have theirs."""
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


def joined(runs: Sequence[Run], wanted: Sequence[tuple[Damage, Trial]]) -> tuple[Run, ...]:
    """The runs with new ones after them. The oldest make way."""
    board = [run for run in runs if run.points][::-1][: MOST_RUNS - len(wanted)][::-1]
    for damage, trial in wanted:
        taken = {run.variant for run in board if run.trial.method == trial.method}
        board.append(Run(trial, damage, next(n for n in count() if n not in taken)))
    return tuple(board)


def value_of(point: Point, measure: str) -> float:
    return point.residual if measure == "residual" else _value(point.score, measure)


def chart_of(runs: Sequence[Run], measure: str, axis: str) -> Chart:
    lines = []
    for run, name in zip(runs, names(runs), strict=True):
        points, colour = run.points[:], COLOURS[run.trial.method]
        x = [point.iteration if axis == "steps" else point.seconds for point in points]
        y = [value_of(point, measure) for point in points]
        lines.append(line := Line(x, y, colour, name, marker=MARKERS[run.variant]))
        if run.rho is not None and run.blurred and measure != "residual":
            bound = [_value(run.blurred.at(run.rho**point.iteration), measure) for point in points]
            label = f"{name}: bound, ρ = {run.rho:.3g}"
            _add_bound(lines, replace(line, y=bound, label=label, dashed=True), name)
    # Runs on different data have different blurred pictures to beat, and no one line serves.
    blurred = {run.blurred for run in runs if run.blurred}
    has_level = len(blurred) == 1 and measure != "residual"
    level = (_value(blurred.pop(), measure), "blurred") if has_level else None
    labels = AXES[axis], MEASURES[measure]
    return Chart(lines, *labels, measure != "psnr", level, axis == "steps", shared_settings(runs))


def _add_bound(lines: list[Line], bound: Line, name: str) -> None:
    """GRBK and GRABK-a often have the same ρ, and one line would hide the other."""
    for index, line in enumerate(lines):
        if line.dashed and line.x == bound.x and np.allclose(line.y, bound.y, atol=0):
            lines[index] = replace(line, label=f"{name} and {line.label}", colour=_SHARED)
            return
    lines.append(bound)


def _value(score: Score, measure: str) -> float:
    return score.psnr if measure == "psnr" else score.relative_error
