"""Shows layers through a camera, and lets the user zoom and pan."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from PySide6.QtCore import QEvent, QPointF, QRectF, QSizeF, Qt, Signal
from PySide6.QtGui import (
    QBrush,
    QColor,
    QKeyEvent,
    QMouseEvent,
    QNativeGestureEvent,
    QPainter,
    QPaintEvent,
    QPen,
    QWheelEvent,
)
from PySide6.QtWidgets import QWidget

from deblur_app.files.specs import Region
from deblur_app.gui.look import theme
from deblur_app.gui.model.camera import Camera
from deblur_app.gui.model.layers import Layer
from deblur_app.gui.widgets.images import to_qimage

MARK_COLOUR = "#ffc53d"
TINT_OPACITY = 130
_CRISP_FROM = 3.0
_PAN_KEYS = {
    int(Qt.Key.Key_Left): (-1, 0),
    int(Qt.Key.Key_Right): (1, 0),
    int(Qt.Key.Key_Up): (0, -1),
    int(Qt.Key.Key_Down): (0, 1),
}
_CHECKS = np.kron([[204, 153], [153, 204]], np.ones((8, 8))).astype(np.uint8)


class Canvas(QWidget):
    hovered = Signal(object)
    """The (row, column) under the pointer, or None."""

    def __init__(self, camera: Camera, name: str, leads: bool = False) -> None:
        """Of the canvases that share a camera, the one that ``leads`` tells it the size."""
        super().__init__()
        self.camera = camera
        self.layers: Sequence[Layer] = ()
        self.marks: Sequence[Region] = ()
        self.caption = ""
        self.tints_marks = False
        self.masks: Sequence[Layer] = ()
        self.decorations: list[Callable[[QPainter], None]] = []
        """What tools paint over everything."""
        self._leads = leads
        self._grip: QPointF | None = None
        self._focus_shown = False
        self.setAccessibleName(name)
        self.setAccessibleDescription("Arrow keys pan. Scroll, or Ctrl with plus or minus, zooms.")
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setMouseTracking(True)
        self.setMinimumSize(100, 100)
        camera.changed.connect(self._redraw)
        camera.shaded.connect(self._redraw)

    def display(self, layers: Sequence[Layer], caption: str, marks: Sequence[Region] = ()) -> None:
        if (layers, caption, marks) != (self.layers, self.caption, self.marks):
            self.layers, self.caption, self.marks = layers, caption, marks
            self.update()

    def to_screen(self, point: QPointF) -> QPointF:
        return self._origin() + point * self.points_per_pixel()

    def to_image(self, point: QPointF) -> QPointF:
        return (point - self._origin()) / self.points_per_pixel()

    def region_on_screen(self, region: Region | None = None) -> QRectF:
        rows, columns = region or (slice(0, side) for side in self.camera.shape)
        corner = self.to_screen(QPointF(columns.start, rows.start))
        return QRectF(corner, self.to_screen(QPointF(columns.stop, rows.stop)))

    def picture_rect(self) -> QRectF:
        return self.region_on_screen().intersected(QRectF(self.rect()))

    def points_per_pixel(self) -> float:
        return self.camera.zoom / self.devicePixelRatioF()

    def _origin(self) -> QPointF:
        # On a whole device pixel, or 100 % would be resampled and look soft.
        ratio = self.devicePixelRatioF()
        exact = QRectF(self.rect()).center() * ratio - self.camera.centre * self.camera.zoom
        return QPointF(exact.toPoint()) / ratio

    def _redraw(self) -> None:
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(theme.current().canvas))
            self.paint_picture(painter)
            for decorate in self.decorations:
                decorate(painter)
            if self._focus_shown:
                painter.setBrush(Qt.BrushStyle.NoBrush)
                painter.setPen(QPen(QColor(theme.current().accent), 3))
                painter.drawRect(self.rect())

    def paint_picture(self, painter: QPainter) -> None:
        self.paint_layers(painter, self.layers, QRectF(self.rect()))
        self.paint_marks(painter)
        self.paint_caption(painter, self.caption)

    def paint_marks(self, painter: QPainter) -> None:
        self.paint_layers(painter, self.masks, QRectF(self.rect()))
        tint = QColor(MARK_COLOUR)
        tint.setAlpha(48 if self.tints_marks else 0)
        painter.setBrush(tint)
        painter.setPen(QPen(QColor(MARK_COLOUR), 1.5 * theme.thickness()))
        picture = self.region_on_screen()
        for mark in self.marks:
            painter.drawRect((self.region_on_screen(mark) & picture).adjusted(-1, -1, 1, 1))

    def paint_layers(self, painter: QPainter, layers: Sequence[Layer], clip: QRectF) -> None:
        clip = clip.intersected(self.region_on_screen())
        if clip.isEmpty():
            return
        painter.save()
        painter.setClipRect(clip)
        for layer in layers:
            self._paint_layer(painter, layer, clip)
        painter.restore()

    def _paint_layer(self, painter: QPainter, layer: Layer, clip: QRectF) -> None:
        shrink = math.floor(-math.log2(self.camera.zoom * layer.scale))
        depth = min(max(shrink, 0), len(layer.levels) - 1)
        scale = layer.scale * 2**depth
        corner = QPointF(layer.left, layer.top)
        low = (self.to_image(clip.topLeft()) - corner) / scale
        high = (self.to_image(clip.bottomRight()) - corner) / scale
        left, top = max(0, int(low.x()) - 1), max(0, int(low.y()) - 1)
        window = slice(top, max(0, int(high.y()) + 2)), slice(left, max(0, int(high.x()) + 2))
        part = layer.part(depth, window, self.camera.levels)
        if part.size == 0:
            return
        size = QSizeF(part.shape[1], part.shape[0]) * scale * self.points_per_pixel()
        target = QRectF(self.to_screen(corner + QPointF(left, top) * scale), size)
        if layer.tint:
            ink = QColor(layer.tint)
            inks = [(0, 0, 0, 0), (ink.red(), ink.green(), ink.blue(), TINT_OPACITY)]
            part = np.array(inks, np.uint8)[part]
        image = to_qimage(part)
        if image.hasAlphaChannel() and not layer.tint:
            painter.fillRect(target, QBrush(to_qimage(_CHECKS)))
        smooth = self.camera.zoom < _CRISP_FROM or scale > 1
        painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform, smooth)
        painter.drawImage(target, image)

    def paint_caption(self, painter: QPainter, text: str, right: bool = False) -> None:
        if text:
            paint_pill(painter, text, self.picture_rect(), self.width(), right)

    def event(self, event: QEvent) -> bool:
        kind = QEvent.Type
        if event.type() in (kind.Resize, kind.DevicePixelRatioChange) and self._leads:
            self.camera.set_port(QSizeF(self.size()) * self.devicePixelRatioF())
        elif event.type() == kind.Leave:
            self.hovered.emit(None)
        elif event.type() in (kind.FocusIn, kind.FocusOut):
            by_key = (Qt.FocusReason.TabFocusReason, Qt.FocusReason.BacktabFocusReason)
            self._focus_shown = event.gotFocus() and event.reason() in by_key  # type: ignore[attr-defined]
        elif (
            isinstance(event, QNativeGestureEvent)
            and event.gestureType() == Qt.NativeGestureType.ZoomNativeGesture
        ):
            zoom = self.camera.zoom * (1 + event.value())
            self.camera.zoom_to(zoom, self.to_image(event.position()))
            return True
        return super().event(event)

    def wheelEvent(self, event: QWheelEvent) -> None:
        factor = 1.25 ** (event.angleDelta().y() / 120)
        self.camera.zoom_to(self.camera.zoom * factor, self.to_image(event.position()))

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if not self.camera.fitted and (direction := _PAN_KEYS.get(event.key())):
            self.camera.pan(QPointF(*direction) * 60)
        else:
            super().keyPressEvent(event)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.button() in (Qt.MouseButton.LeftButton, Qt.MouseButton.MiddleButton):
            self._grip = event.position()
            self.setCursor(Qt.CursorShape.ClosedHandCursor)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self._grip is not None:
            self.camera.pan((self._grip - event.position()) * self.devicePixelRatioF())
            self._grip = event.position()
        point = self.to_image(event.position())
        height, width = self.camera.shape
        inside = 0 <= point.y() < height and 0 <= point.x() < width
        self.hovered.emit((int(point.y()), int(point.x())) if inside else None)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        self._grip = None
        self.unsetCursor()

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        if self.camera.fitted:
            zoom = 1.0 if self.camera.zoom < 1 else 2 * self.camera.zoom
            self.camera.zoom_to(zoom, self.to_image(event.position()))
        else:
            self.camera.fit()


class PickableCanvas(Canvas):
    """One of several. A drag pans them all; a click picks it."""

    picked = Signal()
    _pressed_at = QPointF()
    _frame = ""

    def frame(self, colour: str) -> None:
        if colour != self._frame:
            self._frame = colour
            self.update()

    def paint_picture(self, painter: QPainter) -> None:
        super().paint_picture(painter)
        if self._frame:
            painter.setBrush(Qt.BrushStyle.NoBrush)
            painter.setPen(QPen(QColor(self._frame), 3))
            painter.drawRect(self.picture_rect().adjusted(-4, -4, 4, 4))

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._pressed_at = event.position()
        super().mousePressEvent(event)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        super().mouseReleaseEvent(event)
        still = (event.position() - self._pressed_at).manhattanLength() < 4
        if still and event.button() == Qt.MouseButton.LeftButton:
            self.picked.emit()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter, Qt.Key.Key_Space):
            self.picked.emit()
        else:
            super().keyPressEvent(event)


def paint_pill(
    painter: QPainter, text: str, picture: QRectF, width: int, right: bool = False
) -> None:
    """A caption in or over a top corner of a picture, kept inside a surface of that width."""
    room, metrics = picture.adjusted(8, 8, -8, -8), painter.fontMetrics()
    lines = [
        metrics.elidedText(x, Qt.TextElideMode.ElideMiddle, width - 20) for x in text.split("\n")
    ]
    widest = max(map(metrics.horizontalAdvance, lines))
    pill = QRectF(0, room.top(), widest + 16, len(lines) * metrics.lineSpacing() + 6)
    left = room.right() - pill.width() if right else room.left()
    pill.moveLeft(max(0, min(left, width - pill.width())))
    if picture.top() > pill.height() / 2:  # there is room to cover less
        pill.moveTop(max(picture.top() - pill.height() - 6, 2))
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(QColor(0, 0, 0, 165))
    painter.drawRoundedRect(pill, 6, 6)
    painter.setPen(QColor("white"))
    painter.drawText(pill, Qt.AlignmentFlag.AlignCenter, "\n".join(lines))
