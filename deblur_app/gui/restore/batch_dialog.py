"""Restoring many files with one recipe."""

from collections import Counter
from collections.abc import Callable, Generator
from contextlib import closing
from functools import partial
from pathlib import Path

from PySide6.QtGui import QDragEnterEvent, QDropEvent, QKeySequence
from PySide6.QtWidgets import QDialog, QProgressBar, QVBoxLayout

from deblur_app.errors import one_line
from deblur_app.files.export_options import ExportOptions
from deblur_app.files.formats import OUTPUT_FORMATS
from deblur_app.files.recipes import Recipe, load_recipe
from deblur_app.gui.model.blurs import in_words
from deblur_app.gui.model.jobs import Job, Lane
from deblur_app.gui.restore.file_commands import RECIPES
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
_SIGNS = {"restored": "✓", "skipped": "–", "failed": "✗"}


class BatchDialog(QDialog):
    def __init__(self, page: Page, state: RestoreState) -> None:
        super().__init__(page)
        self._page, self._state = page, state
        self._paths: list[Path] = []
        self._recipe: str | Path = "window"
        self._folder: str | Path = "beside"
        self._tally = Counter[str]()
        self.setWindowTitle("Restore a batch")
        self.setAcceptDrops(True)
        self.resize(680, 620)
        self.lane = Lane(self)
        self.lane.progressed.connect(self._show_progress)
        self.lane.finished.connect(lambda: self._conclude("Finished"))
        self.lane.failed.connect(self._fail)
        self.lane.changed.connect(self._refresh)
        self._build()
        state.changed.connect(self._refresh)

    def offer(self, paths: list[Path]) -> None:
        if not self.lane.busy:
            self._paths = list(dict.fromkeys([*self._paths, *paths]))
            self._list_inputs()
        self.show()
        self.raise_()
        self._refresh()

    def may_stop(self) -> bool:
        detail = "Finished files are kept, and a second run will skip them."
        return not self.lane.busy or dialogs.confirm(self, "Stop the batch?", detail, "Stop")

    def reject(self) -> None:
        if self.may_stop():
            self._stop()
            super().reject()

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if dialogs.local_paths(event.mimeData()):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        self.offer(dialogs.local_paths(event.mimeData()))

    def _build(self) -> None:
        make = partial(action, self)
        self._inputs = explained(
            Listing("Add a folder or some files, or drop them here"),
            "Inputs",
            "Files and folders. You can drop more here",
        )
        self._inputs.setSelectionMode(Listing.SelectionMode.ExtendedSelection)
        self._inputs.setMaximumHeight(110)
        files = make("Add Files…", "Add pictures to the batch", self._add_files)
        folder = make("Add Folder…", "Add every picture in a folder", self._add_folder, "", "open")
        remove = make(
            "Remove",
            "Take the selected ones out, or all",
            self._remove,
            QKeySequence.StandardKey.Delete,
        )
        self._inputs.addAction(remove)
        self.recipes = Choice("Recipe", "The settings for every file", {})
        self.recipes.activated.connect(self._choose_recipe)
        self.folders = Choice("Save to", "Where the results go, each as NAME_restored", {})
        self.folders.activated.connect(self._choose_folder)
        self.overwrite = check_box(_REPLACE, "Otherwise files that are done are skipped", bool)
        formats = {None: "As each picture"} | {format: format.name for format in OUTPUT_FORMATS}
        self.formats = Choice("Format", "The kind of file that each result is", formats)
        self.storage = ExportControls(ExportOptions())
        self.formats.activated.connect(lambda: self.storage.offer(self.formats.value))
        self.storage.offer(None)
        self._form = column(
            row(label("Pictures", "title"), STRETCH, *map(button, (folder, files, remove))),
            self._inputs,
            field("Recipe", self.recipes),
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
            QProgressBar(textVisible=False, maximum=1000), "Progress", "Of the whole batch"
        )
        self.status = eliding_label()
        self.start = make("Start", "Restore them all", self._start, "Ctrl+Return", "run")
        self.stop = make("Stop", "Stop, and keep the finished files", self._stop, "", "stop")
        self.addAction(self.start)
        buttons = row(STRETCH, button(self.stop, "large"), button(self.start, "primary"))
        buttons.setStyleSheet("QPushButton { min-width: 96px; }")
        layout = QVBoxLayout(self)
        layout.setSpacing(10)
        for part in (self._form, self.report, self._progress, self.status, buttons):
            layout.addWidget(part, int(part is self.report))

    def _refresh(self) -> None:
        recipe, busy = self._state.recipe, self.lane.busy
        present = f"{in_words(recipe.blur)}, strength {recipe.settings.strength:.3g}"
        present += ", and the paint" if recipe.ignore else ""
        recipes = {"window": f"As in the window: {present}", "auto": "Auto, for each picture anew"}
        for choice, options, chosen, another in (
            (self.recipes, recipes, self._recipe, "A recipe file…"),
            (self.folders, {"beside": "Beside each picture"}, self._folder, "Another folder…"),
        ):
            own = {chosen: one_line(str(chosen))} if isinstance(chosen, Path) else {}
            choice.offer({**options, **own, None: another})
            choice.show_value(chosen)
        self._form.setEnabled(not busy)
        self.start.setEnabled(bool(self._paths) and not busy)
        self.stop.setEnabled(busy)

    def _list_inputs(self) -> None:
        self._inputs.clear()
        self._inputs.addItems([one_line(str(path)) for path in self._paths])

    def _add_files(self) -> None:
        self.offer(dialogs.images_to_open(self, "Add pictures", self._page.folder()))

    def _add_folder(self) -> None:
        if folder := dialogs.folder_to_use(self, "Add a folder", self._page.folder()):
            self.offer([folder])

    def _remove(self) -> None:
        chosen = {index.row() for index in self._inputs.selectedIndexes()}
        self._paths = [path for n, path in enumerate(self._paths) if chosen and n not in chosen]
        self.offer([])

    def _choose_recipe(self) -> None:
        ask = partial(dialogs.file_to_open, self, "Choose a recipe", RECIPES, self._page.folder())
        self._recipe = self.recipes.value or ask() or self._recipe
        self._refresh()

    def _choose_folder(self) -> None:
        ask = partial(dialogs.folder_to_use, self, "Save the results in", self._page.folder())
        self._folder = self.folders.value or ask() or self._folder
        self._refresh()

    def _start(self) -> None:
        self.report.clear()
        self._tally.clear()
        self._progress.setValue(0)
        self.status.setText("Starting…")
        built_in = self._state.recipe if self._recipe == "window" else Recipe()
        recipe = self._recipe if isinstance(self._recipe, Path) else built_in
        folder = self._folder if isinstance(self._folder, Path) else None
        how = partial(
            file_run.Job,
            overwrite=self.overwrite.isChecked(),
            options=self.storage.options,
            format=self.formats.value,
        )
        self.lane.start(partial(_run, self._paths, folder, recipe, how))

    def _stop(self) -> None:
        if self.lane.busy:
            self.lane.cancel()
            self._conclude("Stopped")

    def _show_progress(self, progress: BatchProgress) -> None:
        self._progress.setValue(round(1000 * progress.fraction))
        name = one_line(progress.input.name)
        parts = [f"{progress.finished} of {progress.total} done", name]
        if (seconds := progress.seconds_left) is not None:
            parts.append(
                f"{seconds / 60:.0f} min left" if seconds > 90 else f"{seconds:.0f} s left"
            )
        self.status.setText("   ·   ".join(parts))
        if outcome := progress.outcome:
            self._tally[outcome.status] += 1
            made = f"{name}  →  {one_line(outcome.output.name)}" if outcome.output else name
            if outcome.pages and outcome.pages[0].estimate:
                made += f"   ({in_words(outcome.pages[0].recipe.blur)})"
            text = outcome.message.replace("use --overwrite", f"tick “{_REPLACE}”")
            self.report.addItem("  ".join([_SIGNS[outcome.status], text or made, *outcome.notes]))
            self.report.scrollToBottom()

    def _fail(self, message: str) -> None:
        self.report.addItem(f"{_SIGNS['failed']}  {message}")
        self._conclude("Stopped")

    def _conclude(self, how: str) -> None:
        counts = ", ".join(f"{self._tally[name]} {name}" for name in _SIGNS if self._tally[name])
        self.status.setText(f"{how}: {counts or 'nothing was restored'}.")


def _run(
    paths: list[Path],
    folder: Path | None,
    recipe: Recipe | Path,
    how: Callable[..., file_run.Job],
    job: Job,
) -> Generator[BatchProgress, None, None]:
    recipe = load_recipe(recipe) if isinstance(recipe, Path) else recipe
    work = how(recipe, cancelled=lambda: job.cancelled)
    with closing(restore_batch(paths, folder, work)) as records:
        yield from records
