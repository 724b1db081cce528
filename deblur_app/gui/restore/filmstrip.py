"""The row of thumbnails under the picture, each with Auto's verdict."""

import html
from collections import Counter
from typing import Any

from PySide6.QtCore import (
    QAbstractListModel,
    QItemSelectionModel,
    QModelIndex,
    QPersistentModelIndex,
    QRect,
    QRectF,
    QSize,
    Qt,
)
from PySide6.QtGui import QColor, QKeyEvent, QMouseEvent, QPainter, QPen, QWheelEvent
from PySide6.QtWidgets import QListView, QStyle, QStyledItemDelegate, QStyleOptionViewItem

from deblur_app.errors import one_line
from deblur_app.gui.look import theme
from deblur_app.gui.model.edits import MANUAL, WAITING
from deblur_app.gui.restore.shoot import FAILED, Shoot, Shot
from deblur_app.gui.widgets.images import to_qimage

Index = QModelIndex | QPersistentModelIndex

_GREEN, _AMBER, _GREY, _BLUE, _RED = "#1f7a45", "#9a6700", "#50545e", "#2163d6", "#b3261e"
BADGES = {
    "sure": ("Found", _GREEN, "Auto found the blur"),
    "unsure": ("Unsure", _AMBER, "Auto is not sure of the blur, so look at the result"),
    "sharp": ("Sharp", _GREY, "It looks sharp, and is left as it is"),
    "partly sharp": ("Part sharp", _GREY, "Part of it is sharp, so it is left as it is"),
    "unknown": ("Needs help", _AMBER, "It is blurred, but Auto cannot tell how"),
    MANUAL: ("By hand", _BLUE, "The blur was set by you"),
    FAILED: ("Failed", _RED, ""),
    WAITING: ("", _GREY, "Auto has not looked at it yet"),
}
"""For each status: the badge's word, its colour, and its meaning."""
_PICTURE = QSize(96, 56)
_MARGIN = 4


def tally(shots: list[Shot]) -> str:
    counts = Counter(shot.status for shot in shots)
    words = {status: badge[0].lower() or "waiting" for status, badge in BADGES.items()}
    return ", ".join(f"{counts[status]} {word}" for status, word in words.items() if counts[status])


