"""The map of how far out of focus each place is, laid over the picture in colour."""

import math

import numpy as np
from numpy.typing import NDArray
from PySide6.QtCore import QObject, QRectF, Qt
from PySide6.QtGui import QColor, QPainter

import solvers
from deblur_app.files.picture import Picture
from deblur_app.gui.model.jobs import once
from deblur_app.gui.restore.state import RestoreState
from deblur_app.gui.widgets.canvas import Canvas
from deblur_app.gui.widgets.images import to_qimage
from deblur_app.gui.widgets.parts import action

# These run from dark to light, so that they can be told apart without seeing colour.
_COLOURS = np.array([(40, 30, 140), (30, 140, 150), (110, 205, 90), (255, 235, 50)])
_OPACITY = 0.6
_LEAST_TOP = 4  # pixels: a sharp picture must not be spread over all the colours
_LEGEND_WIDTH = 250


class FocusOverlay(QObject):
    def __init__(self, state: RestoreState, canvas: Canvas) -> None:
        super().__init__(canvas)
        self._state, self._canvas = state, canvas
        self.radii: NDArray[np.float32] | None = None
        """The blur's radius in pixels, in equal cells that cover the picture."""
        self._asked: Picture | None = None
        self.shown = action(
            canvas,
            "Show the Focus &Map",
            "Colour each place by how far out of focus it is, as a network judges it",
            state.changed.emit,
            "Ctrl+Shift+F",
            checkable=True,
        )
        self._lane = state.new_lane()
        self._lane.finished.connect(self._show)
        canvas.decorations.append(self._paint)
        state.changed.connect(self._refresh)

    def _refresh(self) -> None:
        document = self._state.document
        asked = document.picture if document and self.shown.isChecked() else None
        if asked is not self._asked:
            self._asked = asked
            self._lane.cancel()
            self._show(None)
            if asked:
                self._lane.start(once(_radii, asked), "Mapping the focus…")

    def _show(self, radii: NDArray[np.float32] | None) -> None:
        self.radii = radii
        self._canvas.update()

    def _paint(self, painter: QPainter) -> None:
        if self.radii is None:
            return
        top = max(_LEAST_TOP, math.ceil(np.quantile(self.radii, 0.98)))
        painter.save()
        painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
        painter.setOpacity(_OPACITY)
        painter.drawImage(self._canvas.region_on_screen(), to_qimage(_coloured(self.radii / top)))
        painter.setOpacity(1)
        line, corner = painter.fontMetrics().height(), self._canvas.picture_rect().bottomLeft()
        box = QRectF(corner.x() + 8, corner.y() - line - 32, _LEGEND_WIDTH, line + 24)
        painter.fillRect(box, QColor(0, 0, 0, 190))
        inner = box.adjusted(8, 6, -8, -4)
        ramp = _coloured(np.linspace(0, 1, 64)[None])
        painter.drawImage(QRectF(inner.x(), inner.y(), inner.width(), 10), to_qimage(ramp))
        painter.setPen(QColor("white"))
        align = Qt.AlignmentFlag
        painter.drawText(inner, align.AlignBottom | align.AlignLeft, "Sharp")
        painter.drawText(inner, align.AlignBottom | align.AlignRight, f"Blur radius {top} px")
        painter.restore()


def _radii(picture: Picture) -> NDArray[np.float32]:
    radii = solvers.estimate(picture.pixels, family="focus", alpha=picture.alpha).focus_map
    if radii is None:
        raise ValueError("this picture has too little detail for a map of its focus")
    return np.nan_to_num(radii)


def _coloured(shares: NDArray) -> NDArray[np.uint8]:
    stops = np.linspace(0, 1, len(_COLOURS))
    return np.dstack([np.interp(shares, stops, each) for each in _COLOURS.T]).astype(np.uint8)
