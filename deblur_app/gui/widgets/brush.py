"""A brush and an eraser for any mask, on any canvas. They report strokes, and hold no mask."""

from collections.abc import Sequence
from functools import partial
from typing import cast

from PySide6.QtCore import QEvent, QObject, QPointF, Qt, Signal
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPen
from PySide6.QtWidgets import QWidget

from deblur_app.gui.model.masks import Stroke
from deblur_app.gui.widgets.canvas import TINT_OPACITY, Canvas
from deblur_app.gui.widgets.parts import action, button, row, stack
from deblur_app.gui.widgets.slider import Scale, Slider

_USUAL_WIDTH = 24


class Brush(QWidget):
    """Its controls. While a tool is out, the left button paints; the middle one still pans."""

    stroked = Signal(object)
    cleared = Signal()
    switched = Signal()
    """A tool was taken out, or put away."""

    def __init__(self, canvases: Sequence[Canvas], colour: str, what: str, keys: str = "") -> None:
        """``what`` ends the menu entry "Paint …"."""
        super().__init__()
        self._canvases, self._colour = canvases, colour
        self._canvas = canvases[0]  # the one that the pointer is over
        self._tool = ""
        self._points: list[QPointF] = []
        self._pointer: QPointF | None = None
        make = partial(action, self)
        self.paint = make(
            f"Paint {what}",
            f"Paint {what.lower()}. Esc puts the brush away",
            partial(self._toggle, "paint"),
            keys,
            "brush",
            True,
        )
        self.erase = make(
            "Erase Paint", "Rub paint out", partial(self._toggle, "erase"), "", "eraser", True
        )
        self.clear = make("Clear Paint", "Remove all the paint", self.cleared.emit)
        tip = "On screen, so zoom in for finer work"
        self.width_slider = Slider(
            "Brush width", "px", tip, Scale(2, 200, 1, 0, "square"), _USUAL_WIDTH
        )
        names = {"Paint": self.paint, "Erase": self.erase, "Clear": self.clear}
        stack(
            self,
            row(*(button(entry, text=name) for name, entry in names.items())),
            self.width_slider,
        )
        for canvas in canvases:
            canvas.decorations.append(partial(self._decorate, canvas))
        self.use("")

    @property
    def tool(self) -> str:
        """``paint``, ``erase``, or empty."""
        return self._tool

    def use(self, tool: str) -> None:
        self._tool, self._points = tool, []
        self.paint.setChecked(tool == "paint")
        self.erase.setChecked(tool == "erase")
        self.width_slider.setVisible(bool(tool))
        for canvas in self._canvases:
            (canvas.installEventFilter if tool else canvas.removeEventFilter)(self)
            canvas.update()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        kind = QEvent.Type
        if event.type() == kind.Leave:
            self._pointer = None
            self._canvas.update()
        if not isinstance(event, QMouseEvent):
            return False
        self._canvas = cast(Canvas, watched)
        self._pointer, place = event.position(), self._canvas.to_image(event.position())
        self._canvas.update()
        if event.type() == kind.MouseMove and self._points:
            self._points.append(place)
        if event.button() != Qt.MouseButton.LeftButton:
            return False
        if event.type() != kind.MouseButtonRelease:
            self._points = [place]
        elif points := self._points:
            self._points = []
            radius = self._radius / self._canvas.points_per_pixel()
            path = tuple((point.x(), point.y()) for point in [*points, place])
            self.stroked.emit(Stroke(path, radius, self._tool == "erase"))
        return True

    @property
    def _radius(self) -> float:
        return self.width_slider.box.value() / 2

    def _toggle(self, tool: str) -> None:
        self.use("" if tool == self._tool else tool)
        self.switched.emit()

    def _decorate(self, canvas: Canvas, painter: QPainter) -> None:
        if not self._tool or canvas is not self._canvas:
            return
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setBrush(Qt.BrushStyle.NoBrush)
        if self._points:
            ink = QColor(self._colour if self._tool == "paint" else "white")
            ink.setAlpha(TINT_OPACITY)
            round_ends = {"c": Qt.PenCapStyle.RoundCap, "j": Qt.PenJoinStyle.RoundJoin}
            painter.setPen(QPen(ink, 2 * self._radius, **round_ends))  # type: ignore[call-overload]
            path = [self._canvas.to_screen(point) for point in self._points]
            painter.drawPolyline([path[0] + QPointF(0.01, 0), *path])  # a click is a line too
        if self._pointer is not None:
            for colour, width in (("black", 3), ("white", 1)):
                painter.setPen(QPen(QColor(colour), width))
                painter.drawEllipse(self._pointer, self._radius, self._radius)
