"""Exporting several pictures of the filmstrip, each with its own settings."""

from collections import Counter
from collections.abc import Callable, Generator, Iterator, Mapping
from contextlib import closing
from dataclasses import replace
from functools import partial
from pathlib import Path

from PySide6.QtWidgets import QDialog, QProgressBar, QVBoxLayout

from deblur_app.errors import one_line
from deblur_app.files.export_options import ExportOptions
from deblur_app.files.formats import OUTPUT_FORMATS
from deblur_app.files.recipes import Recipe
from deblur_app.gui.model import subjects
from deblur_app.gui.model.blurs import in_words
from deblur_app.gui.model.edits import WAITING, Answer, Edit
from deblur_app.gui.model.history import History
from deblur_app.gui.model.jobs import Lane, WorkerJob, time_left
from deblur_app.gui.model.store import EditStore, PictureKey
from deblur_app.gui.restore.filmstrip import tally
from deblur_app.gui.restore.shoot import Shoot, Shot
from deblur_app.gui.restore.state import RestoreState
from deblur_app.gui.widgets import dialogs
from deblur_app.gui.widgets.export_controls import ExportControls
from deblur_app.gui.widgets.listing import Listing
from deblur_app.gui.widgets.page import Page
from deblur_app.gui.widgets.parts import (
    STRETCH,
    Choice,
    action,
    button,
    check_box,
    column,
    eliding_label,
    explained,
    field,
    label,
    row,
)
from deblur_app.pipeline import file_run
from deblur_app.pipeline.batch import BatchProgress, restore_batch

_REPLACE = "Replace earlier results"
_SIGNS = {"restored": "✓", "unsure": "?", "left unchanged": "=", "skipped": "–", "failed": "✗"}
_REASONS = {
    "sharp": "left unchanged, as it looks sharp",
    "partly sharp": "left unchanged, as part of it is sharp",
    "unknown": "left unchanged, as Auto cannot tell its blur",
}

Report = tuple[BatchProgress, Edit | None]
"""With an outcome comes the edit that the picture was exported with."""


class ExportDialog(QDialog):
    def __init__(self, page: Page, state: RestoreState, shoot: Shoot) -> None:
        super().__init__(page)
        self._page, self._state, self._shoot = page, state, shoot
        self._shots: dict[Path, Shot] = {}
        self._folder: str | Path = "beside"
        self._tally = Counter[str]()
        self.setWindowTitle("Export pictures")
        self.resize(640, 460)
        self.lane = Lane(self)
        self.lane.progressed.connect(self._show_progress)
        self.lane.finished.connect(lambda: self._conclude("Finished"))
        self.lane.failed.connect(self._fail)
        self.lane.changed.connect(self._refresh)
        self.lane.changed.connect(lambda: shoot.hold_for_export(self.lane.busy))
        self._build()
        shoot.changed.connect(self._refresh)

    def offer(self, shots: list[Shot]) -> None:
        if not self.lane.busy:
            self._shots = {shot.path: shot for shot in shots}
            self._clear("")
        self.show()
        self.raise_()
        self._refresh()

    def may_stop(self) -> bool:
        detail = "Finished files are kept, and a second export will skip them."
        return not self.lane.busy or dialogs.confirm(self, "Stop the export?", detail, "Stop")

    def reject(self) -> None:
        if self.may_stop():
            self._stop()
            super().reject()

    def _build(self) -> None:
        make = partial(action, self)
        self.heading = label(role="title", wrap=True)
        self.folders = Choice("Save to", "Where the results go, each as NAME_restored", {})
        self.folders.activated.connect(self._choose_folder)
        self.overwrite = check_box(_REPLACE, "Otherwise files that are done are skipped", bool)
        formats = {None: "As each picture"} | {format: format.name for format in OUTPUT_FORMATS}
        self.formats = Choice("Format", "The kind of file that each result is", formats)
        self.storage = ExportControls(ExportOptions())
        self.formats.activated.connect(lambda: self.storage.offer(self.formats.value))
        self.storage.offer(None)
        self._form = column(
            field("Save to", self.folders),
            field("Format", self.formats),
            self.storage,
            field("", self.overwrite),
        )
        self.report = explained(
            Listing("What became of each file will show here"), "Report", "What became of each file"
        )
        self.report.setWordWrap(True)
        self._progress = explained(
            QProgressBar(textVisible=False, maximum=1000), "Progress", "Of the whole export"
        )
        self.status = eliding_label()
        self.start = make("Export", "Export them all", self._start, "Ctrl+Return", "export")
        self.stop = make("Stop", "Stop, and keep the finished files", self._stop, "", "stop")
        self.addAction(self.start)
        close = button(make("Close", "Back to the pictures", self.reject), "large")
        buttons = row(close, STRETCH, button(self.stop, "large"), button(self.start, "primary"))
        buttons.setStyleSheet("QPushButton { min-width: 96px; }")
        layout = QVBoxLayout(self)
        layout.setSpacing(10)
        for part in (self.heading, self._form, self.report, self._progress, self.status, buttons):
            layout.addWidget(part, int(part is self.report))

    def _refresh(self) -> None:
        busy, count = self.lane.busy, len(self._shots)
        self.heading.setText(
            f"{count} picture{'s' * (count != 1)}: {tally([*self._shots.values()])}"
        )
        own = {self._folder: one_line(str(self._folder))} if isinstance(self._folder, Path) else {}
        self.folders.offer({"beside": "Beside each picture", **own, None: "Another folder…"})
        if not self.folders.view().isVisible():
            self.folders.show_value(self._folder)
        self._form.setEnabled(not busy)
        self.start.setEnabled(not busy)
        self.stop.setEnabled(busy)

    def _choose_folder(self) -> None:
        ask = partial(dialogs.folder_to_use, self, "Save the results in", self._page.folder())
        self._folder = self.folders.value or ask() or self._folder
        self._refresh()

    def _clear(self, status: str) -> None:
        self.report.clear()
        self._tally.clear()
        self._progress.setValue(0)
        self.status.setText(status)

    def _start(self) -> None:
        self._clear("Starting…")
        self._state.keeper.save()
        folder = self._folder if isinstance(self._folder, Path) else None
        how = partial(
            file_run.Job,
            overwrite=self.overwrite.isChecked(),
            options=self.storage.options,
            format=self.formats.value,
        )
        self.lane.start(
            partial(_run, _StoredRecipes(self._state.store, [*self._shots]), folder, how)
        )

    def _stop(self) -> None:
        if self.lane.busy:
            self.lane.cancel()
            self._conclude("Stopped")

    def _show_progress(self, report: Report) -> None:
        progress, edit = report
        self._progress.setValue(round(1000 * progress.fraction))
        parts = [f"{progress.finished} of {progress.total} done", one_line(progress.input.name)]
        self.status.setText(
            "   ·   ".join(filter(None, [*parts, time_left(progress.seconds_left)]))
        )
        if outcome := progress.outcome:
            kind, text = _in_words(outcome, edit)
            self._tally[kind] += 1
            self.report.addItem("  ".join([_SIGNS[kind], text, *outcome.notes]))
            self.report.scrollToBottom()
            if edit and (shot := self._shots.get(outcome.input)):
                if shot is self._shoot.shown:
                    self._state.exported = edit.recipe
                    self._state.changed.emit()
                else:
                    self._shoot.reread([shot])

    def _fail(self, message: str) -> None:
        self.report.addItem(f"{_SIGNS['failed']}  {message}")
        self._conclude("Stopped")

    def _conclude(self, how: str) -> None:
        counts = ", ".join(f"{self._tally[name]} {name}" for name in _SIGNS if self._tally[name])
        self.status.setText(f"{how}: {counts or 'nothing was exported'}.")


