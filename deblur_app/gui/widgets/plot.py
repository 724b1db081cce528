"""Live curves. pyqtgraph is slow to import, so it is loaded when a plot is first seen."""

import time
from typing import Any

import numpy as np
from PySide6.QtCore import QEvent, Qt, QTimer
from PySide6.QtGui import QBrush, QColor, QShowEvent
from PySide6.QtWidgets import QVBoxLayout, QWidget

from deblur_app.gui.look import theme
from deblur_app.gui.widgets.parts import label
from deblur_app.pipeline.classroom.curves import Chart

_REDRAW_SECONDS = 0.45  # a plot takes longer to draw than the picture does


class Plot(QWidget):
    def __init__(self, name: str, placeholder: str = "") -> None:
        super().__init__()
        self.chart = Chart()
        self._view: Any = None
        self._curves: list[Any] = []
        self._dressed_for: object = None
        self._next_draw = 0.0
        self._soon = QTimer(self, singleShot=True)
        self._soon.timeout.connect(self._draw)
        self.setAccessibleName(name)
        self.setMinimumSize(160, 130)
        self._layout = QVBoxLayout(self)
        self._layout.setContentsMargins(0, 0, 0, 0)
        self._placeholder = label(placeholder, "quiet")
        self._placeholder.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self._layout.addWidget(self._placeholder)

    def display(self, chart: Chart) -> None:
        if chart != self.chart:
            self.chart = chart
            if not self._soon.isActive():
                self._soon.start(max(0, round(1000 * (self._next_draw - time.monotonic()))))

    def showEvent(self, event: QShowEvent) -> None:
        self._soon.start(0)

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.StyleChange:
            self._soon.start(0)

    def _build(self) -> None:
        import pyqtgraph as pg

        self._view = pg.PlotWidget(enableMenu=False)
        self._view.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self._view.setAcceptDrops(False)
        self._view.setMouseEnabled(False, False)
        self._view.hideButtons()
        self._view.showGrid(y=True, alpha=0.15)
        self._view.getPlotItem().setContentsMargins(4, 10, 14, 4)
        # Placed by hand, in the view's units, on a linear and a logarithmic axis alike.
        self._level = pg.InfiniteLine(angle=0, label=" ", labelOpts={"position": 1})
        self._view.getViewBox().addItem(self._level)
        self._layout.addWidget(self._view)

    def _dress(self) -> None:
        chart, colours = self.chart, theme.current()
        self._view.setBackground(colours.panel)
        for curve in self._curves:
            curve.clear()
        self._view.setYRange(0, 1)  # the old range would be read as powers of ten
        self._view.setLogMode(y=chart.logarithmic)
        self._view.enableAutoRange(axis="y")
        for side, text in (("bottom", chart.x_label), ("left", chart.y_label)):
            axis = self._view.getAxis(side)
            axis.enableAutoSIPrefix(False)
            axis.setStyle(maxTickLevel=1)
            axis.setPen(colours.faint)
            axis.setTextPen(colours.quiet)
            axis.setLabel(text, color=colours.quiet)
        self._level.setPen(colours.quiet, style=Qt.PenStyle.DashLine)
        self._level.label.setColor(colours.quiet)
        self._level.label.anchors = [(1, 0.5), (1, 0.5)]
        self._level.label.fill = QBrush(QColor(colours.panel))

    def _draw(self) -> None:
        if not self.isVisible():
            return
        if self._view is None:
            self._build()
        chart, self._next_draw = self.chart, time.monotonic() + _REDRAW_SECONDS
        outfit = (theme.current(), chart.x_label, chart.y_label, chart.logarithmic)
        if outfit != self._dressed_for:
            self._dressed_for = outfit
            self._dress()
        has_points = any(len(line.x) for line in chart.lines)
        self._view.setVisible(has_points)
        self._placeholder.setVisible(not has_points)
        self._level.setVisible(chart.level is not None)
        if chart.level:
            value, text = chart.level
            self._level.setValue(np.log10(max(value, 1e-12)) if chart.logarithmic else value)
            self._level.label.setFormat(text)
        reach = max((line.x[-1] for line in chart.lines if len(line.x)), default=0)
        reach = max(reach, 20 if chart.counted else 0.01)
        self._view.setXRange(0, reach * (1.12 if chart.level else 1), padding=0.02)  # for its name
        while len(self._curves) < len(chart.lines):
            self._curves.append(self._view.plot(antialias=True, connect="finite"))
        for curve in self._curves[len(chart.lines) :]:
            curve.clear()
        for curve, line in zip(self._curves, chart.lines, strict=False):
            style = Qt.PenStyle.DashLine if line.dashed else Qt.PenStyle.SolidLine
            pen = {"color": line.colour, "width": 2 * self.devicePixelRatioF(), "style": style}
            x, y = np.array(line.x, float), np.array(line.y, float)
            dot = "o" if len(x) == 1 else None  # one step is no line yet
            curve.setData(x, y, pen=pen, symbol=dot, symbolBrush=line.colour, symbolSize=6)
        self._view.getViewBox().updateAutoRange()  # now, or it would paint twice
