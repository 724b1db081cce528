"""Two unknowns: each equation as a line, and the runs as paths towards where the lines cross."""

from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike, NDArray
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent, QPen
from PySide6.QtWidgets import QWidget

from deblur_app.gui.experiment.state import ExperimentState
from deblur_app.gui.look import theme
from deblur_app.gui.widgets.canvas import MARK_COLOUR
from deblur_app.pipeline.classroom import plane
from deblur_app.pipeline.classroom.curves import colours_of
from deblur_app.pipeline.classroom.problem import TWO_PIXELS
from deblur_app.pipeline.classroom.race import TrialRun

_NUMBERED_GAP = 1.4  # in heights of a letter: closer corners go unnumbered
_CLOSE_UP_SHARE = 0.36  # of the width
_MARGIN = 8


class _Projection:
    """It fits a box of the plane into a rectangle, at one scale, so that right angles look it."""

    def __init__(self, box: plane.Box, room: QRectF, fill: float = 1.0) -> None:
        self.box, self.room = box, room
        self.scale = fill * float(min([room.width(), room.height()] / np.ptp(box, axis=0)))

    def __call__(self, x: ArrayLike) -> QPointF:
        across, up = (np.asarray(x) - self.box.mean(axis=0)) * self.scale
        return self.room.center() + QPointF(across, -up)


class Plane(QWidget):
    def __init__(self, state: ExperimentState) -> None:
        super().__init__()
        self._state = state
        self.lines: NDArray = np.zeros((0, 3))
        self.paths: dict[TrialRun, NDArray] = {}
        """Each run's path up to the cursor."""
        self.close_up: plane.Box | None = None
        self._whole: dict[TrialRun, NDArray] = {}
        self._colours: dict[TrialRun, str] = {}
        self._used = range(0)
        self.setAccessibleName("The plane of the two unknowns")
        self.setMinimumSize(200, 80)

    def refresh(self) -> None:
        state, scene, chosen = self._state, self._state.scene, self._state.selected
        self.lines, self.paths, self._used, self.close_up = np.zeros((0, 3)), {}, range(0), None
        if scene and scene.problem.damage == state.setup.damage:
            problem, self._colours = scene.problem, colours_of(state.runs)
            self.lines = plane.lines_of(problem, chosen.trial if chosen else state.setup.trial)
            runs = [run for run in state.runs if run.damage == problem.damage and run.points]
            self._whole = {
                run: self._whole[run] if run in self._whole else plane.path_of(problem, run.trial)
                for run in runs
            }
            for run in sorted(runs, key=lambda run: run is chosen):
                steps = run.point_at(state.cursor, state.axis).iteration
                self.paths[run] = self._whole[run][: steps + 1]
            if chosen and chosen in self.paths:
                view = plane.whole_view(self._whole.values())
                self.close_up = plane.close_up(self.paths[chosen], view)
            if chosen and (moment := state.moment(chosen)) and moment.blocks:
                self._used = range(*moment.blocks[0][1].indices(2))
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(theme.current().canvas))
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            if not len(self.lines):
                return
            side = self._paint_equations(painter)
            room = QRectF(0, 0, side.left() - _MARGIN, self.height())
            whole = _Projection(plane.whole_view(self._whole.values()), room, 0.9)
            self._paint_view(painter, whole)
            if self.close_up is not None and side.height() > 3 * _MARGIN:
                self._paint_view(painter, _Projection(self.close_up, side))
                painter.setClipping(False)
                painter.setBrush(Qt.BrushStyle.NoBrush)
                self._pen(painter, theme.current().quiet)
                painter.drawRect(side)
                marked = QRectF(whole(self.close_up[0]), whole(self.close_up[1])).normalized()
                painter.drawRect(marked)
                self._pen(painter, theme.current().faint)
                painter.drawLine(marked.topRight(), side.topLeft())
                painter.drawLine(marked.bottomRight(), side.bottomLeft())

    def _pen(self, painter: QPainter, colour: str, width: float = 1) -> None:
        painter.setPen(QPen(QColor(colour), width * theme.thickness()))

    def _line_pen(self, painter: QPainter, index: int) -> None:
        used = index in self._used
        self._pen(painter, MARK_COLOUR if used else theme.current().quiet, 3 if used else 1.5)

    def _paint_equations(self, painter: QPainter) -> QRectF:
        """Paints them in the top right corner, and returns the room that is left under them."""
        metrics, texts = self.fontMetrics(), plane.equations(self.lines)
        widest = max(map(metrics.horizontalAdvance, texts))
        for index, text in enumerate(texts):
            corner = QPointF(self.width() - widest - _MARGIN, (index + 1.2) * metrics.height())
            swatch = corner - QPointF(6, metrics.height() / 4)
            self._line_pen(painter, index)
            painter.drawLine(swatch, swatch - QPointF(16, 0))
            self._pen(painter, theme.current().text)
            painter.drawText(corner, text)
        width, top = max(widest + 22, _CLOSE_UP_SHARE * self.width()), 2.8 * metrics.height()
        return QRectF(self.width() - width - _MARGIN, top, width, self.height() - top - _MARGIN)

    def _paint_view(self, painter: QPainter, at: _Projection) -> None:
        painter.setClipRect(at.room)
        if at.box is not self.close_up:
            self._paint_axes(painter, at)
        for index, line in enumerate(self.lines):
            self._line_pen(painter, index)
            painter.drawLine(*map(at, plane.segment(line, at.box)))
        for run, path in self.paths.items():
            self._paint_path(painter, at, run, path)
        place, radius = at(TWO_PIXELS), 6 * theme.thickness()
        self._pen(painter, theme.current().text, 1.5)
        painter.setBrush(Qt.BrushStyle.NoBrush)
        painter.drawEllipse(place, radius, radius)
        left = self.fontMetrics().horizontalAdvance("original") + radius
        painter.drawText(place + QPointF(-left, radius + self.fontMetrics().ascent()), "original")

    def _paint_axes(self, painter: QPainter, at: _Projection) -> None:
        origin, letter, room = at((0, 0)), self.fontMetrics().height(), at.room
        self._pen(painter, theme.current().faint)
        painter.drawLine(QLineF(0, origin.y(), room.right(), origin.y()))
        painter.drawLine(QLineF(origin.x(), 0, origin.x(), room.bottom()))
        self._pen(painter, theme.current().quiet)
        painter.drawText(QPointF(room.right() - 1.5 * letter, origin.y() + letter), "x₁")
        painter.drawText(QPointF(origin.x() + 0.3 * letter, letter), "x₂")

    def _paint_path(self, painter: QPainter, at: _Projection, run: TrialRun, path: NDArray) -> None:
        colour, chosen = self._colours[run], run is self._state.selected
        corners, radius = [at(x) for x in path], (3 if chosen else 2) * theme.thickness()
        self._pen(painter, colour, 1.25 if chosen else 1)
        for start, end in pairwise(corners):
            if QRectF(start, end).normalized().adjusted(-1, -1, 1, 1).intersects(at.room):
                painter.drawLine(start, end)
        painter.setBrush(QColor(colour))
        # Only corners that stand apart get a dot, or a fine zigzag would become a blob.
        letter = self.fontMetrics().height()
        for step in plane.numbered(path, _NUMBERED_GAP * letter / at.scale, at.box):
            painter.drawEllipse(corners[step], radius, radius)
            if chosen:
                painter.drawText(corners[step] + QPointF(radius + 2, -radius - 2), str(step))