def _in_words(outcome: file_run.Outcome, edit: Edit | None) -> tuple[str, str]:
    """Which of ``_SIGNS`` the outcome counts as, and its line in the report."""
    if edit is None or outcome.output is None:
        return outcome.status, outcome.message.replace("use --overwrite", f"tick “{_REPLACE}”")
    made = one_line(f"{outcome.input.name}  →  {outcome.output.name}")
    blurs = [part.blur for page in outcome.pages for part in subjects.parts(page.recipe)]
    if all(blur.spec == "none" for blur in blurs):
        return "left unchanged", f"{made}   ({_REASONS.get(edit.status, 'no blur was undone')})"
    words = "; ".join(in_words(part.blur) for part in subjects.parts(outcome.pages[0].recipe))
    verdicts = [page.estimate.verdict for page in outcome.pages if page.estimate]
    if "unsure" in (edit.status, *verdicts):
        return "unsure", f"{made}   (Auto is unsure, so look at it. Best guess: {words})"
    return "restored", f"{made}   ({words})"


class _StoredRecipes(Mapping[Path, Recipe]):
    """Reads each picture's recipe when its turn comes, so that one is in memory at a time."""

    def __init__(self, store: EditStore, paths: list[Path]) -> None:
        self._store, self._paths = store, dict.fromkeys(paths)
        self._edit = Edit()

    def __iter__(self) -> Iterator[Path]:
        return iter(self._paths)

    def __len__(self) -> int:
        return len(self._paths)

    def __contains__(self, path: object) -> bool:
        return path in self._paths

    def __getitem__(self, path: Path) -> Recipe:
        self._key = PictureKey.of(path)
        self._edit = (self._store.load(self._key) or History(Edit())).current
        return self._edit.recipe

    def record(self, outcome: file_run.Outcome) -> Edit:
        """Notes the export of the picture last read, and what Auto found for it on the way."""
        edit, estimate = self._edit, outcome.pages[0].estimate
        if edit.status == WAITING and estimate and len(outcome.pages) == 1:
            answer = Answer(0, subjects.search_of(edit.recipe), estimate, 0)
            before, edit = edit, edit.with_answer(answer)
            self._store.change(outcome.input, lambda now: edit if now == before else now)
        self._store.mark_exported(self._key, edit.recipe)
        return edit


def _run(
    recipes: _StoredRecipes,
    folder: Path | None,
    how: Callable[..., file_run.Job],
    job: WorkerJob,
) -> Generator[Report, None, None]:
    work = replace(how(Recipe()), cancelled=lambda: job.cancelled)
    with closing(restore_batch([*recipes], folder, work, recipes)) as records:
        for record in records:
            outcome = record.outcome
            yield record, recipes.record(outcome) if outcome and outcome.pages else None
