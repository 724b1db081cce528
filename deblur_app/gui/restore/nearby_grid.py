"""Nine nearby blurs on one part of the picture, for picking the sharpest by eye."""

from collections.abc import Generator
from functools import partial

from PySide6.QtCore import QPointF, QTimer
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QGridLayout, QWidget

from deblur_app.files.recipes import Recipe
from deblur_app.gui.model import blurs
from deblur_app.gui.model.camera import Camera
from deblur_app.gui.model.jobs import WorkerJob, silently
from deblur_app.gui.model.layers import Layer
from deblur_app.gui.model.thumbnails import telling_crop
from deblur_app.gui.restore.previewer import Previewer, View
from deblur_app.gui.restore.state import RestoreState
from deblur_app.gui.widgets.canvas import PickableCanvas
from deblur_app.gui.widgets.parts import STRETCH, Choice, action, label, row, stack, tool
from solvers.blur.kinds import NamedBlur

_SPREADS = {0.15: "Big steps", 0.06: "Small steps", 0.02: "Tiny steps"}
_MIDDLE = 4


class NearbyGrid(QWidget):
    def __init__(self, state: RestoreState, toggle: QAction) -> None:
        super().__init__()
        self._state, self._toggle = state, toggle
        self._camera = Camera(self)
        self._blurs: list[NamedBlur] = []
        self._lane = state.new_lane(urgent=True)
        self._lane.progressed.connect(self._show_tile)
        self._spread = Choice("Spread", "How much the nine blurs differ", _SPREADS)
        self._spread.setMinimumContentsLength(10)
        self._spread.setCurrentIndex(1)
        self._spread.activated.connect(self._fill)
        self.tiles = [PickableCanvas(self._camera, "Nearby blur", leads=n == 0) for n in range(9)]
        grid = QGridLayout(body := QWidget())
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setSpacing(3)
        for index, tile in enumerate(self.tiles):
            tile.setMinimumSize(30, 30)
            grid.addWidget(tile, *divmod(index, 3))
            tile.picked.connect(partial(self._pick, index))
        hint = label("Click the sharpest. Drag to look at another part.")
        close = tool(
            action(self, "Close", "Back to the picture (Esc)", toggle.trigger, "", "close")
        )
        stack(self, row(hint, STRETCH, self._spread, close, margin=6), body, spacing=0, grow=body)
        self._soon = QTimer(self, singleShot=True, interval=80)
        self._soon.timeout.connect(self._fill)
        self._camera.changed.connect(self._soon.start)
        state.adjusted.connect(self._soon.start)
        state.found.connect(self._soon.start)

    def open(self) -> None:
        """On the marked area or the most detailed part in view, enlarged to suit the blur."""
        state, blur = self._state, self._state.part.blur
        assert state.document is not None and isinstance(blur, NamedBlur)
        size = blur.values[blurs.in_force(blur, blurs.is_split(blur))[0].name]
        region, side = state.finder.search.region or state.camera.visible(), max(128, 8 * int(size))
        crop = telling_crop(state.document.picture, region, side)
        row, column = ((span.start + span.stop) / 2 for span in crop)
        self._camera.look_at(state.camera.shape)
        self._camera.show_with(state.camera.levels)
        self._camera.zoom_to(max(state.camera.zoom, 1.0 if size < 20 else 0.5))
        self._camera.centre_on(QPointF(column, row))
        self._blurs = []
        self._fill()
        self.tiles[_MIDDLE].setFocus()

    def close_down(self) -> None:
        self._soon.stop()
        self._lane.cancel()

    def _fill(self) -> None:
        self._soon.stop()
        state, recipe = self._state, self._state.part
        if not (self._toggle.isChecked() and state.document and isinstance(recipe.blur, NamedBlur)):
            return
        nine = blurs.nearby(recipe.blur, self._spread.value)
        if nine != self._blurs:
            self._blurs = nine
            for tile in self.tiles:
                tile.display([state.document.layer], "…")
        view = View.at_zoom(self._camera.visible(), self._camera.zoom)
        recipes = [state.with_blur(blur) for blur in nine]
        task = partial(_restore_each, state.preview.previewer, recipes, view)
        self._lane.start(task, "Trying nearby blurs…")

    def _show_tile(self, message: tuple[int, bool, Layer]) -> None:
        index, draft, layer = message
        words = blurs.sizes_in_words(self._blurs[index]) + (" (now)" if index == _MIDDLE else "")
        tile = self.tiles[index]
        tile.display([tile.layers[0], layer], f"{words} · draft" if draft else words)
        tile.setAccessibleName(words)

    def _pick(self, index: int) -> None:
        if self._blurs:
            self._toggle.trigger()
            self._state.set_blur(self._blurs[index])


def _restore_each(
    previewer: Previewer | None, recipes: list[Recipe], view: View, job: WorkerJob
) -> Generator[tuple[int, bool, Layer] | None, None, None]:
    assert previewer is not None
    for draft in (True, False):
        for index, recipe in enumerate(recipes):
            work = previewer.restore(recipe, view, draft)
            yield index, draft, (yield from silently(work))
