"""Live curves. pyqtgraph is slow to import, so it is loaded when a plot is first seen."""

import math
import time
from typing import Any

import numpy as np
from PySide6.QtCore import QEvent, QPointF, QSize, Qt, QTimer, Signal
from PySide6.QtGui import QBrush, QColor, QIcon, QPainter, QPixmap, QShowEvent
from PySide6.QtWidgets import QVBoxLayout, QWidget

from deblur_app.gui.look import theme
from deblur_app.gui.widgets.parts import label
from deblur_app.pipeline.classroom.curves import MARKERS, Chart

_REDRAW_SECONDS = 0.45  # a plot takes longer to draw than the picture does
_LINES_A_LABEL = 1.5
SWATCH_SIZE = QSize(22, 12)
_SYMBOLS = dict(zip(MARKERS, (None, "o", "s", "t1", "d", "x", "star", "+"), strict=True))


class Plot(QWidget):
    spanned = Signal(int, int)
    """Where the lines begin and end, in the widget's own x."""

    def __init__(self, name: str, placeholder: str = "") -> None:
        super().__init__()
        self.chart = Chart()
        self._view: Any = None
        self._curves: list[Any] = []
        self._markers: list[Any] = []
        self._place: float | None = None
        self._reach = 0.0
        self._dressed_for: object = None
        self._next_draw = 0.0
        self._soon = QTimer(self, singleShot=True)
        self._soon.timeout.connect(self._draw)
        self.setAccessibleName(name)
        self.setMinimumSize(160, 110)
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

    def mark(self, place: float | None) -> None:
        """Stand a line at this x, or nowhere."""
        self._place = place
        if self._view is not None:
            self._cursor.setVisible(place is not None)
            self._cursor.setValue(place or 0)

    def showEvent(self, event: QShowEvent) -> None:
        self._soon.start(0)

    def changeEvent(self, event: QEvent) -> None:
        if event.type() in (QEvent.Type.StyleChange, QEvent.Type.FontChange):
            self._soon.start(0)

    def _build(self) -> None:
        import pyqtgraph as pg

        plot = self

        class Axis(pg.AxisItem):
            def updateAutoSIPrefix(self) -> None:
                """Even when turned off, it would rescale the numbers, and not say so."""

            def logTickValues(self, low: float, high: float, size: float, _: Any) -> list[Any]:
                """pyqtgraph's own would label 1 to 9 of each decade, however little room it has."""
                room = size / (_LINES_A_LABEL * plot.fontMetrics().height())
                return [(None, log_ticks(min(low, high), max(low, high), room))]

            def logTickStrings(self, values: list[float], *_: Any) -> list[str]:
                return [f"{10**value:.6g}" for value in values]

        axes = {side: Axis(side) for side in ("bottom", "left")}
        self._view = pg.PlotWidget(enableMenu=False, axisItems=axes)
        self._view.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self._view.setAcceptDrops(False)
        self._view.setMouseEnabled(False, False)
        self._view.hideButtons()
        self._view.showGrid(y=True, alpha=0.15)
        self._view.getPlotItem().setContentsMargins(4, 10, 14, 4)
        # Placed by hand, in the view's units, on a linear and a logarithmic axis alike.
        self._level = pg.InfiniteLine(angle=0, label=" ", labelOpts={"position": 1})
        self._view.getViewBox().addItem(self._level)
        self._cursor = pg.InfiniteLine(angle=90)
        self._view.getViewBox().addItem(self._cursor, ignoreBounds=True)
        self._view.getViewBox().sigResized.connect(self._report_span)
        self.mark(self._place)
        self._layout.addWidget(self._view)

    def _report_span(self) -> None:
        box = self._view.getViewBox()
        (low, high), room = box.viewRange()[0], box.sceneBoundingRect()
        ends = (room.left() + (x - low) / (high - low) * room.width() for x in (0, self._reach))
        self.spanned.emit(*map(round, ends))

    def _dress(self) -> None:
        chart, colours = self.chart, theme.current()
        self._view.setBackground(colours.panel)
        for curve in self._curves + self._markers:
            curve.clear()
        self._view.setYRange(0, 1)  # the old range would be read as powers of ten
        self._view.setLogMode(y=chart.logarithmic)
        self._view.enableAutoRange(axis="y")
        for side, text in (("bottom", chart.x_label), ("left", chart.y_label)):
            axis = self._view.getAxis(side)
            axis.enableAutoSIPrefix(False)
            axis.setStyle(maxTickLevel=1, tickFont=self.font())
            axis.label.setFont(self.font())
            axis.setPen(colours.faint)
            axis.setTextPen(colours.quiet)
            axis.setLabel(text, color=colours.quiet)
        self._cursor.setPen(colours.text, width=theme.thickness())
        self._level.setPen(colours.quiet, style=Qt.PenStyle.DotLine, width=theme.thickness())
        self._level.label.setFont(self.font())
        self._level.label.setColor(colours.quiet)
        self._level.label.anchors = [(1, 0.5), (1, 0.5)]
        self._level.label.fill = QBrush(QColor(colours.panel))

    def _draw(self) -> None:
        if not self.isVisible():
            return
        if self._view is None:
            self._build()
        chart, self._next_draw = self.chart, time.monotonic() + _REDRAW_SECONDS
        outfit = (theme.current(), self.font(), chart.x_label, chart.y_label, chart.logarithmic)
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
        self._reach = max((line.x[-1] for line in chart.lines if len(line.x)), default=0)
        reach = max(self._reach, 20 if chart.counted else 0.01)
        self._view.setXRange(0, reach * (1.12 if chart.level else 1), padding=0.02)  # for its name
        self._draw_lines()
        self._view.getViewBox().updateAutoRange()  # now, or it would paint twice
        self._report_span()

    def _draw_lines(self) -> None:
        lines, thick = self.chart.lines, theme.thickness()
        while len(self._curves) < len(lines):
            self._curves.append(self._view.plot(antialias=True, connect="finite"))
            self._markers.append(self._view.plot(pen=None, symbolPen=None))
        for unused in self._curves[len(lines) :] + self._markers[len(lines) :]:
            unused.clear()
        for curve, markers, line in zip(self._curves, self._markers, lines, strict=False):
            style = Qt.PenStyle.DashLine if line.dashed else Qt.PenStyle.SolidLine
            width = 2 * thick * self.devicePixelRatioF()
            x, y = np.array(line.x, float), np.array(line.y, float)
            curve.setData(x, y, pen={"color": line.colour, "width": width, "style": style})
            drawable = np.isfinite(y) & ((y > 0) | (not self.chart.logarithmic))
            marked = [index for index in line.marked() if drawable[index]]
            symbol = _SYMBOLS[line.marker] or "o"
            look = {"symbol": symbol, "symbolBrush": line.colour, "symbolSize": 4 + 6 * thick}
            markers.setData(x[marked], y[marked], **look)


