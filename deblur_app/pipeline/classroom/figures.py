"""The curves as a PNG, SVG or PDF figure, and the drawing that the sheet shares with it."""

import textwrap
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any

from deblur_app.files.atomic import atomic_write
from deblur_app.pipeline.classroom.curves import Chart

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

KINDS = {"PNG": (".png",), "SVG": (".svg",), "PDF": (".pdf",)}
LETTERS_AN_INCH = 13
_MARKERS = dict(circle="o", square="s", triangle="^", diamond="D", cross="X", star="*", plus="P")  # noqa: C408


def write_figure(path: Path, chart: Chart, subject: str) -> None:
    """``subject`` names the picture."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 4.8), layout="constrained")
    draw_chart(figure.add_subplot(), chart)
    save_figure(path, figure, f"{subject}: {chart.settings}")


def draw_chart(axes: "Axes", chart: Chart, cursor: float | None = None) -> None:
    axes.set(xlabel=chart.x_label, ylabel=chart.y_label)
    axes.set_yscale("log" if chart.logarithmic else "linear")
    axes.locator_params("x", integer=chart.counted)
    handles = []
    for line in chart.lines:
        style: dict[str, Any] = {"color": line.colour, "label": line.label}
        if line.marker or len(line.x) == 1:
            style |= {"marker": _MARKERS.get(line.marker, "o"), "markevery": line.marked()}
        handles += axes.plot(line.x, line.y, linestyle="--" if line.dashed else "-", **style)
    if chart.level:
        value, name = chart.level
        handles.append(axes.axhline(value, color="grey", linestyle=":", label=name))
    if cursor is not None:
        handles.append(axes.axvline(cursor, color="black", linewidth=1, label="shown above"))
    axes.grid(alpha=0.25)
    axes.spines[["top", "right"]].set_visible(False)
    # A name may be a student's file name, which must not be read as markup or hidden for a "_".
    legend = axes.legend(
        handles, ["…"] * len(handles), loc="upper left", bbox_to_anchor=(1, 1), frameon=False
    )
    for text, handle in zip(legend.get_texts(), handles, strict=True):
        text.set(text=textwrap.fill(str(handle.get_label()), 48), parse_math=False)


def wrapped(text: str, inches: float) -> str:
    width = max(round(inches * LETTERS_AN_INCH) - 2, 1)
    return "\n".join(textwrap.fill(line, width) for line in text.splitlines())


def save_figure(path: Path, figure: "Figure", settings: str) -> None:
    """Puts the settings over the figure and in the file's title. It replaces what is there."""
    figure.suptitle(wrapped(settings, figure.get_figwidth() - 0.3), fontsize=10, parse_math=False)
    with atomic_write(path, overwrite=True) as file, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # of a file's name, in a script the font lacks
        figure.savefig(file, format=path.suffix[1:].lower(), dpi=200, metadata={"Title": settings})
