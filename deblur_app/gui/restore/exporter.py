"""Sending the result to a file or the clipboard: whole, with the settings of the click."""

from collections.abc import Callable, Generator, Mapping
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtCore import QObject
from PySide6.QtGui import QGuiApplication

from deblur_app.errors import UserError, describe, one_line
from deblur_app.files.export_options import DEFAULT_OPTIONS, ExportOptions
from deblur_app.files.formats import output_format
from deblur_app.files.reading import ImageFile
from deblur_app.files.recipes import Recipe
from deblur_app.files.writing import check_destination, picture_writer
from deblur_app.gui.model.document import Document
from deblur_app.gui.model.jobs import Activity, WorkerJob
from deblur_app.gui.model.layers import Layer, render
from deblur_app.gui.restore.previewer import View
from deblur_app.gui.restore.sheet import naming_controls
from deblur_app.gui.restore.state import RestoreState
from deblur_app.gui.restore.whole_run import Result, WholeRun
from deblur_app.gui.widgets.images import to_qimage
from deblur_app.pipeline import file_run
from deblur_app.pipeline.clashes import check_apart, files_of
from deblur_app.pipeline.finishing import finished


@dataclass
class _Order:
    path: Path | None
    """None for the clipboard."""
    document: Document
    recipe: Recipe
    options: ExportOptions
    then: Callable[[], Any] | None
    waiting: bool = True
    """For the window's own run, which would be wasteful to do twice."""


class Exporter(QObject):
    def __init__(self, state: RestoreState) -> None:
        super().__init__(state)
        self._state = state
        self._order: _Order | None = None
        self._lane = state.new_lane(lasting=True)
        self._lane.finished.connect(self._report)
        state.completed.connect(self._send_result)
        state.adjusted.connect(self._send)
        state.left_page.connect(self._send)
        state.found.connect(self._take_found_blur)
        state.stopped.connect(self._call_off)
        self._lane.failed.connect(self._drop)
        for lane in (state.runner, state.finder.lane):
            lane.failed.connect(self._drop_if_waiting)

    @property
    def busy(self) -> bool:
        return self._order is not None

    def is_exporting(self, document: Document | None) -> bool:
        return bool(self._order and document and self._order.document.pages is document.pages)

    def export(
        self,
        path: Path | None,
        options: ExportOptions = DEFAULT_OPTIONS,
        then: Callable[[], Any] | None = None,
    ) -> None:
        """To a file that the user has agreed to replace, if it exists; None is the clipboard."""
        state = self._state
        if state.document is None or self.busy:
            return
        try:
            if path:
                check_destination(path, True, state.document.picture.shape, options)
                check_apart({"result": path}, files_of(state.recipe))
        except UserError as error:
            state.failed.emit(describe(error))
            return
        self._order = _Order(path, state.document, state.recipe, options, then)
        state.told.emit(
            ""
            if state.result
            else f"{self._what()} will follow as soon as the whole picture is restored."
        )
        state.finish()

    def _what(self) -> str:
        path = self._order.path if self._order else None
        return f"The export to {one_line(path.name)}" if path else "The copy to the clipboard"

    def _take_found_blur(self) -> None:
        if self._order and self._order.waiting:
            self._order.recipe = self._state.recipe
            self._state.finish()

    def _send_result(self) -> None:
        if self._order and self._order.waiting and self._state.result:
            self._order.recipe = self._state.recipe
            self._send()

    def _send(self) -> None:
        """What is not ready with the order's settings, the export restores for itself."""
        if (order := self._order) and order.waiting:
            order.waiting = False
            ready = self._state.results_of(order.recipe)
            if order.path:
                self._lane.start(partial(_write, order, order.path, ready), "Exporting…")
            else:
                self._lane.start(partial(_render, order, ready), "Copying…")

    def _report(self, outcome: list[str] | Layer) -> None:
        order, self._order = self._order, None
        assert order is not None
        if isinstance(outcome, Layer):
            QGuiApplication.clipboard().setImage(to_qimage(outcome.levels[0]))
            sentences = ["Copied the result, in 8-bit sRGB"]
        else:
            self._state.note_export(order.document, order.recipe)
            sentences = [f"Exported {one_line(str(order.path))}", *outcome]
        is_on_show = self._state.document and self._state.document.pages is order.document.pages
        if is_on_show and order.recipe != self._state.recipe:
            sentences.append("It has the settings from when you asked, not those now shown")
        if order.recipe.settings.draft:
            sentences.append("It is a draft, as “Draft quality” is ticked under Advanced")
        say = self._state.told if len(sentences) > 1 else self._state.mentioned
        say.emit(" ".join(f"{s[0].upper()}{s[1:]}." for s in sentences))
        self._state.changed.emit()
        if order.then:
            order.then()

    def _call_off(self) -> None:
        if self._order:
            self._state.told.emit(f"{self._what()} was stopped.")
            self._drop()

    def _drop(self) -> None:
        self._order = None

    def _drop_if_waiting(self) -> None:
        if self._order and self._order.waiting:
            self._drop()


def _page_on_show(
    order: _Order, ready: Mapping[int, Result], job: WorkerJob
) -> Generator[Activity | None, None, Result]:
    document = order.document
    if document.index not in ready:
        unseen = View((slice(0, 1), slice(0, 1)))
        ready = yield from WholeRun(document, order.recipe.unfinished, None, unseen, False)(job)
    result = ready[document.index]
    picture = finished(document.picture, result.restored.picture, order.recipe.finishing)
    return replace(result, restored=replace(result.restored, picture=picture))


def _write(
    order: _Order, path: Path, ready: Mapping[int, Result], job: WorkerJob
) -> Generator[Activity | None, None, list[str]]:
    document, source, format = order.document, order.document.pages, output_format(path)
    count, notes = len(source), []
    if count > 1 and format.pages and isinstance(source, ImageFile):
        if len(ready) < count or order.recipe.finishing.changed():
            return (yield from _write_anew(order, source, path, job))
        results = [ready[index] for index in range(count)]
    else:
        results = [(yield from _page_on_show(order, ready, job))]
    if len(results) < count:
        notes.append(
            f"{format.name} holds one page, so this is page {document.index + 1} of {count}, "
            "the one on show (TIFF keeps them all)"
        )
    sizes = [result.restored.picture.shape for result in results]
    with picture_writer(path, sizes, True, lambda: job.cancelled, options=order.options) as writer:
        for result in results:
            yield Activity(f"Writing {one_line(path.name)}…")
            history = f"restored, blur {result.restored.recipe.blur.spec}"
            writer.add(result.restored.picture, history, is_counts=result.prior == "photons")
    return notes + writer.notes


def _write_anew(
    order: _Order, source: ImageFile, path: Path, job: WorkerJob
) -> Generator[Activity | None, None, list[str]]:
    settings = file_run.Job(order.recipe, True, None, lambda: job.cancelled, order.options)
    with naming_controls(), closing(file_run.restore_file(source, path, settings)) as records:
        for record in records:
            yield Activity(f"Exporting: {record.stage.lower()}", record.fraction)
    assert record.outcome is not None
    return [note for note in record.outcome.notes if not note.startswith("page ")]


def _render(
    order: _Order, ready: Mapping[int, Result], job: WorkerJob
) -> Generator[Activity | None, None, Layer]:
    return render((yield from _page_on_show(order, ready, job)).restored.picture)