class _Rows(QAbstractListModel):
    def __init__(self, shoot: Shoot, parent: QListView) -> None:
        super().__init__(parent)
        self.shots = shoot.shots

    def rowCount(self, parent: Index = QModelIndex()) -> int:  # noqa: B008
        return 0 if parent.isValid() else len(self.shots)

    def data(self, index: Index, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        if role not in (Qt.ItemDataRole.ToolTipRole, Qt.ItemDataRole.AccessibleTextRole):
            return None
        shot = self.shots[index.row()]
        lines = [one_line(shot.path.name), shot.error or _badge(shot)[2]]
        if shot.summary and shot.summary.is_exported:
            lines.append("Exported with these settings")
        if role == Qt.ItemDataRole.AccessibleTextRole:
            return ". ".join(lines)
        return f"<p>{'<br>'.join(map(html.escape, lines))}</p>"  # or Qt guesses at markup


def _badge(shot: Shot) -> tuple[str, str, str]:
    return BADGES.get(shot.status, BADGES[WAITING])


class _Cell(QStyledItemDelegate):
    def __init__(self, shoot: Shoot, parent: QListView) -> None:
        super().__init__(parent)
        self._shoot = shoot

    def sizeHint(self, option: QStyleOptionViewItem, index: Index) -> QSize:
        return _PICTURE + QSize(2 * _MARGIN, 2 * _MARGIN + option.fontMetrics.height())

    def paint(self, painter: QPainter, option: QStyleOptionViewItem, index: Index) -> None:
        shoot, colours, cell = self._shoot, theme.current(), QRectF(option.rect)
        shot = shoot.shots[index.row()]
        shoot.want_thumbnail(shot)
        painter.save()
        painter.setRenderHints(
            QPainter.RenderHint.Antialiasing | QPainter.RenderHint.SmoothPixmapTransform
        )
        is_selected = option.state & QStyle.StateFlag.State_Selected
        painter.setBrush(QColor(colours.tint if is_selected else colours.panel))
        painter.setPen(QPen(QColor(colours.accent if shot is shoot.shown else "transparent"), 2))
        painter.drawRoundedRect(cell.adjusted(1, 1, -1, -1), 5, 5)
        box = QRectF(cell.x() + _MARGIN, cell.y() + _MARGIN, _PICTURE.width(), _PICTURE.height())
        painter.fillRect(box, QColor(colours.canvas))
        if (pixels := shoot.thumbnails.get(shot)) is not None:
            image = to_qimage(pixels)
            fitted = QRectF(
                box.topLeft(), image.size().scaled(_PICTURE, Qt.AspectRatioMode.KeepAspectRatio)
            )
            fitted.moveCenter(box.center())
            painter.drawImage(fitted, image)
        font = painter.font()
        font.setPointSizeF(0.88 * font.pointSizeF())
        painter.setFont(font)
        word, colour, _ = ("Looking…", _GREY, "") if shoot.is_searching(shot) else _badge(shot)
        _paint_badge(painter, box, word, colour, False)
        if shot.summary and shot.summary.is_exported:
            _paint_badge(painter, box, "✓", _GREEN, True)
        name = painter.fontMetrics().elidedText(
            one_line(shot.path.name), Qt.TextElideMode.ElideMiddle, _PICTURE.width()
        )
        painter.setPen(QColor(colours.text if is_selected else colours.quiet))
        below = cell.adjusted(0, _MARGIN + _PICTURE.height(), 0, -2)
        painter.drawText(below, Qt.AlignmentFlag.AlignCenter, name)
        painter.restore()


def _paint_badge(painter: QPainter, box: QRectF, text: str, colour: str, top_right: bool) -> None:
    if not text:
        return
    metrics = painter.fontMetrics()
    badge = QRectF(QRect(0, 0, metrics.horizontalAdvance(text) + 8, metrics.height()))
    if top_right:
        badge.moveTopRight(box.topRight())
    else:
        badge.moveBottomLeft(box.bottomLeft())
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(QColor(colour))
    painter.drawRoundedRect(badge, 3, 3)
    painter.setPen(QColor("white"))
    painter.drawText(badge, Qt.AlignmentFlag.AlignCenter, text)


class Filmstrip(QListView):
    """A plain click or arrow key shows a picture. With Ctrl or Shift it only selects."""

    def __init__(self, shoot: Shoot) -> None:
        super().__init__()
        self._shoot = shoot
        self.setObjectName("filmstrip")
        self.setAccessibleName("Pictures")
        self.setFlow(self.Flow.LeftToRight)
        self.setUniformItemSizes(True)
        self.setSelectionMode(self.SelectionMode.ExtendedSelection)
        self.setHorizontalScrollMode(self.ScrollMode.ScrollPerPixel)
        self.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.ActionsContextMenu)
        self._rows = _Rows(shoot, self)
        self.setModel(self._rows)
        self.setItemDelegate(_Cell(shoot, self))
        shoot.listed.connect(self._relist)
        shoot.changed.connect(self.viewport().update)
        shoot.moved.connect(self._show_cursor)
        self.hide()

    @property
    def selected(self) -> list[Shot]:
        return [self._shoot.shots[row] for row in sorted(i.row() for i in self.selectedIndexes())]

    def sizeHint(self) -> QSize:
        bar = self.horizontalScrollBar().sizeHint().height()
        height = _PICTURE.height() + 2 * _MARGIN + self.fontMetrics().height() + bar + 2
        return QSize(_PICTURE.width(), height)

    def minimumSizeHint(self) -> QSize:
        return self.sizeHint()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        super().mousePressEvent(event)
        index = self.indexAt(event.position().toPoint())
        if index.isValid() and event.button() == Qt.MouseButton.LeftButton:
            self._go(index.row(), event.modifiers())

    def keyPressEvent(self, event: QKeyEvent) -> None:
        before = self.currentIndex().row()
        super().keyPressEvent(event)
        if self.currentIndex().row() != before:
            self._go(self.currentIndex().row(), event.modifiers())

    def wheelEvent(self, event: QWheelEvent) -> None:
        bar, turn = self.horizontalScrollBar(), event.angleDelta()
        bar.setValue(bar.value() - (turn.x() or turn.y()))

    def _go(self, row: int, modifiers: Qt.KeyboardModifier) -> None:
        selecting = Qt.KeyboardModifier.ControlModifier | Qt.KeyboardModifier.ShiftModifier
        if not modifiers & selecting:
            self._shoot.go_to(row)

    def _relist(self) -> None:
        self._rows.beginResetModel()
        self._rows.shots = self._shoot.shots
        self._rows.endResetModel()
        self.setVisible(bool(self._shoot.shots))

    def _show_cursor(self, row: int) -> None:
        only = QItemSelectionModel.SelectionFlag.ClearAndSelect
        self.selectionModel().setCurrentIndex(self._rows.index(row), only)
