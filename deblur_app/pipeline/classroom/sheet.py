"""A whole experiment on one page: its text, its pictures or its plane, and its curves."""

import math
from collections.abc import Callable, Generator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from deblur_app.pipeline.classroom import plane
from deblur_app.pipeline.classroom.curves import chart_of, colours_of
from deblur_app.pipeline.classroom.figures import draw_chart, save_figure, wrapped
from deblur_app.pipeline.classroom.naming import damage_names, names, score_words
from deblur_app.pipeline.classroom.problem import TWO_PIXELS, Damage, ImagingProblem, Planes
from deblur_app.pipeline.classroom.race import TrialRun, replay

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import SubFigure

# Lengths are in inches.
_WIDTH, _CURVES_HEIGHT, _PLANE_HEIGHT, _LINE_HEIGHT = 12.0, 3.8, 4.2, 0.175
_MOST_ACROSS = 5

Posing = Callable[[Damage], ImagingProblem]
_Band = tuple[float, Callable[["SubFigure"], object]]
"""The height of a part of the page, and the function that draws it."""


@dataclass(frozen=True)
class SheetContents:
    subject: str
    """The picture's name."""
    runs: tuple[TrialRun, ...]
    measure: str = "psnr"
    axis: str = "steps"
    cursor: float | None = None
    """The steps or seconds at which to show the runs. None shows their ends."""
    text: str = ""


class _Panel(NamedTuple):
    problem: ImagingProblem
    planes: Planes
    title: str
    colour: str = "black"


def write_sheet(path: Path, problems: Posing, sheet: SheetContents) -> Generator[float, None, None]:
    """Writes a PNG, SVG or PDF file, and yields the share of the work that is done."""
    from matplotlib.figure import Figure

    chart = chart_of(sheet.runs, sheet.measure, sheet.axis)
    bands = [_text_band(sheet.text)] if sheet.text.strip() else []
    if panels := (yield from _panels(problems, sheet)):
        bands.append(_picture_band(panels))
    for damage in dict.fromkeys(run.damage for run in sheet.runs if run.damage.two_pixels):
        bands.append(_plane_band(problems(damage), sheet))
    bands.append((_CURVES_HEIGHT, lambda part: draw_chart(part.add_subplot(), chart, sheet.cursor)))
    heights = [height for height, _ in bands]
    figure = Figure(figsize=(_WIDTH, sum(heights) + 0.4), layout="constrained")
    grid = figure.add_gridspec(len(bands), height_ratios=heights)
    for index, (_, draw) in enumerate(bands):
        draw(figure.add_subfigure(grid[index]))
    yield 1
    save_figure(path, figure, f"{sheet.subject}: {chart.settings}")


def _text_band(text: str) -> _Band:
    text = wrapped(text.strip(), _WIDTH - 0.3)
    height = (text.count("\n") + 2) * _LINE_HEIGHT
    return height, lambda part: part.text(0.01, 0.5, text, va="center", parse_math=False)


def _panels(problems: Posing, sheet: SheetContents) -> Generator[float, None, list[_Panel]]:
    posed = {run.damage: problems(run.damage) for run in sheet.runs if not run.damage.two_pixels}
    panels = [_Panel(problem, problem.X, "Original") for problem in list(posed.values())[:1]]
    for problem, name in zip(posed.values(), damage_names(list(posed)), strict=True):
        title = f"Blurred, {name}".rstrip(", ") + f"\n{problem.blurred_score.psnr:.1f} dB"
        panels.append(_Panel(problem, problem.blurred, title))
    colours = colours_of(sheet.runs)
    for index, (run, name) in enumerate(zip(sheet.runs, names(sheet.runs), strict=True)):
        if run.damage in posed:
            yield index / len(sheet.runs)
            problem, moment = posed[run.damage], run.latest
            point = run.point_at(sheet.cursor, sheet.axis)
            if moment is None or moment.point is not point:
                moment = yield from replay(problem, run, point)
            title = f"{name}\n{score_words(run.trial, point)}"
            panels.append(_Panel(problem, moment.planes, title, colours[run]))
    return panels


def _picture_band(panels: list[_Panel]) -> _Band:
    rows = math.ceil(len(panels) / _MOST_ACROSS)
    across, (height, width) = math.ceil(len(panels) / rows), panels[0].problem.shape

    def draw(part: "SubFigure") -> None:
        for index, (problem, planes, title, colour) in enumerate(panels):
            axes = part.add_subplot(rows, across, index + 1)
            axes.imshow(problem.picture(planes).pixels.clip(0, 1), "gray", vmin=0, vmax=1)
            title = wrapped(title, _WIDTH / across)
            axes.set_title(title, fontsize=10, color=colour, parse_math=False)
            axes.set_axis_off()

    return rows * (_WIDTH / across * min(height / width, 1.4) + 0.6), draw


def _plane_band(problem: ImagingProblem, sheet: SheetContents) -> _Band:
    runs = [run for run in sheet.runs if run.damage == problem.damage]
    lines, colours = plane.lines_of(problem, runs[0].trial), colours_of(sheet.runs)
    whole, paths = {}, {}
    for run in runs:
        whole[run] = plane.path_of(problem, run.trial)
        paths[colours[run]] = whole[run][: run.point_at(sheet.cursor, sheet.axis).iteration + 1]
    view = plane.whole_view(whole.values())
    near = plane.close_up(paths[colours[runs[0]]], view)

    def draw(part: "SubFigure") -> None:
        grid = part.add_gridspec(1, 2, width_ratios=(2, 1))
        axes = part.add_subplot(grid[0] if near is not None else grid[:])
        _draw_plane(axes, view + np.array([[-0.04], [0.04]]), lines, paths)
        axes.legend(loc="upper left", framealpha=1)
        if near is not None:
            axes.indicate_inset((*near[0], *np.ptp(near, axis=0)), edgecolor="black")
            _draw_plane(axes := part.add_subplot(grid[1]), near, lines, paths)
            axes.set_title("The last steps, magnified", fontsize=10)

    return _PLANE_HEIGHT, draw


def _draw_plane(axes: "Axes", box: plane.Box, lines: NDArray, paths: dict[str, NDArray]) -> None:
    """``paths`` are by colour. The steps of the first are numbered."""
    for line, text, style in zip(lines, plane.equations(lines), ("-", "--"), strict=True):
        axes.plot(*plane.segment(line, box).T, style, color="0.35", linewidth=1.2, label=text)
    for colour, path in reversed(paths.items()):
        axes.plot(*path.T, "o-", color=colour, linewidth=1, markersize=2.5)
    colour, path = next(iter(paths.items()))
    for step in plane.numbered(path, np.ptp(box[:, 1]) / 15, box):
        axes.annotate(str(step), path[step], (4, 4), textcoords="offset points", color=colour)
    axes.plot(*TWO_PIXELS, "ko", fillstyle="none", markersize=10, label="original")
    axes.set(xlim=box[:, 0], ylim=box[:, 1], xlabel="x₁", ylabel="x₂", aspect="equal")
    axes.locator_params(nbins=5)
