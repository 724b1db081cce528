"""A and B as pictures, and their singular values."""

import numpy as np
from numpy.typing import NDArray
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QHBoxLayout, QWidget

from deblur_app.files.picture import Picture
from deblur_app.gui.experiment.state import ExperimentState
from deblur_app.gui.model.camera import Camera
from deblur_app.gui.model.jobs import Lane, once
from deblur_app.gui.model.layers import Layer, render
from deblur_app.gui.widgets.canvas import Canvas
from deblur_app.gui.widgets.parts import column, label
from deblur_app.gui.widgets.plot import Plot
from deblur_app.pipeline.classroom.curves import COLOURS, Chart, Line
from deblur_app.pipeline.classroom.problem import Problem

_CORNER = 32
_ZERO = 1e-10  # of the largest singular value
_ROLES = {"A": "A blurs down", "B": "B blurs across"}


class Matrices(QWidget):
    def __init__(self, state: ExperimentState) -> None:
        super().__init__()
        self._state = state
        self._problem: Problem | None = None
        self._lane = Lane(self)
        self._lane.finished.connect(self._show)
        self._lane.failed.connect(state.failed)
        self.canvases = [Canvas(Camera(self), f"Matrix {name}", leads=True) for name in _ROLES]
        self.plot = Plot("Singular values")
        self._notes = [label() for _ in _ROLES]
        layout = QHBoxLayout(self)
        for canvas, note, colour in zip(self.canvases, self._notes, COLOURS, strict=False):
            note.setStyleSheet(f"border: none; border-left: 4px solid {colour}; padding-left: 2px")
            layout.addWidget(part := column(canvas, note), 1)
            part.layout().setStretchFactor(canvas, 1)  # type: ignore[union-attr]
        layout.addWidget(self.plot, 2)

    def showEvent(self, event: QShowEvent) -> None:
        self.refresh()

    def refresh(self) -> None:
        problem = self._state.scene.problem if self._state.scene else None
        if problem and problem is not self._problem and self.isVisible():
            self._problem = problem
            self._lane.start(once(_examine, problem))

    def _show(self, findings: list[tuple[Layer, NDArray]]) -> None:
        lines = []
        for index, (role, (layer, values)) in enumerate(
            zip(_ROLES.values(), findings, strict=True)
        ):
            canvas, n = self.canvases[index], len(values)
            canvas.camera.look_at(layer.levels[0].shape)
            canvas.display([layer], "corner" if len(layer.levels[0]) < n else "")
            nonzero = values[values > _ZERO * values[0]]
            verdict = f"Condition number {values[0] / nonzero[-1]:,.1f}"
            if len(nonzero) < n:
                verdict = f"Singular: rank {len(nonzero)}"
            self._notes[index].setText(f"{role}; {n}×{n}\n{verdict}")
            lines.append(Line(range(1, len(nonzero) + 1), nonzero.tolist(), COLOURS[index]))
        self.plot.display(Chart(lines, "Largest first", "Singular value", logarithmic=True))


def _examine(problem: Problem) -> list[tuple[Layer, NDArray]]:
    findings = []
    for matrix, values in zip((problem.A, problem.B), problem.singular_values, strict=True):
        side = max(_CORNER, 4 * matrix[:1].nnz)
        corner = np.abs(matrix[:side, :side].toarray()).astype(np.float32)
        findings.append((render(Picture(corner, white=float(corner.max()))), values))
    return findings
