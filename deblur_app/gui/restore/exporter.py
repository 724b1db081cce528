"""Sending the result to a file or the clipboard: whole, with the settings of the click."""

from collections.abc import Callable, Generator
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtCore import QObject
from PySide6.QtGui import QGuiApplication

from deblur_app.errors import UserError, describe, one_line
from deblur_app.files.export_options import DEFAULT_OPTIONS, ExportOptions
from deblur_app.files.formats import output_format
from deblur_app.files.picture import Picture
from deblur_app.files.reading import ImageFile
from deblur_app.files.recipes import Recipe
from deblur_app.files.writing import check_destination, picture_writer
from deblur_app.gui.model.document import Document
from deblur_app.gui.model.jobs import Activity, Job
from deblur_app.gui.model.layers import Layer, render
from deblur_app.gui.restore.state import RestoreState
from deblur_app.gui.widgets.images import to_qimage
from deblur_app.pipeline.restoring import restore_picture

Pages = Callable[[int], Generator[Activity, None, Picture]]


@dataclass
class _Order:
    path: Path | None
    """None for the clipboard."""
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
        self._lane = state.new_lane()
        self._lane.finished.connect(self._report)
        state.completed.connect(self._send_result)
        state.adjusted.connect(self._send)
        state.finder.found.connect(self._take_found_blur)
        state.stopped.connect(self._call_off)
        self._lane.failed.connect(self._drop)
        for lane in (state.runner, state.finder.lane):
            lane.failed.connect(self._drop_if_waiting)

    @property
    def busy(self) -> bool:
        return self._order is not None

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
        except UserError as error:
            state.failed.emit(describe(error))
            return
        self._order = _Order(path, state.recipe, options, then)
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
        if self._order and self._order.waiting and (result := self._state.result):
            self._order.recipe = self._state.recipe
            self._send(result.restored.picture)

    def _send(self, ready: Picture | None = None) -> None:
        """Without a picture that is ``ready``, the export restores one for itself."""
        order, document = self._order, self._state.document
        if order and order.waiting and document:
            order.waiting = False
            pages = partial(_restored_page, document, order.recipe, ready)
            if order.path:
                task = partial(_write, document, pages, order.path, order.options)
                self._lane.start(task, "Exporting…")
            else:
                self._lane.start(partial(_render, document, pages), "Copying…")

    def _report(self, outcome: list[str] | Layer) -> None:
        order, self._order = self._order, None
        assert order is not None
        if isinstance(outcome, Layer):
            QGuiApplication.clipboard().setImage(to_qimage(outcome.levels[0]))
            sentences = ["Copied the result, in 8-bit sRGB"]
        else:
            self._state.exported = order.recipe
            sentences = [f"Exported {one_line(str(order.path))}", *outcome]
        if order.recipe != self._state.recipe:
            sentences.append("It has the settings from when you asked, not those now shown")
        if order.recipe.settings.draft:
            sentences.append("It is a draft, as “Draft quality” is ticked under Advanced")
        say = self._state.told if len(sentences) > 1 else self._state.mentioned
        say.emit(" ".join(f"{s[0].upper()}{s[1:]}." for s in sentences))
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


def _restored_page(
    document: Document, recipe: Recipe, ready: Picture | None, index: int
) -> Generator[Activity, None, Picture]:
    on_show, count = index == document.index, len(document.pages)
    if on_show and ready:
        return ready
    text = f"Exporting: restoring page {index + 1} of {count}" if count > 1 else "Exporting…"
    picture = document.picture if on_show else document.pages[index]
    with closing(restore_picture(picture, recipe)) as records:
        for record in records:
            yield Activity(text, (index + record.fraction) / count)
    assert record.result is not None
    return record.result.picture


def _write(
    document: Document, pages: Pages, path: Path, options: ExportOptions, job: Job
) -> Generator[Activity, None, list[str]]:
    source = document.pages
    sizes = source.sizes if isinstance(source, ImageFile) else [document.picture.shape]
    format, indices, notes = output_format(path), range(len(sizes)), []
    if len(sizes) > 1 and not format.pages:
        indices = range(document.index, document.index + 1)
        notes.append(
            f"{format.name} holds one page, so this is page {document.index + 1} of {len(sizes)}, "
            "the one on show (TIFF keeps them all)"
        )
    chosen = [sizes[index] for index in indices]
    with picture_writer(path, chosen, True, lambda: job.cancelled, options=options) as writer:
        for index in indices:
            picture = yield from pages(index)
            yield Activity(f"Writing {one_line(path.name)}…")
            writer.add(picture)
    return notes + writer.notes


def _render(document: Document, pages: Pages, job: Job) -> Generator[Activity, None, Layer]:
    return render((yield from pages(document.index)))
