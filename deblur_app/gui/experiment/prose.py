"""Wrapped text that takes the height that it needs, up to a limit, and then scrolls."""

from PySide6.QtCore import QEvent, QObject, QSize, Qt
from PySide6.QtWidgets import QFrame, QScrollArea, QWidget


class Prose(QScrollArea):
    def __init__(self, content: QWidget) -> None:
        super().__init__(widgetResizable=True)
        self._content = content
        self._share: float | None = None
        self._within: QWidget | None = None
        self.setWidget(content)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setStyleSheet("QScrollArea, QScrollArea > QWidget > QWidget { background: none }")
        for part in (content, self.viewport()):
            part.setAutoFillBackground(False)

    def limit_to(self, share: float | None, within: QWidget | None = None) -> None:
        """Takes at most a share of the parent's height, or another widget's. None takes it all."""
        self._share, self._within = share, within or self.parentWidget()
        if self._within:
            self._within.installEventFilter(self)
        self.updateGeometry()

    def sizeHint(self) -> QSize:
        height = self._content.heightForWidth(self.width())
        if self._share and self._within:
            height = min(height, round(self._share * self._within.height()))
        return QSize(200, max(height, self.minimumSizeHint().height()))

    def minimumSizeHint(self) -> QSize:
        return QSize(120, self.fontMetrics().lineSpacing())

    def event(self, event: QEvent) -> bool:
        if event.type() in (QEvent.Type.Resize, QEvent.Type.LayoutRequest):
            self.updateGeometry()
        return super().event(event)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Resize:
            self.updateGeometry()
        return super().eventFilter(watched, event)
