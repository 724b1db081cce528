"""Everything that Restore mode knows, apart from its widgets."""

from dataclasses import replace
from typing import Any

from PySide6.QtCore import Signal

from deblur_app.files.masks import Mask
from deblur_app.files.picture import Picture
from deblur_app.files.recipes import Recipe
from deblur_app.files.specs import AutoBlur
from deblur_app.gui.model.document import Document
from deblur_app.gui.model.history import History
from deblur_app.gui.model.layers import Layer
from deblur_app.gui.model.mode_state import ModeState
from deblur_app.gui.restore.finder import Finder
from deblur_app.gui.restore.live_preview import LivePreview, Quality
from deblur_app.gui.restore.previewer import Previewer
from deblur_app.gui.restore.whole_run import Frame, Result, WholeRun
from solvers.blur.kinds import Blur

LONG_SECONDS = 5.0


class RestoreState(ModeState[Recipe]):
    completed = Signal()
    """The whole picture is restored with the present settings."""
    stopped = Signal()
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
        self._result: Result | None = None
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
        return replace(recipe, blur=self.finder.search) if self.needs_auto else recipe

    @property
    def needs_auto(self) -> bool:
        return isinstance(self.history.current.blur, AutoBlur)

    @property
    def result(self) -> Result | None:
        """The whole picture, only if it was made with the present settings."""
        return self._result if self._result and self._result.patch.recipe == self.recipe else None

    @property
    def busy(self) -> bool:
        return super().busy or self.preview.busy

    def set_blur(self, blur: Blur | AutoBlur, gesture: str | None = None) -> None:
        self.change(replace(self.history.current, blur=blur), gesture)

    def set_ignore(self, mask: Mask | None) -> None:
        self.change(replace(self.history.current, ignore=mask))

    def set(self, **settings: Any) -> None:
        recipe = self.history.current
        self.change(
            replace(recipe, settings=replace(recipe.settings, **settings)), str([*settings])
        )

    def use_recipe(self, recipe: Recipe) -> None:
        """Unlike settings made for one picture, a loaded recipe stays for the next."""
        if isinstance(recipe.blur, AutoBlur):
            self.finder.search = recipe.blur
        self._loaded = recipe
        self.change(recipe)
        if self.needs_auto:
            self.auto()

    def reuse_last_settings(self) -> None:
        """But not its paint, which was for that picture's own flaws."""
        if self.last_settings:
            self.change(replace(self.last_settings, ignore=self.recipe.ignore))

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

    def auto(self) -> None:
        if self.document:
            self._after_auto = None
            self.finder.start(self.document.picture)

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
                self.auto()
            self._after_auto = watched, paused
            return
        if watched:
            self.preview.stop(self.recipe, for_good=True)
        self._result, self.trace = None, []
        picture, view = self.document.picture, self.preview.view
        self._run = WholeRun(picture, self.recipe, self.reference, view, watched)
        self.runner.start(self._run, "Restoring the whole picture…", paused=paused)

    def _show_frame(self, frame: Frame) -> None:
        self.trace.append(replace(frame, patch=None))
        if frame.patch and self._run:
            self._run.watched = True
            self.preview.stop(self.recipe, for_good=True)
            self.preview.show(frame.patch)
            self.advanced.emit()

    def _complete(self, result: Result) -> None:
        self._result = result
        self.preview.stop(None, for_good=True)
        self.preview.show(result.patch)
        self.completed.emit()

    def _use_estimate(self) -> None:
        recipe = self.finder.applied_to(self.recipe)
        if self.history.push(recipe) or not self.runner.busy:
            self._show_settings()
        if self._after_auto and not (self.result or self.runner.busy):
            self._start_run(*self._after_auto)
        elif self.result:
            self.completed.emit()
        assert self.preview.previewer is not None
        self.finder.illustrate(self.preview.previewer, recipe)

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
        if self.document is None or self.needs_auto:
            self.preview.stop(None, for_good=True)
        elif self.result:
            self.preview.stop(None, for_good=True)
            self.preview.show(self.result.patch)
        else:
            self.trace = []
            self.preview.follow(self.recipe)

    def _document_changed(self, document: Document, previous: Document | None) -> None:
        self._result = self._run = self.reference = self.exported = None
        self.trace = []
        self.preview.stop(None, for_good=True)
        self.preview.previewer = Previewer(document.picture)
        self.finder.forget()
        same_file = previous is not None and previous.pages is document.pages
        if previous and not same_file:
            last = self.history.current
            self.last_settings = last if last != Recipe() else self.last_settings
            self.history = History(last if last == self._loaded else Recipe())
        if not same_file or (previous and previous.picture.shape != document.picture.shape):
            self.finder.unmark()
            self.camera.look_at(document.picture.shape)
            self.camera.fit()
        self._show_settings()
        if document.picture.notes:
            self.told.emit(f"{document.name}: {'; '.join(document.picture.notes)}")

    def _tell_run_the_view(self) -> None:
        if self._run:
            self._run.view = self.preview.view
