"""A titled group of controls that folds away."""

from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import QScrollArea, QWidget
from superqt import QCollapsible

from deblur_app.gui.look import icons
from deblur_app.gui.widgets.parts import explained

_ANY_HEIGHT = (1 << 24) - 1


class Section(QCollapsible):
    def __init__(self, title: str, tip: str, body: QWidget) -> None:
        super().__init__(title)
        self.setDuration(0)
        self.addWidget(body)
        body.removeEventFilter(self)  # it would hold the height to what the body once needed
        for layout in (self.layout(), self.content().layout()):
            assert layout is not None
            layout.setContentsMargins(0, 0, 0, 0)
        self.toggle = explained(self.toggleButton(), title, tip)
        self.toggle.setStyleSheet("")
        self.toggle.setProperty("role", "section")
        self.toggle.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.toggled.connect(self._unfold)
        self.toggle.clicked.connect(lambda: QTimer.singleShot(30, self, self._scroll_into_view))
        self._unfold(False)

    def _unfold(self, unfolded: bool) -> None:
        self.content().setVisible(unfolded)  # or Tab would visit what is folded away
        self.content().setMaximumHeight(_ANY_HEIGHT)
        icons.assign(self.toggle, "unfolded" if unfolded else "folded")

    def _scroll_into_view(self) -> None:
        area = self.parentWidget()
        while area and not isinstance(area, QScrollArea):
            area = area.parentWidget()
        if isinstance(area, QScrollArea):
            area.ensureWidgetVisible(self, 0, 12)
