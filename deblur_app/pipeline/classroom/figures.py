"""The curves, and a whole experiment's sheet, as PNG, SVG or PDF. Each replaces what is there."""

import math
import textwrap
import warnings
from collections.abc import Callable, Generator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from deblur_app.files.atomic import atomic_write
from deblur_app.pipeline.classroom.curves import COLOURS, Chart
from deblur_app.pipeline.classroom.naming import damage_names, names
from deblur_app.pipeline.classroom.problem import Damage, Planes, Problem
from deblur_app.pipeline.classroom.race import Run, replay

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

KINDS = {"PNG": (".png",), "SVG": (".svg",), "PDF": (".pdf",)}
_MARKERS = dict(circle="o", square="s", triangle="^", diamond="D", cross="X", star="*", plus="P")  # noqa: C408
_SHEET_WIDTH = 12.0  # inches
_MOST_ACROSS = 5
_CURVES_HEIGHT = 3.8
_LETTERS_AN_INCH = 13


def write_figure(path: Path, chart: Chart, subject: str) -> None:
    """``subject`` names the picture."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 4.8), layout="constrained")
    _draw_chart(figure.add_subplot(), chart)
    _save(path, figure, f"{subject}: {chart.settings}")


def write_sheet(
    path: Path,
    problems: Callable[[Damage], Problem],
    runs: Sequence[Run],
    chart: Chart,
    subject: str,
) -> Generator[float, None, None]:
    """The original, the blurred pictures and the results over the curves. Yields the share done."""
    from matplotlib.figure import Figure

    panels = yield from _panels(problems, runs)
    rows = math.ceil(len(panels) / _MOST_ACROSS)
    across = math.ceil(len(panels) / rows)
    height, width = panels[0][0].shape
    row_height = _SHEET_WIDTH / across * min(height / width, 1.4) + 0.6
    heights = [rows * row_height, _CURVES_HEIGHT]
    figure = Figure(figsize=(_SHEET_WIDTH, sum(heights) + 0.4), layout="constrained")
    upper, lower = map(figure.add_subfigure, figure.add_gridspec(2, height_ratios=heights))  # type: ignore[call-overload]
    for index, (problem, planes, title, colour) in enumerate(panels):
        axes = upper.add_subplot(rows, across, index + 1)
        axes.imshow(problem.picture(planes).pixels.clip(0, 1), "gray", vmin=0, vmax=1)
        if planes is not problem.X:
            title = textwrap.fill(title, round(_SHEET_WIDTH / across * _LETTERS_AN_INCH) - 2)
            title += f"\n{problem.score(planes).psnr:.1f} dB"
        axes.set_title(title, fontsize=10, color=colour)
        axes.set_axis_off()
    _draw_chart(lower.add_subplot(), chart)
    yield 1
    _save(path, figure, f"{subject}: {chart.settings}")


def _panels(
    problems: Callable[[Damage], Problem], runs: Sequence[Run]
) -> Generator[float, None, list[tuple[Problem, Planes, str, str]]]:
    posed = {run.damage: problems(run.damage) for run in runs}
    originals = {damage.two_pixels: problem for damage, problem in posed.items()}
    panels: list[tuple[Problem, Planes, str, str]] = [
        (problem, problem.X, "Original", "black") for problem in originals.values()
    ]
    for problem, name in zip(posed.values(), damage_names(list(posed)), strict=True):
        panels.append((problem, problem.blurred, f"Blurred, {name}".rstrip(", "), "black"))
    for index, (run, name) in enumerate(zip(runs, names(runs), strict=True)):
        yield index / len(runs)
        problem = posed[run.damage]
        moment = run.latest or (yield from replay(problem, run, run.points[-1]))
        panels.append((problem, moment.planes, name, COLOURS[run.trial.method]))
    return panels


def _draw_chart(axes: "Axes", chart: Chart) -> None:
    axes.set(xlabel=chart.x_label, ylabel=chart.y_label)
    axes.set_yscale("log" if chart.logarithmic else "linear")
    for line in chart.lines:
        style: dict[str, Any] = {"color": line.colour, "label": line.label}
        if line.marker:
            style |= {"marker": _MARKERS[line.marker], "markevery": line.marked()}
        axes.plot(line.x, line.y, linestyle="--" if line.dashed else "-", **style)
    if chart.level:
        axes.axhline(chart.level[0], color="grey", linestyle=":", label=chart.level[1])
    axes.grid(alpha=0.25)
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)


def _save(path: Path, figure: "Figure", settings: str) -> None:
    """The settings stand over the figure, and in the file's own title."""
    letters = round(figure.get_figwidth() * _LETTERS_AN_INCH) - 6
    figure.suptitle(textwrap.fill(settings, letters), fontsize=10, parse_math=False)
    with atomic_write(path, overwrite=True) as file, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # of a file's name, in a script the font lacks
        figure.savefig(file, format=path.suffix[1:].lower(), dpi=200, metadata={"Title": settings})
