"""The canvas of Restore mode: before and after under a divider, and tools that draw on it."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import cast

from PySide6.QtCore import QCoreApplication, QEvent, QLineF, QObject, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QKeyEvent, QMouseEvent, QPainter, QPen

from deblur_app.gui.look import theme
from deblur_app.gui.model.camera import Camera
from deblur_app.gui.model.layers import Layer
from deblur_app.gui.widgets.canvas import MARK_COLOUR, Canvas

_GRIP_RADIUS = 14
_SHORTEST_DRAG = 4


class CompareCanvas(Canvas):
    streak_drawn = Signal(list)
    """The pointer's path, as (x, y) in the picture."""
    region_drawn = Signal(object)
    point_picked = Signal(tuple)
    """A row and a column."""

    def __init__(self, camera: Camera, name: str, leads: bool = False) -> None:
        super().__init__(camera, name, leads)
        self.before: Sequence[Layer] = ()
        self.split = True
        self.divider = 0.5
        self.peeking = False
        self.tool = ""
        """``streak``, ``region``, ``point``, or empty to pan."""
        self._hint = ""
        self._sliding = False
        self._stroke: list[QPointF] = []

    def use(self, tool: str, hint: str = "") -> None:
        self.tool, self._hint, self._stroke = tool, hint, []
        self._choose_cursor(None)
        self.update()

    def peek(self, peeking: bool) -> None:
        self.peeking = peeking
        self.update()

    def peek_while_key_is_held(self) -> None:
        # The release goes to whichever control has the focus, and the focus should stay there.
        cast(QObject, QCoreApplication.instance()).installEventFilter(self)
        self.peek(True)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        released = (
            event.type() == QEvent.Type.KeyRelease and not cast(QKeyEvent, event).isAutoRepeat()
        )
        if released or event.type() == QEvent.Type.WindowDeactivate:
            cast(QObject, QCoreApplication.instance()).removeEventFilter(self)
            self.peek(False)
        return False

    def move_divider(self, by: float) -> None:
        self.divider = min(max(self.divider + by, 0), 1)
        self.update()

    def _shows_original(self) -> bool:
        return self.peeking or bool(self.tool) or not self.layers

    def _divider_x(self) -> float | None:
        if not self.split or self._shows_original():
            return None
        shown = self.picture_rect()
        return round(shown.left() + self.divider * shown.width())

    def paint_picture(self, painter: QPainter) -> None:
        whole, x = QRectF(self.rect()), self._divider_x()
        if not self.before:
            painter.setPen(QColor(theme.current().quiet))
            painter.drawText(whole, Qt.AlignmentFlag.AlignCenter, "Drop a picture here")
            return
        if self._shows_original():
            self.paint_layers(painter, self.before, whole)
            self.paint_marks(painter)
            self.paint_caption(painter, "" if self._stroke else self._hint or "Before")
            self._paint_stroke(painter)
            return
        self.paint_layers(painter, self.layers, whole.adjusted(x or 0, 0, 0, 0))
        self.paint_layers(painter, self.before, QRectF(0, 0, x or 0, self.height()))
        self.paint_marks(painter)
        if x is not None:
            self._paint_divider(painter, x)
            self.paint_caption(painter, "Before" if self.divider > 0.1 else "")
        self.paint_caption(painter, self.caption if x is None or self.divider < 0.9 else "", True)

    def _paint_divider(self, painter: QPainter, x: float) -> None:
        shown = self.picture_rect()
        grip = QPointF(x, shown.center().y())
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        for colour, width in ((QColor(0, 0, 0, 70), 4), (QColor("white"), 2)):
            painter.setPen(QPen(colour, width, c=Qt.PenCapStyle.FlatCap))
            painter.drawLine(QLineF(x, shown.top(), x, shown.bottom()))
        painter.setPen(QPen(QColor(0, 0, 0, 70), 1))
        painter.setBrush(QColor("white"))
        painter.drawEllipse(grip, _GRIP_RADIUS, _GRIP_RADIUS)
        painter.setPen(QPen(QColor("#30333a"), 1.6))
        for side in (-1, 1):
            corners = ((3.5, -4), (7.5, 0), (3.5, 4))
            painter.drawPolyline([grip + QPointF(side * dx, dy) for dx, dy in corners])

    def _paint_stroke(self, painter: QPainter) -> None:
        if not self._stroke:
            return
        path = [self.to_screen(point) for point in self._stroke]
        start, end = path[0], path[-1]
        painter.setPen(QPen(QColor(MARK_COLOUR), 2))
        painter.setBrush(Qt.BrushStyle.NoBrush)
        if self.tool == "region":
            painter.drawRect(QRectF(start, end))
            return
        painter.drawPolyline(path)
        for tip in (start, end):
            painter.drawEllipse(tip, 3, 3)
        self.paint_caption(painter, f"{_length(self._stroke):.0f} px", right=True)

    def _on_divider(self, point: QPointF) -> bool:
        x = self._divider_x()
        return x is not None and abs(point.x() - x) <= _GRIP_RADIUS

    def _choose_cursor(self, point: QPointF | None) -> None:
        if self.tool:
            self.setCursor(Qt.CursorShape.CrossCursor)
        elif point is not None and self._on_divider(point):
            self.setCursor(Qt.CursorShape.SplitHCursor)
        else:
            self.unsetCursor()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        left = event.button() == Qt.MouseButton.LeftButton
        if left and self.tool == "point":
            if self.region_on_screen().adjusted(0, 0, -1, -1).contains(event.position()):
                place = self.to_image(event.position())
                self.point_picked.emit((int(place.y()), int(place.x())))
        elif left and self.tool:
            self._stroke = [self.to_image(event.position())]
        elif left and self._on_divider(event.position()):
            self._sliding = True
        else:
            super().mousePressEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        super().mouseMoveEvent(event)
        if self._stroke:
            self._stroke.append(self.to_image(event.position()))
            self.update()
        elif self._sliding:
            shown = self.picture_rect()
            self.move_divider((event.position().x() - shown.left()) / shown.width() - self.divider)
        elif not event.buttons():
            self._choose_cursor(event.position())

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        super().mouseReleaseEvent(event)
        stroke, self._stroke, self._sliding = self._stroke, [], False
        self._choose_cursor(event.position())
        self.update()
        if _length(stroke) * self.camera.zoom < _SHORTEST_DRAG:
            return
        if self.tool == "streak":
            self.streak_drawn.emit([(point.x(), point.y()) for point in stroke])
            return
        height, width = self.camera.shape
        box = QRectF(stroke[0], stroke[-1]).normalized() & QRectF(0, 0, width, height)
        if not box.isEmpty():
            rows = slice(int(box.top()), math.ceil(box.bottom()))
            self.region_drawn.emit((rows, slice(int(box.left()), math.ceil(box.right()))))


def _length(path: list[QPointF]) -> float:
    return sum(QLineF(*ends).length() for ends in pairwise(path))
