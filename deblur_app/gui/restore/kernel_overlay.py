"""The kernels, drawn over the picture where they act."""

import math
from itertools import product

import numpy as np
from numpy.typing import NDArray
from PySide6.QtCore import QObject, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter

from deblur_app.files.recipes import Recipe
from deblur_app.files.specs import AutoBlur, Region
from deblur_app.gui.model import subjects
from deblur_app.gui.model.jobs import Lane, once
from deblur_app.gui.restore.sheet import Sheet
from deblur_app.gui.restore.state import RestoreState
from deblur_app.gui.widgets.canvas import MARK_COLOUR, Canvas
from deblur_app.gui.widgets.images import to_qimage
from deblur_app.gui.widgets.parts import action
from solvers.blur.kinds import is_missed_focus

_ALONG = 6  # kernels along the longer side of the view
_LEAST_SIDE = 36  # points: a smaller kernel is enlarged

Spot = tuple[int, int, NDArray[np.uint8]]
"""A row, a column, and the picture of the kernel there."""


class KernelOverlay(QObject):
    def __init__(self, state: RestoreState, canvas: Canvas) -> None:
        super().__init__(canvas)
        self._state, self._canvas = state, canvas
        self.spots: list[Spot] = []
        self._asked: object = None
        self.shown = action(
            canvas,
            "Show the &Kernels on the Picture",
            "Draw what became of a point of light in each place. Small ones are enlarged",
            state.changed.emit,
            "Ctrl+Shift+K",
            checkable=True,
        )
        self._lane = Lane(self)
        self._lane.finished.connect(self._show)
        canvas.decorations.append(self._paint)
        state.changed.connect(self._refresh)
        state.camera.changed.connect(self._refresh)

    def _refresh(self) -> None:
        state, document = self._state, self._state.document
        asked = self.shown.isChecked() and (document, state.solving, state.camera.visible())
        if asked != self._asked:
            self._asked = asked
            self._lane.cancel()
            self._show([])
            if asked and document:
                self._lane.start(once(spots_in, Sheet.of(document), *asked[1:]))

    def _show(self, spots: list[Spot]) -> None:
        self.spots = spots
        self._canvas.update()

    def _paint(self, painter: QPainter) -> None:
        if not self.spots:
            return
        canvas, longest = self._canvas, max(max(spot[2].shape[:2]) for spot in self.spots)
        size = max(canvas.points_per_pixel(), _LEAST_SIDE / longest)
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(QColor(0, 0, 0, 150))
        for row, column, pixels in self.spots:
            box = QRectF(0, 0, pixels.shape[1] * size, pixels.shape[0] * size)
            box.moveCenter(canvas.to_screen(QPointF(column + 0.5, row + 0.5)))
            painter.drawRoundedRect(box.adjusted(-3, -3, 3, 3), 4, 4)
            painter.drawImage(box, to_qimage(pixels))


def spots_in(sheet: Sheet, recipe: Recipe, region: Region) -> list[Spot]:
    from solvers.blur.field import Field

    spots, shape = list[Spot](), sheet.picture.shape
    apart = max(span.stop - span.start for span in region) / _ALONG
    lattice = list(product(_spread(region[0], apart), _spread(region[1], apart)))
    for index, part in enumerate(subjects.parts(recipe)):
        if is_missed_focus(part.blur):
            continue
        if isinstance(part.blur, AutoBlur) or (kernels := sheet.kernels(part)).size == 1:
            continue
        places = lattice
        if recipe.subjects:
            mask = subjects.mask_of(recipe, index, shape).pixels_for(shape, "subject")
            places = [place for place in lattice if mask[place]] or [_heart(mask)]
        for place in places:
            kernel = Field(kernels, shape).at(*place) if kernels.ndim == 4 else kernels
            spots.append((*place, _inked(np.atleast_3d(kernel).sum(axis=2))))
    return spots


def _spread(span: slice, apart: float) -> list[int]:
    length = span.stop - span.start
    count = min(max(round(length / apart), 1), length)
    return [span.start + math.floor((at + 0.5) * length / count) for at in range(count)]


def _heart(mask: NDArray[np.bool_]) -> tuple[int, int]:
    """A pixel in the middle of the mask's fullest row."""
    row = int(mask.sum(axis=1).argmax())
    columns = np.flatnonzero(mask[row])
    return row, int(columns[len(columns) // 2])


def _inked(kernel: NDArray) -> NDArray[np.uint8]:
    pixels = np.full((*kernel.shape, 4), QColor(MARK_COLOUR).getRgb(), np.uint8)
    pixels[..., 3] = 255 * (kernel.clip(0) / kernel.max()) ** 0.7
    return pixels
