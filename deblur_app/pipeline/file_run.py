"""Restoring one file into another, a page or a volume at a time."""

import time
from collections.abc import Callable, Generator, Mapping
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Literal

import numpy as np

from deblur_app.errors import naming
from deblur_app.files.export_options import DEFAULT_OPTIONS, ExportOptions
from deblur_app.files.formats import OutputFormat
from deblur_app.files.geometry import Geometry, geometry_of
from deblur_app.files.reading import ImageFile, read_pictures
from deblur_app.files.recipes import Recipe
from deblur_app.files.writing import PictureWriter, picture_writer
from deblur_app.pipeline.clashes import check_apart, files_of
from deblur_app.pipeline.pages import restore_page
from deblur_app.pipeline.records import Restored
from deblur_app.pipeline.scoring import check_comparable, pages_psnr
from deblur_app.pipeline.volumes import as_volumes, restore_volume
from solvers.blur.kinds import NamedBlur

if TYPE_CHECKING:
    from solvers.estimation.estimate import Estimate
    from solvers.restoration.plan import Plan


@dataclass(frozen=True)
class Job:
    """What is the same for every file of a run."""

    recipe: Recipe
    overwrite: bool = False
    reference: ImageFile | None = None
    cancelled: Callable[[], bool] | None = None
    """Asked during writing, when no progress is yielded; true raises ``Cancelled``."""
    options: ExportOptions = DEFAULT_OPTIONS
    format: OutputFormat | None = None
    """Of the results that a batch names. None follows each input."""


@dataclass(frozen=True)
class PageReport:
    recipe: Recipe
    """With the blur that was used."""
    noise: float
    estimate: "Estimate | None"
    notes: tuple[str, ...] = ()
    left_out: float = 0.0
    """The share of the pixels that were left out of the equations."""
    linear: bool = False
    prior: str | None = None
    """The one that was used."""
    scale: int = 1
    """The reduction at which the blur was undone."""


@dataclass(frozen=True)
class Outcome:
    input: Path
    output: Path | None
    status: Literal["restored", "skipped", "failed"]
    message: str = ""
    """One line on why it was skipped or failed, naming the file."""
    notes: tuple[str, ...] = ()
    """What had to be changed or dropped."""
    pages: tuple[PageReport, ...] = ()
    seconds: float = 0.0
    psnr: float | None = None


@dataclass(frozen=True)
class FileProgress:
    stage: str
    fraction: float
    outcome: Outcome | None = None
    """Set on the last record."""


def restore_file(
    source: ImageFile,
    destination: Path,
    job: Job,
    stamp: bytes = b"",
    results: Mapping[str, str] | None = None,
) -> Generator[FileProgress, None, None]:
    """Raises ``UserError`` on failure. Closing the generator early leaves no file.

    ``stamp`` and ``results`` are as ``picture_writer`` takes them.
    """
    started = time.perf_counter()
    others = [("reference", job.reference.path if job.reference is not None else None)]
    others += [("OME-TIFF set", path) for path in source.other_files]
    check_apart({"result": destination}, [*files_of(job.recipe), *others])
    with (
        naming(source.path),
        picture_writer(
            destination, source.sizes, job.overwrite, job.cancelled, stamp, job.options, results
        ) as writer,
    ):
        reports = yield from _restore_pages(source, writer, job)
    psnr = None
    if job.reference is not None:
        # Of the file as written, so that rounding and compression count.
        with naming(destination):
            psnr = pages_psnr(job.reference, read_pictures(destination))
    outcome = Outcome(
        source.path,
        destination,
        "restored",
        notes=(*_page_notes(reports), *writer.notes),
        pages=tuple(reports),
        seconds=time.perf_counter() - started,
        psnr=psnr,
    )
    yield FileProgress("Done", 1.0, outcome)


