"""Small builders, so that every control gets its tooltip and accessible name."""

from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QAction, QKeySequence, QWheelEvent
from PySide6.QtWidgets import (
    QBoxLayout,
    QCheckBox,
    QComboBox,
    QHBoxLayout,
    QLabel,
    QPushButton,
    QSizePolicy,
    QStyledItemDelegate,
    QToolButton,
    QVBoxLayout,
    QWidget,
)
from superqt import QElidingLabel

from deblur_app.gui.look import icons

W = TypeVar("W", bound=QWidget)
STRETCH = None
ICON_SIZE = QSize(18, 18)


def explained(widget: W, name: str, tip: str) -> W:
    widget.setAccessibleName(name)
    widget.setAccessibleDescription(tip)
    widget.setToolTip(tip)
    return widget


def label(text: str = "", role: str = "", wrap: bool = False) -> QLabel:
    """A label that shows its text as typed, whatever markup it looks like."""
    widget = QLabel(text, textFormat=Qt.TextFormat.PlainText, wordWrap=wrap)
    widget.setProperty("role", role)
    return widget


def eliding_label() -> QLabel:
    """One quiet line of plain text that gives way in the middle when there is no room."""
    widget = QElidingLabel()
    widget.setTextFormat(Qt.TextFormat.PlainText)
    widget.setElideMode(Qt.TextElideMode.ElideMiddle)
    widget.setProperty("role", "quiet")
    widget.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
    return widget


def action(
    parent: QWidget,
    text: str,
    tip: str,
    run: Callable[[], object],
    keys: str | QKeySequence.StandardKey = "",
    glyph: str = "",
    checkable: bool = False,
) -> QAction:
    made = QAction(text, parent, checkable=checkable)
    if isinstance(keys, str):
        made.setShortcuts(QKeySequence.listFromString(keys) if keys else [])
    else:
        made.setShortcuts(keys)
    shown = made.shortcut().toString(QKeySequence.SequenceFormat.NativeText)
    made.setToolTip(f"{tip} ({shown})" if shown else tip)
    made.setIconVisibleInMenu(False)
    made.triggered.connect(lambda: run())
    if glyph:
        icons.assign(made, glyph)
    return made


def tool(source: QAction, with_text: bool = False, role: str = "") -> QToolButton:
    widget = QToolButton()
    widget.setProperty("role", role)
    widget.setDefaultAction(source)
    widget.setIconSize(ICON_SIZE)
    widget.setFocusPolicy(Qt.FocusPolicy.TabFocus)
    name = source.iconText()
    if with_text:
        source.setIconText(f" {name}")
        widget.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
    return explained(widget, name, source.toolTip())


def button(source: QAction, role: str = "", text: str | None = None) -> QPushButton:
    """A push button that follows an action."""
    widget = QPushButton(autoDefault=False)
    widget.setProperty("role", role)
    widget.setCheckable(source.isCheckable())
    widget.setIconSize(ICON_SIZE)
    widget.setFocusPolicy(Qt.FocusPolicy.TabFocus)
    glyph = source.property("glyph")
    if glyph:
        icons.assign(widget, glyph)
    caption = source.iconText() if text is None else text
    widget.setText(f" {caption}" if glyph and caption else caption)
    widget.setEnabled(source.isEnabled())
    source.enabledChanged.connect(widget.setEnabled)
    source.toggled.connect(widget.setChecked)
    widget.clicked.connect(source.trigger)
    return explained(widget, source.iconText(), source.toolTip())


def emphasise(widget: QPushButton, primary: bool) -> None:
    """Make a large button the bright one, or not."""
    if (role := "primary" if primary else "large") != widget.property("role"):
        widget.setProperty("role", role)
        icons.assign(widget, widget.property("glyph"))
        widget.style().unpolish(widget)
        widget.style().polish(widget)


class Choice(QComboBox):
    """A drop-down of values and their labels. ``activated`` fires only for the user's choices."""

    def __init__(self, name: str, tip: str, options: Mapping[Any, str]) -> None:
        super().__init__()
        explained(self, name, tip)
        self.setItemDelegate(QStyledItemDelegate(self))
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setSizeAdjustPolicy(self.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumContentsLength(6)
        self.setMaxVisibleItems(20)
        self._options: dict[Any, str] = {}
        self.offer(options)

    def offer(self, options: Mapping[Any, str]) -> None:
        if options != self._options:
            self._options = dict(options)
            self.clear()
            self.addItems(list(options.values()))

    @property
    def value(self) -> Any:
        return list(self._options)[self.currentIndex()]

    def show_value(self, value: Any) -> None:
        self.setCurrentIndex(list(self._options).index(value))

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()  # Scrolling the panel must not change a setting.


def check_box(name: str, tip: str, toggled: Callable[[bool], object]) -> QCheckBox:
    """``toggled`` is called only for the user's clicks."""
    widget = explained(QCheckBox(name), name, tip)
    widget.setFocusPolicy(Qt.FocusPolicy.TabFocus)
    widget.clicked.connect(lambda: toggled(widget.isChecked()))
    return widget


def _filled(layout: QBoxLayout, items: tuple[QWidget | None, ...], margin: int) -> QWidget:
    widget = QWidget()
    widget.setLayout(layout)
    layout.setContentsMargins(margin, margin, margin, margin)
    layout.setSpacing(6)
    for item in items:
        if item is STRETCH:
            layout.addStretch()
        else:
            layout.addWidget(item)
    return widget


def row(*items: QWidget | None, margin: int = 0, name: str = "") -> QWidget:
    widget = _filled(QHBoxLayout(), items, margin)
    widget.setObjectName(name)
    return widget


def column(*items: QWidget | None, margin: int = 0, name: str = "") -> QWidget:
    widget = _filled(QVBoxLayout(), items, margin)
    widget.setObjectName(name)
    return widget


def stack(parent: QWidget, *items: QWidget, spacing: int = 6, grow: QWidget | None = None) -> None:
    """Lay widgets out from the top of a parent, with no margin; ``grow`` takes the spare room."""
    layout = QVBoxLayout(parent)
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(spacing)
    for item in items:
        layout.addWidget(item, int(item is grow))


def hold_width(widget: W, sample: str, extra: int = 0, at_least: bool = False) -> W:
    """As wide as a text, and ``extra`` pixels. ``refit`` keeps it so when the font changes."""
    widget.setProperty("held width", [sample, extra, at_least])
    width = widget.fontMetrics().horizontalAdvance(sample) + extra
    widget.setMinimumWidth(width)
    if not at_least:
        widget.setMaximumWidth(width)
    return widget


def refit(root: QWidget) -> None:
    for widget in root.findChildren(QWidget):
        if held := widget.property("held width"):
            widget.ensurePolished()
            hold_width(widget, *held)


def field(name: str, control: QWidget) -> QWidget:
    """A control with its name at its left."""
    caption = hold_width(label(name), "Block size τ ")
    caption.setBuddy(control)
    return row(caption, control)
