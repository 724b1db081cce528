"""The kernel, enlarged, with a brush and an eraser. The picture follows each stroke."""

from collections.abc import Callable
from functools import partial

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QActionGroup, QColor, QMouseEvent, QPainter, QPaintEvent, QPen
from PySide6.QtWidgets import QWidget

from deblur_app.files.specs import AutoBlur
from deblur_app.files.spreads import Microscope, Spread
from deblur_app.gui.model import kernel_editing
from deblur_app.gui.restore.state import RestoreState
from deblur_app.gui.widgets.canvas import MARK_COLOUR
from deblur_app.gui.widgets.images import to_qimage
from deblur_app.gui.widgets.parts import action, button, explained, row, stack
from deblur_app.gui.widgets.slider import Scale, Slider
from solvers.blur.field_kinds import varies
from solvers.blur.kernels import MAX_KERNEL_SIDE, Kernel
from solvers.blur.kinds import Blur, MeasuredBlur, is_missed_focus

_HEIGHT = 230
_LEAST_SIDE = 31
_PAINT_LEVEL = 0.5  # of the brightest tap


def is_editable(blur: Blur | AutoBlur) -> bool:
    """A grid, a stack or a kernel for each colour is several pictures. The network has none."""
    if isinstance(blur, AutoBlur):
        return True
    return not (varies(blur) or is_missed_focus(blur) or isinstance(blur, Spread | Microscope))


class KernelPad(QWidget):
    stroked = Signal()
    """The stroke has ended, and ``kernel`` holds it."""

    def __init__(self) -> None:
        super().__init__()
        self.kernel: Kernel = np.zeros((_LEAST_SIDE,) * 2)
        self.radius, self.erases = 1.0, False
        self._pointer: QPointF | None = None
        self._last: tuple[float, float] | None = None
        self._level = 1.0
        self.setFixedHeight(_HEIGHT)
        self.setMouseTracking(True)
        self.setCursor(Qt.CursorShape.CrossCursor)
        explained(self, "Kernel editor", "The left button uses the tool, and the right one erases")

    @property
    def square(self) -> QRectF:
        side = min(self.width(), self.height())
        return QRectF((self.width() - side) / 2, 0, side, side)

    def paintEvent(self, event: QPaintEvent) -> None:
        shades = (self.kernel / (self.kernel.max() or 1)) ** 0.6  # so that faint specks show
        with QPainter(self) as painter:
            painter.drawImage(self.square, to_qimage(np.rint(255 * shades).astype(np.uint8)))
            if self._pointer is not None and self.underMouse():
                painter.setRenderHint(QPainter.RenderHint.Antialiasing)
                painter.setPen(QPen(QColor(MARK_COLOUR), 1))
                radius = self.radius * self.square.width() / len(self.kernel)
                painter.drawEllipse(self._pointer, radius, radius)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        erases = self.erases or event.button() == Qt.MouseButton.RightButton
        self._level = 0 if erases else _PAINT_LEVEL * (self.kernel.max() or 1)
        self._last = self._in_kernel(event.position())
        self.mouseMoveEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        self._pointer = event.position()
        if self._last is not None:
            points = self._last, self._in_kernel(event.position())
            self.kernel = kernel_editing.brushed(self.kernel, points, self.radius, self._level)
            self._last = points[1]
        self.update()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        self._last = None
        self.stroked.emit()

    def leaveEvent(self, event: object) -> None:
        self.update()

    def _in_kernel(self, point: QPointF) -> tuple[float, float]:
        place = (point - self.square.topLeft()) * len(self.kernel) / self.square.width()
        return place.x(), place.y()


class KernelEditor(QWidget):
    def __init__(self, state: RestoreState) -> None:
        super().__init__()
        self._state = state
        self._shown: Blur | AutoBlur | None = None
        self.pad = KernelPad()
        self.pad.stroked.connect(self._use_stroke)
        make, tools = partial(action, self), QActionGroup(self)
        self.paint = make("Paint", "Add to the kernel", self._arm, "", "brush", True)
        self.erase = make("Erase", "Take from the kernel", self._arm, "", "eraser", True)
        for entry in (self.paint, self.erase):
            tools.addAction(entry)
        buttons = [button(self.paint), button(self.erase)]
        for each in buttons:
            each.setAutoExclusive(True)
        self.paint.setChecked(True)
        self.brush_width = Slider(
            "Brush width", "px", "In pixels of the picture", Scale(1, 20, 0.5, 1, "square"), 2
        )
        self.brush_width.edited.connect(self._arm)
        self.filters = {
            name: make(name, tip, partial(self._filter, change))
            for name, tip, change in (
                ("Clean Up", "Remove the haze and the stray specks", kernel_editing.cleaned),
                ("Thinner", "Against halos and harsh edges", kernel_editing.thinner),
                ("Thicker", "If the result is still soft", kernel_editing.thicker),
            )
        }
        filters = row(*map(button, self.filters.values()))
        stack(self, self.pad, row(*buttons), filters, self.brush_width)

    def refresh(self) -> None:
        blur = self._state.part.blur
        if blur != self._shown and is_editable(blur):
            self._shown = blur
            kernel = np.zeros((1, 1)) if isinstance(blur, AutoBlur) else blur.kernel()
            side = min(max(_LEAST_SIDE, max(kernel.shape) * 5 // 4 + 6) | 1, MAX_KERNEL_SIDE)
            # A lone point is no blur, and would be a speck in whatever is painted.
            self.pad.kernel = kernel_editing.framed(kernel * (kernel.size > 1), side)
            self.pad.update()

    def _arm(self) -> None:
        self.pad.erases, self.pad.radius = self.erase.isChecked(), self.brush_width.box.value() / 2

    def _use_stroke(self) -> None:
        """The pad keeps its frame, so that the kernel does not jump between strokes."""
        if self.pad.kernel.any():
            self._shown = MeasuredBlur.of(self.pad.kernel)
            self._state.set_blur(self._shown)
        else:
            self._shown = None
            self.refresh()

    def _filter(self, change: Callable[[Kernel], Kernel]) -> None:
        if self.pad.kernel.any():
            self._state.set_blur(MeasuredBlur.of(change(self.pad.kernel)))