def _restore_pages(
    source: ImageFile, writer: PictureWriter, job: Job
) -> Generator[FileProgress, None, list[PageReport]]:
    if job.reference is not None and len(job.reference) < writer.count:
        raise ValueError(f"it has {writer.count} pages, and the reference {len(job.reference)}")
    yield FileProgress("Reading", 0)
    unread = [source[0]]
    geometry = geometry_of(unread[0].metadata, len(source))
    if volumes := as_volumes(job.recipe, geometry, unread[0]):
        return (yield from _restore_volumes(source, volumes, writer, job))
    reports = []
    # Pages of one kind share the first one's choices, or a time-lapse would flicker.
    plans: dict[tuple[int, ...], Plan] = {}
    for index in range(writer.count):
        page = f"page {index + 1} of {writer.count}" if writer.count > 1 else ""
        progress = partial(_progress, page, index, writer.count)
        yield progress("Reading", 0)
        picture = unread.pop() if unread else source[index]
        if picture.has_missing and not np.isfinite(picture.pixels).any():  # as cubes often begin
            writer.add(picture)
            reports.append(PageReport(Recipe(NamedBlur.of("none"), job.recipe.settings), 0.0, None))
            continue
        with naming(f"{source.path}, {page}" if page else source.path):
            if job.reference is not None:
                check_comparable(job.reference[index], picture)
            kind = picture.pixels.shape
            work = restore_page(
                picture, job.recipe, geometry=geometry, page=index, plan=plans.get(kind)
            )
            with closing(work) as records:
                for record in records:
                    yield progress(record.stage, record.fraction)
        result, end = record.result, record.step and record.step.result
        assert result is not None
        if result.plan and any(model is not None for model in result.plan.models):
            plans.setdefault(kind, result.plan)
        prior = end.prior if end else None
        del picture, record, end  # the encoder needs the memory
        yield progress("Writing", 1)
        reports.append(_written(result, prior, writer))
        del result
    return reports


def _restore_volumes(
    source: ImageFile, geometry: Geometry, writer: PictureWriter, job: Job
) -> Generator[FileProgress, None, list[PageReport]]:
    """A file's channels may alternate page by page, so results wait for their turn."""
    if writer.count < len(source):
        raise ValueError("a volume's result needs a format with pages: TIFF or FITS")
    reports, waiting = list[PageReport](), dict[int, Restored]()
    count, done = len(geometry.volumes), 0
    for index in range(writer.count):
        while index not in waiting:
            volume = geometry.volume_of(min(set(range(index, writer.count)) - set(waiting)))
            part = f"volume {done + 1} of {count}" if count > 1 else ""
            with closing(restore_volume(source, geometry, volume, job.recipe, waiting)) as records:
                for record in records:
                    yield _progress(part, done, count, record.stage, record.fraction)
            done += 1
        yield FileProgress("Writing", done / count)
        reports.append(_written(waiting.pop(index), "photons", writer))
    return reports


def _progress(part: str, index: int, count: int, stage: str, fraction: float) -> FileProgress:
    return FileProgress(f"{stage}, {part}" if part else stage, (index + fraction) / count)


def _written(result: Restored, prior: str | None, writer: PictureWriter) -> PageReport:
    writer.add(result.picture, f"restored, blur {result.recipe.blur.spec}", prior == "photons")
    share = 0.0 if result.left_out is None else float(result.left_out.mean())
    scale = result.plan.scale if result.plan else 1
    return PageReport(
        result.recipe,
        result.noise,
        result.estimate,
        result.notes,
        share,
        result.linear,
        prior,
        scale,
    )


def _page_notes(reports: list[PageReport]) -> list[str]:
    """Each once, with its pages unless all have it."""
    pages: dict[str, list[int]] = {}
    for number, report in enumerate(reports, 1):
        for note in dict.fromkeys(report.notes):
            pages.setdefault(note, []).append(number)

    def where(numbers: list[int]) -> str:
        more = f" and {len(numbers) - 1} more" if len(numbers) > 1 else ""
        return "" if len(numbers) == len(reports) else f"page {numbers[0]}{more}: "

    return [where(numbers) + note for note, numbers in pages.items()]
