"""A histogram with a black and a white handle to drag."""

import numpy as np
from numpy.typing import NDArray
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent, QPen
from PySide6.QtWidgets import QWidget

from deblur_app.gui.look import theme
from deblur_app.gui.widgets.parts import explained

_BINS = 96
_MARGIN = 6


class Histogram(QWidget):
    """Both axes are compressed, or a sky would fill one bin and its stars none."""

    dragged = Signal(str, float)
    """``black`` or ``white``, and its value."""

    def __init__(self) -> None:
        super().__init__()
        explained(self, "Histogram", "Drag the handles to set black and white")
        self.setFixedHeight(64)
        self.setCursor(Qt.CursorShape.SplitHCursor)
        self._heights = np.zeros(_BINS)
        self._low, self._bend, self._span = 0.0, 1.0, 1.0
        self._handles = {"black": 0.0, "white": 1.0}
        self._held = ""

    def count(self, values: NDArray) -> None:
        self._low, middle, high = map(float, np.quantile(values, [0, 0.5, 1]))
        reach = high - self._low or 1.0
        self._bend = max(2 * (middle - self._low), reach / 1000)
        self._span = float(np.arcsinh(reach / self._bend))
        heights = np.log1p(np.histogram(self._place(values), _BINS, (0, 1))[0])
        self._heights = heights / heights.max()
        self.update()

    def show_handles(self, black: float, white: float) -> None:
        self._handles = {"black": black, "white": white}
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        colours, floor = theme.current(), self.height() - 2 * _MARGIN
        width = (self.width() - 2 * _MARGIN) / _BINS
        with QPainter(self) as painter:
            painter.fillRect(QRectF(_MARGIN, 0, width * _BINS, floor), QColor(colours.control))
            for index, share in enumerate(self._heights):
                bar = QRectF(_MARGIN + index * width, floor * (1 - share), width, floor * share)
                painter.fillRect(bar, QColor(colours.quiet))
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(QPen(QColor(colours.accent), 1.5))
            for name in self._handles:
                x = self._x(name)
                painter.setBrush(QColor(name))
                painter.drawLine(QLineF(x, 0, x, floor))
                painter.drawEllipse(QPointF(x, floor + _MARGIN - 1), _MARGIN - 1, _MARGIN - 1)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        between = (self._x("black") + self._x("white")) / 2
        self._held = "black" if event.position().x() < between else "white"
        self.mouseMoveEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        share = np.clip((event.position().x() - _MARGIN) / (self.width() - 2 * _MARGIN), 0, 1)
        if self._held:
            self.dragged.emit(self._held, self._low + self._bend * np.sinh(share * self._span))

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        self._held = ""

    def _place(self, values: NDArray) -> NDArray:
        return np.clip(np.arcsinh((values - self._low) / self._bend) / self._span, 0, 1)

    def _x(self, handle: str) -> float:
        share = float(self._place(np.array(self._handles[handle])))
        return _MARGIN + share * (self.width() - 2 * _MARGIN)
