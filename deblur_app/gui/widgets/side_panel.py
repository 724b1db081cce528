"""The scrolling column of controls at the right of a mode, over a footer that stays in view."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QScrollArea, QWidget

from deblur_app.gui.widgets.parts import STRETCH, column, hold_width, stack


class SidePanel(QWidget):
    def fill(self, controls: list[QWidget], footer: list[QWidget]) -> None:
        self.scroller = QScrollArea(widgetResizable=True)
        self.scroller.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.scroller.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.scroller.setWidget(column(*controls, STRETCH, margin=12, name="panel"))
        foot = column(*footer, margin=12, name="bar")
        stack(self, self.scroller, foot, spacing=0, grow=self.scroller)
        hold_width(self, "n" * 36, 30)
