"""Everything that Restore mode knows, apart from its widgets."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from PySide6.QtCore import Signal

from deblur_app.files.masks import Mask
from deblur_app.files.picture import Picture
from deblur_app.files.recipes import Recipe
from deblur_app.files.specs import AutoBlur
from deblur_app.files.subjects import Subject
from deblur_app.gui.model import subjects
from deblur_app.gui.model.document import Document, Source, Stored
from deblur_app.gui.model.edits import Answer, Edit, Finding
from deblur_app.gui.model.history import History
from deblur_app.gui.model.jobs import Activity, once
from deblur_app.gui.model.layers import Layer
from deblur_app.gui.model.masks import Stroke
from deblur_app.gui.model.mode_state import ModeState
from deblur_app.gui.model.store import EditStore
from deblur_app.gui.restore.finder import Finder
from deblur_app.gui.restore.finished_view import FinishedView
from deblur_app.gui.restore.keeper import KEPT_VALUES, Keeper
from deblur_app.gui.restore.live_preview import LivePreview, Quality
from deblur_app.gui.restore.previewer import Previewer
from deblur_app.gui.restore.whole_run import Frame, Result, WholeRun
from solvers.blur.kinds import Blur

LONG_SECONDS = 5.0


class RestoreState(ModeState[Edit]):
    completed = Signal()
    """The whole picture is restored with the present settings."""
    stopped = Signal()
    left_page = Signal()
    """Another page or picture is about to be shown."""
    found = Signal()
    """Auto's answer is now in the recipe."""
    watched = Signal()
    """A run was asked for, to be seen step by step."""

    def __init__(self, store: EditStore) -> None:
        super().__init__(Edit())
        self.store, self.keeper = store, Keeper(self, store)
        self.requested: Source | None = None
        """What was last asked to be opened."""
        self.preview = LivePreview(self)
        self.finished_view = FinishedView(self)
        self.expects_finishing = False
        """Whether to get ready for the finishing controls before any is moved."""
        self.finder = Finder(self)
        self.reference: Picture | None = None
        self.trace: list[Frame] = []
        """The steps of the last whole run."""
        self.exported: Recipe | None = None
        self.last_settings: Recipe | None = None
        """Those of the picture before this one."""
        self.starts_subject = False
        """Whether the next stroke is a new subject's."""
        self._chosen = 0
        self._on_show: Recipe | None = None
        self._results: dict[int, Result] = {}
        self._run: WholeRun | None = None
        self._after_auto: tuple[bool, bool] | None = None
        self._loaded: Recipe | None = None
        self._search_seconds = 0.0
        self.runner.progressed.connect(self._show_frame)
        self.runner.finished.connect(self._complete)
        self.finder.answered.connect(self._use_answer)
        self.preview.whole_wanted.connect(self.finish)
        self.camera.changed.connect(self._tell_run_the_view)
        self.camera.changed.connect(self._follow_finishing)
        self.changed.connect(self._follow_finishing)

    @property
    def recipe(self) -> Recipe:
        recipe = self._stated
        is_sought = isinstance(recipe.blur, AutoBlur) and not recipe.subjects
        return replace(recipe, blur=self.finder.search) if is_sought else recipe

    @property
    def solving(self) -> Recipe:
        """The recipe without its finishing. Previews and results are made with this."""
        return self.recipe.unfinished

    @property
    def _stated(self) -> Recipe:
        return self.history.current.recipe

    @property
    def finding(self) -> Finding | None:
        """What Auto last said of the subject in hand, or of the whole picture."""
        return self.history.current.finding(self.chosen)

    @property
    def chosen(self) -> int:
        """The subject in hand; 0 if there are none."""
        return max(min(self._chosen, len(self._stated.subjects) - 1), 0)

    @property
    def part(self) -> Recipe:
        """What the controls show and set: the recipe of that subject, or of the whole picture."""
        return subjects.parts(self.recipe)[self.chosen]

    @property
    def needs_auto(self) -> bool:
        return bool(subjects.unfound(self._stated))

    @property
    def result(self) -> Result | None:
        """The whole picture, only if it was made with the present settings."""
        result = self._results.get(self.document.index) if self.document else None
        return result if result and result.patch.recipe == self.solving else None

    def results_of(self, recipe: Recipe) -> dict[int, Result]:
        """By page, and not yet finished."""
        recipe = recipe.unfinished
        return {page: each for page, each in self._results.items() if each.patch.recipe == recipe}

    @property
    def busy(self) -> bool:
        return super().busy or self.preview.busy or self.finished_view.busy

    def open(self, source: Source, takes_recipe: bool = True) -> None:
        """Unless ``takes_recipe``, a recipe that was loaded does not stay for this picture."""
        self.requested, self._loaded = source, self._loaded if takes_recipe else None
        self.keeper.save()
        self.opener.start(once(self.keeper.load, source), "Opening…")

    def note_export(self, document: Document, recipe: Recipe) -> None:
        if self.document and self.document.pages is document.pages:
            self.exported = recipe
        if document.key:
            self.keeper.save()
            self.store.mark_exported(document.key, recipe)

    def undo(self) -> None:
        self._revisit(super().undo)

    def redo(self) -> None:
        self._revisit(super().redo)

    def _revisit(self, move: Callable[[], None]) -> None:
        """The light or area that Auto was given is undone with its answer."""
        before = self.finding
        self.finder.lane.cancel()
        move()
        if self.finding != before:
            self._recall_search()
            self.changed.emit()

    def _recall_search(self) -> None:
        finding = self.finding
        self.finder.search = finding.search if finding else subjects.search_of(self._stated)

    def use(self, recipe: Recipe, gesture: str | None = None) -> None:
        self.change(self.history.current.with_recipe(recipe), gesture)

    def with_blur(self, blur: Blur | AutoBlur) -> Recipe:
        """The recipe as ``set_blur`` would leave it."""
        settings = replace(self.part.settings, scale=None)  # It suited the blur before.
        part = replace(self.part, blur=blur, settings=settings, kernel_scale=None)
        return subjects.with_part(self._stated, self.chosen, part)

    def set_blur(self, blur: Blur | AutoBlur, gesture: str | None = None) -> None:
        self.use(self.with_blur(blur), gesture)

    def amend(self, **fields: Any) -> None:
        self.use(replace(self._stated, **fields))

    def set_ignore(self, mask: Mask | None) -> None:
        self.amend(ignore=mask)

    def set(self, **settings: Any) -> None:
        recipe = self._stated
        part = subjects.parts(recipe)[self.chosen]
        part = replace(part, settings=replace(part.settings, **settings))
        self.use(subjects.with_part(recipe, self.chosen, part), f"{self.chosen} {[*settings]}")

    def set_finishing(self, name: str, value: float) -> None:
        finishing = replace(self._stated.finishing, **{name: value})
        self.use(replace(self._stated, finishing=finishing), name)

    def expect_finishing(self, expects: bool) -> None:
        self.expects_finishing = expects
        self._follow_finishing()

    def choose_subject(self, index: int) -> None:
        """One past the last is a new subject, which begins with its first stroke."""
        self.starts_subject = index >= len(self.recipe.subjects)
        self._chosen = self.chosen if self.starts_subject else index
        self.changed.emit()

    def paint_subject(self, stroke: Stroke, snaps: bool = False) -> None:
        if self.document:
            recipe = self._stated
            index = len(recipe.subjects) if self.starts_subject else self.chosen
            changed = subjects.with_stroke(recipe, index, self.document.picture, stroke, snaps)
            self._chosen = len(subjects.painted_of(recipe)) if self.starts_subject else index
            self.starts_subject = False
            self.finder.lane.cancel()
            self.use(changed)

    def take_offered_subject(self) -> None:
        """The part that Auto saw to be blurred. It is not restored until Auto is pressed again."""
        if self.finding and self.finding.blurred_part:
            self.amend(subjects=(Subject(self.finding.blurred_part, AutoBlur()),))

    def restore_rest(self, on: bool) -> None:
        """Gives all that is not painted a blur of its own, or leaves it as it is."""
        self.finder.lane.cancel()
        recipe = subjects.with_rest(self._stated, on)
        self._chosen, self.starts_subject = len(recipe.subjects) - 1, False
        self.use(recipe)
        self.find_missing()

    def remove_subject(self) -> None:
        self.finder.lane.cancel()
        self.use(subjects.without(self._stated, self.chosen))

    def use_recipe(self, recipe: Recipe) -> None:
        """Unlike settings made for one picture, a loaded recipe stays for the next."""
        if isinstance(recipe.blur, AutoBlur):
            self.finder.search = recipe.blur
        self._loaded = recipe
        self.use(recipe)
        self.find_missing()

    def reuse_last_settings(self) -> None:
        """But not its paint, which was for that picture's own flaws."""
        if self.last_settings:
            self.change(self.history.current.with_settings_of(self.last_settings))

    def use_reference(self, document: Document | None, reference: Picture | None) -> None:
        if document is not self.document:
            return  # another picture was opened while it was being read
        self.reference = reference
        if not self.needs_auto and reference is not None:
            self.run()
        self.changed.emit()

    def search_for(self, **changes: Any) -> None:
        self.finder.search = replace(self.finder.search, **changes)
        self.auto()

    def auto(self, stars: bool = False) -> None:
        """For the subject in hand, and then for any other that has no blur yet."""
        self._after_auto = None
        self._find(self.chosen, stars)

    def find_missing(self) -> None:
        """Auto, but only where there is no blur yet."""
        if waiting := subjects.unfound(self.recipe):
            self._after_auto = None
            self._find(waiting[0])

    def _find(self, index: int, stars: bool = False) -> None:
        if self.document:
            recipe = self.recipe
            shape = self.document.picture.shape
            mask = subjects.mask_of(recipe, index, shape) if recipe.subjects else None
            self.finder.start(self.document, subjects.parts(recipe)[index], index, mask, stars)

    def run(self, paused: bool = False) -> None:
        self.watched.emit()
        self._start_run(watched=True, paused=paused)

    def finish(self) -> None:
        """See to it that the whole picture gets restored, keeping what work is done."""
        if self.result and not self.runner.busy:
            self.completed.emit()
        elif self.runner.busy:
            self.runner.pause(False)
        else:
            self._start_run(watched=False, paused=False)

    def layers(self) -> list[Layer]:
        """The "after" picture, bottom first; empty if there is none."""
        patches = self.preview.patches
        if self.document and self._shows_finishing and self.finished_view.layer:
            return [self.document.layer, self.finished_view.layer]
        return (
            [self.document.layer, *(p.layer for p in patches)] if self.document and patches else []
        )

    def caption(self) -> str:
        if not self.preview.patches:
            return ""
        top = self.preview.patches[-1]
        if top.recipe != self.solving:
            return "Updating…"
        if top.quality == Quality.PARTIAL:
            return "Restoring…" if self.runner.busy else "Stopped part-way"
        if top.quality == Quality.DRAFT or top.recipe.settings.draft:
            return "Draft"
        is_exact = self.finished_view.is_exact or not self._shows_finishing
        return "After" if top.view.scale == 1 and is_exact else "Preview"

    @property
    def _shows_finishing(self) -> bool:
        return bool(self.recipe.finishing.changed())

    def _follow_finishing(self) -> None:
        top = self.preview.patches[-1] if self.preview.patches else None
        is_wanted = self._shows_finishing or (self.expects_finishing and self.result)
        if self.document and top and top.quality != Quality.PARTIAL and is_wanted:
            picture, finishing = self.document.picture, self.recipe.finishing
            self.finished_view.follow(picture, top.layer, self.preview.view, finishing)
        else:
            self.finished_view.forget()

    def summary(self) -> str:
        if self.document is None:
            return "Open a picture, drop one here, or paste one."
        picture, result = self.document.picture, self.result
        parts = [f"{picture.shape[1]}×{picture.shape[0]}"]
        if self.needs_auto:
            parts.append("Press Auto to find the blur, or choose one yourself")
        elif result and result.is_unchanged:
            parts.append("left as it is")
        elif result:
            parts.append(f"restored by {result.route} in {result.seconds:.1f} s")
            if result.restored.noise:
                parts.append(f"noise {100 * result.restored.noise:.2g} %")
            if result.share_left_out:
                parts.append(f"{100 * result.share_left_out:.2g} % left out")
            if self.reference and result.psnr is not None:
                parts.append(f"PSNR {result.psnr:.2f} dB{' unfinished' * self._shows_finishing}")
        else:
            parts.append("Export restores the whole picture at full quality")
        return "   ·   ".join(parts)

    def unsaved(self) -> str:
        document, recipe = self.document, self.recipe
        if document is None or self.exported == recipe:
            return ""
        is_kept = self.keeper.keeps(document)
        if (recipe.subjects or recipe.ignore) and not is_kept:
            return f"What you painted on {document.name} is not saved or exported."
        result = self.result
        if document.is_sample or result is None or result.is_unchanged:
            return ""
        if (seconds := result.seconds + self._search_seconds * (not is_kept)) < LONG_SECONDS:
            return ""
        loss = f"{document.name} took {seconds:.0f} seconds to restore, and is not exported."
        return f"{loss} Its settings are kept." if is_kept else loss

    def _start_run(self, watched: bool, paused: bool) -> None:
        if self.document is None:
            return
        if self.needs_auto:
            if not self.finder.lane.busy:
                self.find_missing()
            self._after_auto = watched, paused
            return
        if watched:
            self.preview.stop(self.solving, for_good=True)
        self._results.pop(self.document.index, None)
        self.trace = []
        self._run = WholeRun(
            self.document,
            self.solving,
            self.reference,
            self.preview.view,
            watched,
            self.preview.previewer,
        )
        self.runner.start(self._run, "Restoring the whole picture…", paused=paused)

    def _show_frame(self, frame: Activity) -> None:
        if not isinstance(frame, Frame):
            return
        self.trace.append(replace(frame, patch=None))
        if frame.patch and self._run:
            self._run.watched = True
            self.preview.stop(self.solving, for_good=True)
            self.preview.show(frame.patch)
            self.finished_view.forget()
            self.advanced.emit()

    def _complete(self, results: dict[int, Result]) -> None:
        room = KEPT_VALUES
        for page, result in self.results_of(self.recipe).items():
            if (room := room - result.restored.picture.pixels.size) > 0:
                results.setdefault(page, result)
        self._results = results
        if self.result:
            if self.trace:  # the prior has the last word, after the last step
                self.trace.append(replace(self.trace[-1], psnr=self.result.psnr))
            self.preview.stop(None, for_good=True)
            self.preview.show(self.result.patch)
            self.completed.emit()

    def _use_answer(self, answer: Answer) -> None:
        if answer.part >= len(subjects.parts(self._stated)):
            return  # its subject has gone
        before, self._search_seconds = self.recipe, answer.seconds
        if self.history.push(self.history.current.with_answer(answer)):
            self.keeper.touch()
        if (recipe := self.recipe) != before or not self.runner.busy:
            self._show_settings()
        self.found.emit()
        if waiting := subjects.unfound(recipe):
            self._find(waiting[0])
            return
        if self._after_auto and not (self.result or self.runner.busy):
            self._start_run(*self._after_auto)
        elif self.result:
            self.completed.emit()

    def _receive(self, document: Document) -> None:
        """Turning a page stops neither an export nor the run of the volume that it is in."""
        if self.document is None or self.document.pages is not document.pages:
            self.keeper.save()
            self.left_page.emit()
            super()._receive(document)
            return
        if not (self.runner.busy and self._run and document.index in self._run.pages):
            self.runner.cancel()
            self.finder.lane.cancel()
            self.left_page.emit()
        previous, self.document = self.document, document
        self._document_changed(document, previous)
        self.opened.emit(document)
        self.changed.emit()

    def stop(self) -> None:
        self.stopped.emit()
        super().stop()

    def _stop_work_on_picture(self) -> None:
        self.preview.stop(self.solving)
        super()._stop_work_on_picture()
        self.finished_view.forget()
        self.changed.emit()

    def _settings_changed(self) -> None:
        if self.solving == self._on_show:
            return  # only the finishing has changed
        if not self.needs_auto:
            self.finder.lane.cancel()
        self._show_settings()

    def _show_settings(self) -> None:
        self.runner.cancel()
        self._show_page()

    def _show_page(self) -> None:
        self._on_show = self.solving
        if self.document is None or self.needs_auto:
            self.preview.stop(None, for_good=True)
        elif self.result:
            self.preview.stop(None, for_good=True)
            self.preview.show(self.result.patch)
        else:
            self.trace = []
            self.preview.follow(self.solving)

    def _document_changed(self, document: Document, previous: Document | None) -> None:
        self.reference, self.trace = None, []
        self.finished_view.forget()
        self.preview.stop(None, for_good=True)
        self.preview.previewer = Previewer(document.picture, document.geometry, document.index)
        same_file = previous is not None and previous.pages is document.pages
        if not same_file:
            self._change_file(document, previous)
        elif previous and previous.picture.shape != document.picture.shape:
            self.finder.unmark()
        if not same_file or (previous and previous.picture.shape != document.picture.shape):
            self.camera.look_at(document.picture.shape)
            self.camera.fit()
        self._show_page()
        if document.picture.notes and not same_file:
            self.told.emit(f"{document.name}: {'; '.join(document.picture.notes)}")
        if not same_file and document.stored and document.stored.problem:
            self.told.emit(document.stored.problem)

    def _change_file(self, document: Document, previous: Document | None) -> None:
        self._run, self._after_auto, self._search_seconds = None, None, 0.0
        if previous and previous.key and previous.key == document.key:
            return  # the history in hand is newer than any in the store
        last, stored = self._stated, document.stored or Stored(None)
        if previous:
            self.keeper.set_aside(previous, self.results_of(self.recipe))
            if (last.subjects or last.ignore) and self.keeper.keeps(previous):
                self.mentioned.emit(f"What you painted on {previous.name} is kept for next time.")
            self.last_settings = last if last != Recipe() else self.last_settings
        self._results = self.keeper.take_back(document)
        self.history, self._chosen = stored.history or History(Edit()), 0
        self.exported = self._stated if stored.is_exported else None
        is_wanted = last == self._loaded and not (previous and stored.history)
        if is_wanted and self.history.push(Edit(last)):
            self.keeper.touch()
        self._recall_search()

    def _tell_run_the_view(self) -> None:
        if self._run:
            self._run.view = self.preview.view
