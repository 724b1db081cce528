"""Two unknowns: each equation as a line, and the runs as paths towards where the lines cross."""

import numpy as np
from numpy.typing import NDArray
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent, QPen
from PySide6.QtWidgets import QWidget

from deblur_app.gui.experiment.state import ExperimentState
from deblur_app.gui.look import theme
from deblur_app.gui.widgets.canvas import MARK_COLOUR
from deblur_app.pipeline.classroom.curves import COLOURS
from deblur_app.pipeline.classroom.explanation import lines_of, path_of
from deblur_app.pipeline.classroom.problem import TWO_PIXELS
from deblur_app.pipeline.classroom.race import Run

_LEAST_VIEW = np.array([[-0.05, -0.08], [1.1, 0.6]])
_NUMBERED_GAP = 1.3  # in heights of a letter: closer corners go unnumbered


class Plane(QWidget):
    def __init__(self, state: ExperimentState) -> None:
        super().__init__()
        self._state = state
        self.lines: NDArray = np.zeros((0, 3))
        self.paths: dict[Run, NDArray] = {}
        """Up to the cursor."""
        self._whole: dict[Run, NDArray] = {}
        self._used = range(0)
        self.setAccessibleName("The plane of the two unknowns")
        self.setMinimumSize(200, 100)

    def refresh(self) -> None:
        state, scene, chosen = self._state, self._state.scene, self._state.selected
        self.lines, self.paths, self._used = np.zeros((0, 3)), {}, range(0)
        if scene and scene.problem.damage == state.setup.damage:
            problem = scene.problem
            self.lines = lines_of(problem, chosen.trial if chosen else state.setup.trial)
            runs = [run for run in state.runs if run.damage == problem.damage and run.points]
            self._whole = {
                run: self._whole[run] if run in self._whole else path_of(problem, run.trial)
                for run in runs
            }
            for run in sorted(runs, key=lambda run: run is chosen):
                steps = run.point_at(state.cursor, state.axis).iteration
                self.paths[run] = self._whole[run][: steps + 1]
            if chosen and (moment := state.moment(chosen)):
                self._used = range(*moment.blocks[0][1].indices(2))
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(theme.current().canvas))
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            self._fit()
            self._paint_axes(painter)
            for index, line in enumerate(self.lines):
                self._paint_line(painter, index, line)
            for run, path in self.paths.items():
                self._paint_path(painter, run, path)
            self._paint_original(painter)

    def _fit(self) -> None:
        """One scale for both axes, so that a right angle looks like one."""
        corners = np.concatenate([_LEAST_VIEW, *self._whole.values()]).clip(-3, 3)
        low, high = corners.min(axis=0), corners.max(axis=0)
        self._middle = (low + high) / 2
        self._scale = 0.9 * float((np.array([self.width(), self.height()]) / (high - low)).min())

    def _at(self, x: NDArray | tuple[float, float]) -> QPointF:
        across, up = (np.asarray(x) - self._middle) * self._scale
        return QRectF(self.rect()).center() + QPointF(across, -up)

    def _pen(self, painter: QPainter, colour: str, width: float = 1) -> None:
        painter.setPen(QPen(QColor(colour), width * theme.thickness()))

    def _paint_axes(self, painter: QPainter) -> None:
        origin, letter = self._at((0, 0)), self.fontMetrics().height()
        self._pen(painter, theme.current().faint)
        painter.drawLine(QLineF(0, origin.y(), self.width(), origin.y()))
        painter.drawLine(QLineF(origin.x(), 0, origin.x(), self.height()))
        self._pen(painter, theme.current().quiet)
        painter.drawText(QPointF(self.width() - 1.5 * letter, origin.y() + letter), "x₁")
        painter.drawText(QPointF(origin.x() - 1.2 * letter, letter), "x₂")

    def _paint_line(self, painter: QPainter, index: int, line: NDArray) -> None:
        normal, used = line[:2], index in self._used
        foot, along = normal * line[2] / (normal @ normal), np.array([-normal[1], normal[0]])
        along *= 10 / np.linalg.norm(along)
        self._pen(painter, MARK_COLOUR if used else theme.current().quiet, 3 if used else 1.5)
        painter.drawLine(self._at(foot - along), self._at(foot + along))
        a, b, c = line
        metrics, text = self.fontMetrics(), f"{a:.2g} x₁ + {b:.2g} x₂ = {c:.2g}"
        corner = QPointF(
            self.width() - metrics.horizontalAdvance(text) - 8, (index + 1.2) * metrics.height()
        )
        swatch = corner - QPointF(6, metrics.height() / 4)
        painter.drawLine(swatch, swatch - QPointF(16, 0))
        self._pen(painter, theme.current().text)
        painter.drawText(corner, text)

    def _paint_path(self, painter: QPainter, run: Run, path: NDArray) -> None:
        colour, chosen = COLOURS[run.trial.method], run is self._state.selected
        corners, radius = [self._at(x) for x in path], (3 if chosen else 2) * theme.thickness()
        self._pen(painter, colour, 2 if chosen else 1)
        painter.drawPolyline(corners)
        painter.setBrush(QColor(colour))
        numbered: list[QPointF] = []
        gap = _NUMBERED_GAP * self.fontMetrics().height()
        for step, corner in enumerate(corners):
            painter.drawEllipse(corner, radius, radius)
            if chosen and all(QLineF(corner, other).length() > gap for other in numbered):
                numbered.append(corner)
                painter.drawText(corner + QPointF(radius + 2, -radius - 2), str(step))

    def _paint_original(self, painter: QPainter) -> None:
        place, radius = self._at(TWO_PIXELS), 6 * theme.thickness()
        self._pen(painter, theme.current().text, 1.5)
        painter.setBrush(Qt.BrushStyle.NoBrush)
        painter.drawEllipse(place, radius, radius)
        painter.drawText(place + QPointF(2 * radius, radius / 2), "original")
