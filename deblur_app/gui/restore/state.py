"""Everything that Restore mode knows, apart from its widgets."""

from dataclasses import replace
from typing import Any

from PySide6.QtCore import Signal

from deblur_app.files.masks import Mask
from deblur_app.files.picture import Picture
from deblur_app.files.recipes import Recipe
from deblur_app.files.specs import AutoBlur
from deblur_app.files.subjects import Subject
from deblur_app.gui.model import subjects
from deblur_app.gui.model.document import Document
from deblur_app.gui.model.history import History
from deblur_app.gui.model.jobs import Activity
from deblur_app.gui.model.layers import Layer
from deblur_app.gui.model.masks import Stroke
from deblur_app.gui.model.mode_state import ModeState
from deblur_app.gui.restore.finder import Finder
from deblur_app.gui.restore.live_preview import LivePreview, Quality
from deblur_app.gui.restore.previewer import Previewer
from deblur_app.gui.restore.whole_run import Frame, Result, WholeRun
from solvers.blur.kinds import Blur

LONG_SECONDS = 5.0
_KEPT_VALUES = 1 << 26  # of other pages' results, beyond those of the last run


class RestoreState(ModeState[Recipe]):
    completed = Signal()
    """The whole picture is restored with the present settings."""
    stopped = Signal()
    left_page = Signal()
    """Another page is about to be shown, and work on this one has stopped."""
    watched = Signal()
    """A run was asked for, to be seen step by step."""

    def __init__(self) -> None:
        super().__init__(Recipe())
        self.preview = LivePreview(self)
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
        self._results: dict[int, Result] = {}
        self._run: WholeRun | None = None
        self._after_auto: tuple[bool, bool] | None = None
        self._loaded: Recipe | None = None
        self.runner.progressed.connect(self._show_frame)
        self.runner.finished.connect(self._complete)
        self.finder.found.connect(self._use_estimate)
        self.preview.whole_wanted.connect(self.finish)
        self.camera.changed.connect(self._tell_run_the_view)

    @property
    def recipe(self) -> Recipe:
        recipe = self.history.current
        is_sought = isinstance(recipe.blur, AutoBlur) and not recipe.subjects
        return replace(recipe, blur=self.finder.search) if is_sought else recipe

    @property
    def chosen(self) -> int:
        """The subject in hand; 0 if there are none."""
        return max(min(self._chosen, len(self.history.current.subjects) - 1), 0)

    @property
    def part(self) -> Recipe:
        """What the controls show and set: the recipe of that subject, or of the whole picture."""
        return subjects.parts(self.recipe)[self.chosen]

    @property
    def needs_auto(self) -> bool:
        return bool(subjects.unfound(self.history.current))

    @property
    def result(self) -> Result | None:
        """The whole picture, only if it was made with the present settings."""
        result = self._results.get(self.document.index) if self.document else None
        return result if result and result.patch.recipe == self.recipe else None

    def results_of(self, recipe: Recipe) -> dict[int, Result]:
        """By page."""
        return {page: each for page, each in self._results.items() if each.patch.recipe == recipe}

    @property
    def busy(self) -> bool:
        return super().busy or self.preview.busy

    def with_blur(self, blur: Blur | AutoBlur) -> Recipe:
        """The recipe as ``set_blur`` would leave it."""
        part = replace(self.part, blur=blur, kernel_scale=None)
        return subjects.with_part(self.history.current, self.chosen, part)

    def set_blur(self, blur: Blur | AutoBlur, gesture: str | None = None) -> None:
        self.change(self.with_blur(blur), gesture)

    def amend(self, **fields: Any) -> None:
        self.change(replace(self.history.current, **fields))

    def set_ignore(self, mask: Mask | None) -> None:
        self.amend(ignore=mask)

    def set(self, **settings: Any) -> None:
        recipe = self.history.current
        part = subjects.parts(recipe)[self.chosen]
        part = replace(part, settings=replace(part.settings, **settings))
        self.change(subjects.with_part(recipe, self.chosen, part), f"{self.chosen} {[*settings]}")

    def choose_subject(self, index: int) -> None:
        """One past the last is a new subject, which begins with its first stroke."""
        self.starts_subject = index >= len(self.recipe.subjects)
        self._chosen = self.chosen if self.starts_subject else index
        self.changed.emit()

    def paint_subject(self, stroke: Stroke) -> None:
        if self.document:
            recipe = self.history.current
            index = len(recipe.subjects) if self.starts_subject else self.chosen
            painted = subjects.with_stroke(recipe, index, self.document.picture.shape, stroke)
            self._chosen, self.starts_subject = index, False
            self.finder.lane.cancel()
            self.change(painted)

    def take_offered_subject(self) -> None:
        """The part that Auto saw to be blurred. It is not restored until Auto is pressed again."""
        if (estimate := self.finder.estimate) and estimate.blurred_part is not None:
            self.finder.forget()
            self.amend(subjects=(Subject(Mask.of(estimate.blurred_part), AutoBlur()),))

    def remove_subject(self) -> None:
        self.finder.lane.cancel()
        self.finder.forget()
        self.change(subjects.without(self.history.current, self.chosen))

    def use_recipe(self, recipe: Recipe) -> None:
        """Unlike settings made for one picture, a loaded recipe stays for the next."""
        if isinstance(recipe.blur, AutoBlur):
            self.finder.search = recipe.blur
        self._loaded = recipe
        self.change(recipe)
        self.find_missing()

    def reuse_last_settings(self) -> None:
        """But not its paint, which was for that picture's own flaws."""
        if self.last_settings:
            own = self.recipe
            self.change(
                replace(self.last_settings, ignore=own.ignore, subjects=own.subjects, checked=None)
            )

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
            mask = recipe.subjects[index].mask if recipe.subjects else None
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
        return (
            [self.document.layer, *(p.layer for p in patches)] if self.document and patches else []
        )

    def caption(self) -> str:
        if not self.preview.patches:
            return ""
        top = self.preview.patches[-1]
        if top.recipe != self.recipe:
            return "Updating…"
        if top.quality == Quality.PARTIAL:
            return "Restoring…" if self.runner.busy else "Stopped part-way"
        if top.quality == Quality.DRAFT or top.recipe.settings.draft:
            return "Draft"
        return "After" if top.view.scale == 1 else "Preview"

    def summary(self) -> str:
        if self.document is None:
            return "Open a picture, drop one here, or paste one."
        picture, result = self.document.picture, self.result
        parts = [f"{picture.shape[1]}×{picture.shape[0]}"]
        if self.needs_auto:
            parts.append("Press Auto to find the blur, or choose one yourself")
        elif result and result.restored.iterations == 0:
            parts.append("left as it is")
        elif result:
            parts.append(f"restored in {result.seconds:.1f} s")
            parts.append(f"noise {100 * result.restored.noise:.2g} %")
            if result.share_left_out:
                parts.append(f"{100 * result.share_left_out:.2g} % left out")
            if self.reference and result.psnr is not None:
                parts.append(f"PSNR {result.psnr:.2f} dB")
        else:
            parts.append("Export restores the whole picture at full quality")
        return "   ·   ".join(parts)

    def unsaved(self) -> str:
        seconds = self.result.seconds + self.finder.seconds if self.result else 0
        if seconds < LONG_SECONDS or self.exported == self.recipe:
            return ""
        if self.document is None or self.document.is_sample:
            return ""
        return f"{self.document.name} took {seconds:.0f} seconds to restore, and is not exported."

    def _start_run(self, watched: bool, paused: bool) -> None:
        if self.document is None:
            return
        if self.needs_auto:
            if not self.finder.lane.busy:
                self.find_missing()
            self._after_auto = watched, paused
            return
        if watched:
            self.preview.stop(self.recipe, for_good=True)
        self._results.pop(self.document.index, None)
        self.trace = []
        self._run = WholeRun(self.document, self.recipe, self.reference, self.preview.view, watched)
        self.runner.start(self._run, "Restoring the whole picture…", paused=paused)

    def _show_frame(self, frame: Activity) -> None:
        if not isinstance(frame, Frame):
            return
        self.trace.append(replace(frame, patch=None))
        if frame.patch and self._run:
            self._run.watched = True
            self.preview.stop(self.recipe, for_good=True)
            self.preview.show(frame.patch)
            self.advanced.emit()

    def _complete(self, results: dict[int, Result]) -> None:
        room = _KEPT_VALUES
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

    def _use_estimate(self) -> None:
        parts = subjects.parts(self.recipe)
        if (index := self.finder.part) >= len(parts):
            return  # its subject has gone
        part = self.finder.applied_to(parts[index])
        recipe = subjects.with_part(self.recipe, index, part)
        if self.history.push(recipe) or not self.runner.busy:
            self._show_settings()
        if waiting := subjects.unfound(recipe):
            self._find(waiting[0])
            return
        if self._after_auto and not (self.result or self.runner.busy):
            self._start_run(*self._after_auto)
        elif self.result:
            self.completed.emit()
        assert self.preview.previewer is not None
        if not recipe.subjects:
            self.finder.illustrate(self.preview.previewer, recipe)

    def _receive(self, document: Document) -> None:
        """Turning a page stops neither an export nor the run of the volume that it is in."""
        if self.document is None or self.document.pages is not document.pages:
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

    def _stop_work_on_picture(self) -> None:
        self.stopped.emit()
        self.preview.stop(self.recipe)
        super()._stop_work_on_picture()
        self.changed.emit()

    def _settings_changed(self) -> None:
        if not self.needs_auto:
            self.finder.lane.cancel()
        self._show_settings()

    def _show_settings(self) -> None:
        self.runner.cancel()
        self._show_page()

    def _show_page(self) -> None:
        if self.document is None or self.needs_auto:
            self.preview.stop(None, for_good=True)
        elif self.result:
            self.preview.stop(None, for_good=True)
            self.preview.show(self.result.patch)
        else:
            self.trace = []
            self.preview.follow(self.recipe)

    def _document_changed(self, document: Document, previous: Document | None) -> None:
        self.reference, self.trace = None, []
        self.preview.stop(None, for_good=True)
        self.preview.previewer = Previewer(document.picture, document.geometry, document.index)
        same_file = previous is not None and previous.pages is document.pages
        if not same_file:
            self._results, self._run, self.exported = {}, None, None
            self.finder.forget()
        if previous and not same_file:
            last = self.history.current
            self.last_settings = last if last != Recipe() else self.last_settings
            self.history = History(last if last == self._loaded else Recipe())
        if not same_file or (previous and previous.picture.shape != document.picture.shape):
            self.finder.unmark()
            self.camera.look_at(document.picture.shape)
            self.camera.fit()
        self._show_page()
        if document.picture.notes and not same_file:
            self.told.emit(f"{document.name}: {'; '.join(document.picture.notes)}")

    def _tell_run_the_view(self) -> None:
        if self._run:
            self._run.view = self.preview.view
