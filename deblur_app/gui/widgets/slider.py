"""A named slider with its value beside it, which can also be typed."""

import math
from dataclasses import dataclass

from PySide6.QtCore import QSignalBlocker, Qt, Signal
from PySide6.QtGui import QKeyEvent, QMouseEvent, QWheelEvent
from PySide6.QtWidgets import QDoubleSpinBox, QWidget
from superqt import QDoubleSlider

from deblur_app.gui.widgets.parts import STRETCH, explained, hold_width, label, row, stack

_KEY_STEPS = {
    Qt.Key.Key_Right: 1,
    Qt.Key.Key_Up: 1,
    Qt.Key.Key_Left: -1,
    Qt.Key.Key_Down: -1,
    Qt.Key.Key_PageUp: 10,
    Qt.Key.Key_PageDown: -10,
}


@dataclass(frozen=True)
class Scale:
    low: float
    high: float
    step: float
    """Of an arrow key; a tenth of it with Shift, where the decimals allow."""
    decimals: int = 2
    curve: str = "linear"
    """``square`` gives small values more room; ``log`` gives each ratio the same."""
    typed: tuple[float, float] | None = None
    """What may be typed, if that is more than the track covers."""

    def value_at(self, position: float) -> float:
        if self.curve == "log":
            return self.low * (self.high / self.low) ** position
        return self.low + (self.high - self.low) * position ** (2 if self.curve == "square" else 1)

    def position_of(self, value: float) -> float:
        value = min(max(value, self.low), self.high)
        if self.curve == "log":
            return math.log(value / self.low) / math.log(self.high / self.low)
        share = (value - self.low) / (self.high - self.low)
        return math.sqrt(share) if self.curve == "square" else share


class NumberBox(QDoubleSpinBox):
    def __init__(self, low: float, high: float, decimals: int, unit: str = "") -> None:
        super().__init__(decimals=decimals, minimum=low, maximum=high)
        self.setKeyboardTracking(False)
        self.setSuffix(f" {unit}" if unit.isalpha() or unit == "%" else unit)
        self.setButtonSymbols(self.ButtonSymbols.NoButtons)
        self.setCorrectionMode(self.CorrectionMode.CorrectToNearestValue)
        self.setAlignment(Qt.AlignmentFlag.AlignRight)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)

    def textFromValue(self, value: float) -> str:
        text = super().textFromValue(value)
        return text.rstrip("0").rstrip(self.locale().decimalPoint()) if self.decimals() else text

    def show_value(self, value: float) -> None:
        # Setting the same value again would wipe what is being typed.
        if round(value, self.decimals()) != self.value():
            with QSignalBlocker(self):
                self.setValue(value)

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()


class Track(QDoubleSlider):
    """From 0 to 1. Its keys and double-click are left to whoever knows what it stands for."""

    nudged = Signal(float)
    reset = Signal()

    def __init__(self) -> None:
        super().__init__(Qt.Orientation.Horizontal)
        self.setRange(0, 1)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if steps := _KEY_STEPS.get(event.key()):  # type: ignore[call-overload]
            fine = event.modifiers() & Qt.KeyboardModifier.ShiftModifier
            self.nudged.emit(steps / 10 if fine else steps)
        else:
            super().keyPressEvent(event)

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        self.reset.emit()

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()


class Slider(QWidget):
    edited = Signal(float)
    """The user changed it. ``show_value`` does not send this."""

    def __init__(self, name: str, unit: str, tip: str, scale: Scale, default: float) -> None:
        super().__init__()
        self._scale, self.default = scale, default
        self.box = NumberBox(*(scale.typed or (scale.low, scale.high)), scale.decimals, unit)
        self.box.setSingleStep(scale.step)
        hold_width(self.box, "0000.00 px", 14)
        self.track = Track()
        for part in (self, self.box, self.track):
            explained(part, name, f"{tip} ({unit})" if unit else tip)
        stack(self, row(label(name), STRETCH, self.box), self.track, spacing=0)
        self.show_value(default)
        self.box.valueChanged.connect(self._announce)
        # Out of the text field, which would keep Undo, Copy and the B key for itself.
        self.box.lineEdit().returnPressed.connect(self.track.setFocus)
        self.track.valueChanged.connect(self._dragged)
        self.track.nudged.connect(self._nudge)
        self.track.reset.connect(lambda: self.box.setValue(self.default))

    def show_value(self, value: float) -> None:
        self.box.show_value(value)
        if not self.track.isSliderDown():
            with QSignalBlocker(self.track):
                self.track.setValue(self._scale.position_of(value))

    def _dragged(self, position: float) -> None:
        step = self._scale.step
        self.box.setValue(round(self._scale.value_at(position) / step) * step)

    def _nudge(self, steps: float) -> None:
        size = max(abs(steps) * self._scale.step, 10**-self._scale.decimals)
        self.box.setValue(self.box.value() + math.copysign(size, steps))

    def _announce(self, value: float) -> None:
        self.show_value(value)
        self.edited.emit(value)
