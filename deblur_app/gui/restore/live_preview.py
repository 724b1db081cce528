"""Keeps the visible part of the picture in step with the settings: a draft, then full quality."""

from collections.abc import Generator
from dataclasses import dataclass
from enum import IntEnum
from functools import partial

from PySide6.QtCore import QObject, QTimer, Signal

from deblur_app.files.recipes import Recipe
from deblur_app.gui.model.jobs import Activity, WorkerJob
from deblur_app.gui.model.layers import Layer
from deblur_app.gui.model.mode_state import ModeState
from deblur_app.gui.restore.previewer import Previewer, View

_SETTLE_MILLISECONDS = 150
_PAN_MILLISECONDS = 60
_MOST_PATCHES = 4
_SMALL_PICTURE = 500_000  # pixels; restored whole however little of it is in view


class Quality(IntEnum):
    PARTIAL = 0
    DRAFT = 1
    FULL = 2


@dataclass(frozen=True)
class Patch:
    layer: Layer
    recipe: Recipe
    view: View
    quality: Quality


class LivePreview(QObject):
    whole_wanted = Signal()
    """So much is in view that the next thing to do is to restore all of it."""

    def __init__(self, state: ModeState) -> None:
        super().__init__(state)
        self.patches: list[Patch] = []
        """What is on screen, bottom first. All are of one recipe, which may be on its way out."""
        self.previewer: Previewer | None = None
        self._state = state
        self._recipe: Recipe | None = None
        self._whole_asked = False
        self._drafting: Recipe | None = None
        self._refiner = state.new_lane(urgent=True)
        self._drafter = state.new_lane(urgent=True, reports_failure=False)
        self._drafter.finished.connect(self._drafted)
        self._drafter.failed.connect(self._draft_failed)
        self._refiner.finished.connect(self._refined)
        self._settle = QTimer(self, singleShot=True, interval=_SETTLE_MILLISECONDS)
        self._pan = QTimer(self, singleShot=True, interval=_PAN_MILLISECONDS)
        self._settle.timeout.connect(self._refine)
        self._pan.timeout.connect(self._draft)
        state.camera.changed.connect(self._view_moved)

    @property
    def _working(self) -> bool:
        return self._drafter.busy or self._refiner.busy

    @property
    def busy(self) -> bool:
        return self._working or self._settle.isActive() or self._pan.isActive()

    @property
    def view(self) -> View:
        return View.at_zoom(self._state.camera.visible(), self._state.camera.zoom)

    def follow(self, recipe: Recipe) -> None:
        self._recipe, self._whole_asked = recipe, False
        self._settle.stop()
        self._refiner.cancel()
        self._draft()

    def stop(self, keeping: Recipe | None, for_good: bool = False) -> None:
        """Only a picture of the recipe ``keeping`` stays. Unless ``for_good``, a pan resumes."""
        self.patches = [patch for patch in self.patches if patch.recipe == keeping]
        self._whole_asked = True
        if for_good:
            self._recipe = None
        self._settle.stop()
        self._pan.stop()
        self._drafter.cancel()
        self._refiner.cancel()

    def show(self, patch: Patch) -> None:
        others = [
            other
            for other in self.patches
            if other.recipe == patch.recipe
            and Quality.PARTIAL not in (other.quality, patch.quality)
            and not patch.view.covers(other.view)
        ]
        self.patches = [*others, patch][-_MOST_PATCHES:]

    def _has(self, view: View, quality: Quality) -> bool:
        """Whether the view is covered. A patch that does so comes to the top."""
        for patch in self.patches[::-1]:
            if (
                patch.recipe == self._recipe
                and patch.quality >= quality
                and patch.view.covers(view)
            ):
                self.patches = [*(other for other in self.patches if other is not patch), patch]
                return True
        return False

    def _view_moved(self) -> None:
        if self._recipe is not None and not self._pan.isActive():
            self._pan.start()

    def _draft(self) -> None:
        # A draft under way is left to finish, so that a slider being dragged still shows some.
        if self._recipe is None or self._drafter.busy:
            return
        if self._has(self.view, Quality.DRAFT):
            self._settle.start()
            self._state.changed.emit()
            return
        self._drafting = self._recipe
        self._refiner.cancel()
        task = partial(_make, self.previewer, self._recipe, self.view, Quality.DRAFT)
        self._drafter.start(task, "Drafting…")

    def _drafted(self, patch: Patch) -> None:
        self.show(patch)
        self._draft()

    def _draft_failed(self, message: str) -> None:
        if self._drafting != self._recipe:
            self._draft()
        else:
            self.stop(None, for_good=True)
            self._state.failed.emit(message)

    def _refine(self) -> None:
        if self._recipe is not None and not self._working:
            self._take_next_step(self._recipe, self.view)
        self._state.changed.emit()

    def _take_next_step(self, recipe: Recipe, view: View) -> None:
        height, width = self._state.camera.shape
        if self.previewer and self.previewer.sheet.is_in_volume(recipe):
            self._ask_for_whole()  # no plane can be refined by itself
            return
        if view.scale == 1 or self._has(view, Quality.FULL):
            view = View(view.region)
            if self._has(view, Quality.FULL):
                return
            # A subject is restored whole for any view of it, so that is best done only once.
            if recipe.subjects or height * width <= max(2 * view.area, _SMALL_PICTURE):
                self._ask_for_whole()
                return
        task = partial(_make, self.previewer, recipe, view, Quality.FULL)
        self._refiner.start(task, "Refining the view…")

    def _ask_for_whole(self) -> None:
        if not self._whole_asked:
            self._whole_asked = True
            self.whole_wanted.emit()

    def _refined(self, patch: Patch) -> None:
        self.show(patch)
        self._refine()


def _make(
    previewer: Previewer | None, recipe: Recipe, view: View, quality: Quality, job: WorkerJob
) -> Generator[Activity, None, Patch]:
    assert previewer is not None
    layer = yield from previewer.restore(recipe, view, quality == Quality.DRAFT)
    return Patch(layer, recipe, view, quality)
