"""The curves' numbers as CSV, and a run as an animated GIF. Each replaces what is there."""

import csv
import io
from collections.abc import Generator, Sequence
from pathlib import Path

from numpy.typing import NDArray
from PIL import Image, ImageDraw, ImageFont

from deblur_app.files.atomic import atomic_write
from deblur_app.pipeline.classroom.naming import all_settings, damage_settings, names
from deblur_app.pipeline.classroom.problem import ImagingProblem
from deblur_app.pipeline.classroom.race import Snapshot, TrialRun, replay, snapshot_of

_COLUMNS = ("run", "label", "step", "seconds", "psnr", "re", "re_bound", "residual", "settings")
_LEAST_PANEL_WIDTH = 380
_CAPTION_HEIGHT = 52
_GAP = 8
_FRAME_MILLISECONDS, _LAST_FRAME_MILLISECONDS = 150, 2500


def write_table(path: Path, runs: Sequence[TrialRun]) -> None:
    text = io.StringIO()
    table = csv.writer(text)
    table.writerow(_COLUMNS)
    for number, (run, name) in enumerate(zip(runs, names(runs), strict=True), 1):
        settings = all_settings(run)
        for point in run.points[:]:
            step, score = point.iteration, point.score
            bound = "" if run.rho is None else run.rho**step
            figures = point.seconds, score.psnr, score.relative_error, bound, point.residual
            table.writerow([number, name, step, *figures, settings])
    with atomic_write(path, overwrite=True) as file:
        file.write(text.getvalue().encode("utf-8-sig"))  # or Excel garbles τ and η


def write_animation(
    path: Path, problem: ImagingProblem, run: TrialRun, name: str
) -> Generator[float, None, None]:
    """The blurred picture beside the run. Yields the share done; closing it leaves no file."""
    if run.latest is None:
        yield from replay(problem, run, run.points[-1])
    snapshots = run.snapshots[:]
    if (latest := run.latest) and latest.point is not snapshots[-1].point:
        snapshots.append(Snapshot(latest.point, snapshot_of(problem, latest.planes)))
    caption = f"Blurred, {problem.blurred_score.psnr:.1f} dB\n{damage_settings(run.damage)}"
    blurred = _panel(snapshot_of(problem, problem.blurred), caption)
    frames = []
    for snapshot in snapshots:
        point = snapshot.point
        caption = f"{name}\n{point.score.psnr:.1f} dB at step {point.iteration}"
        frame = Image.new(blurred.mode, (2 * blurred.width + _GAP, blurred.height), "white")
        frame.paste(blurred)
        frame.paste(_panel(snapshot.pixels, caption), (blurred.width + _GAP, 0))
        frames.append(frame if frame.mode == "L" else frame.quantize())
        yield len(frames) / len(snapshots)
    durations = [_FRAME_MILLISECONDS] * (len(frames) - 1) + [_LAST_FRAME_MILLISECONDS]
    with atomic_write(path, overwrite=True) as file:
        frames[0].save(
            file, "GIF", save_all=True, append_images=frames[1:], duration=durations, loop=0
        )
        yield 1


def _panel(pixels: NDArray, caption: str) -> Image.Image:
    from matplotlib import get_data_path

    picture = Image.fromarray(pixels)
    if (zoom := _LEAST_PANEL_WIDTH // max(picture.size)) > 1:
        picture = picture.resize(
            (zoom * picture.width, zoom * picture.height), Image.Resampling.NEAREST
        )
    width = max(picture.width, _LEAST_PANEL_WIDTH)
    panel = Image.new(picture.mode, (width, picture.height + _CAPTION_HEIGHT), "white")
    panel.paste(picture)
    # Pillow's own font has no Greek.
    font = ImageFont.truetype(Path(get_data_path(), "fonts", "ttf", "DejaVuSans.ttf"), 17)
    ImageDraw.Draw(panel).text((6, picture.height + 6), caption, "black", font)
    return panel