def log_ticks(low: float, high: float, room: float) -> list[float]:
    """Round values between ``10**low`` and ``10**high``, as logarithms, of which ``room`` fit."""
    low, high, room = max(low, -300), min(high, 300), max(room, 2)
    if not high > low:
        return []
    gap, decades = (high - low) / room, np.arange(math.floor(low), math.ceil(high) + 1)
    if high - low < 1:  # within a decade, values are evenly spaced as on a linear axis
        least = 10**high - 10 ** (high - gap)
        steps = np.array([1, 2, 5, 10]) * 10.0 ** math.floor(math.log10(least or 1))
        step = steps[steps >= least][0]
        ticks = np.log10(step * np.arange(math.ceil(10**low / step), 10**high // step + 1))
    elif gap <= math.log10(3):
        leading = (1, 2, 5) if gap <= math.log10(2) else (1, 3)
        ticks = np.add.outer(decades, np.log10(leading)).ravel()
    else:
        ticks = decades[decades % math.ceil(gap) == 0]
    return [float(tick) for tick in ticks if low <= tick <= high]


def swatch(colour: str, marker: str) -> QIcon:
    """A piece of a line, for a legend."""
    from pyqtgraph.graphicsItems.ScatterPlotItem import Symbols

    pixmap = QPixmap(SWATCH_SIZE * 2)
    pixmap.fill(Qt.GlobalColor.transparent)
    with QPainter(pixmap) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.fillRect(0, pixmap.height() // 2 - 3, pixmap.width(), 6, QColor(colour))
        if marker:
            painter.translate(QPointF(pixmap.width(), pixmap.height()) / 2)
            painter.scale(pixmap.height(), pixmap.height())
            painter.fillPath(Symbols[_SYMBOLS[marker]], QColor(colour))
    icon = QIcon(pixmap)
    icon.addPixmap(pixmap, QIcon.Mode.Selected)
    return icon
