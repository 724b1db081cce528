"""A and B as pictures, and their singular values."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from PySide6.QtWidgets import QHBoxLayout, QWidget

from deblur_app.files.picture import Picture
from deblur_app.gui.experiment.state import ExperimentState
from deblur_app.gui.model.camera import Camera
from deblur_app.gui.model.jobs import Lane, once
from deblur_app.gui.model.layers import render
from deblur_app.gui.widgets.canvas import Canvas
from deblur_app.gui.widgets.parts import column, label
from deblur_app.gui.widgets.plot import Plot
from deblur_app.pipeline.classroom.curves import Chart, Line
from deblur_app.pipeline.classroom.problem import ImagingProblem

_CORNER = 32
_ZERO = 1e-10  # of the largest singular value
_ROLES = {"A": "A is uniform, and blurs down", "B": "B is Gaussian, and blurs across"}
_COLOURS = ("#cc3311", "#33bbee")  # of no method
_WORKING = "Working out the singular values…"


class Matrices(QWidget):
    def __init__(self, state: ExperimentState) -> None:
        super().__init__()
        self._state = state
        self._problem: ImagingProblem | None = None
        self._lane = Lane(self)  # not one of the state's, which Stop would leave with no plot
        self._lane.finished.connect(self._show)
        self._lane.failed.connect(state.failed)
        self.canvases = [Canvas(Camera(self), f"Matrix {name}", leads=True) for name in _ROLES]
        self.plot = Plot("Singular values", _WORKING)
        self.notes = [label(wrap=True) for _ in _ROLES]
        layout = QHBoxLayout(self)
        for canvas, note, colour in zip(self.canvases, self.notes, _COLOURS, strict=True):
            note.setStyleSheet(f"border: none; border-left: 4px solid {colour}; padding-left: 2px")
            canvas.setMinimumSize(40, 20)
            layout.addWidget(part := column(canvas, note), 2)
            part.layout().setStretchFactor(canvas, 1)  # type: ignore[union-attr]
        layout.addWidget(self.plot, 3)

    def refresh(self) -> None:
        problem = self._state.scene.problem if self._state.scene else None
        if self._state.view != "matrices" or problem is self._problem:
            return
        self._problem = problem
        self.plot.display(Chart())
        for index, (canvas, role) in enumerate(zip(self.canvases, _ROLES.values(), strict=True)):
            canvas.display([], "")
            self.notes[index].setText(f"{role}\n…")
            if problem:
                matrix = (problem.A, problem.B)[index]
                corner = _corner(matrix)
                canvas.camera.look_at(corner.shape)
                canvas.display([render(corner)], "corner" if corner.shape != matrix.shape else "")
        if problem:
            self._lane.start(once(lambda: problem.singular_values), _WORKING)
        else:
            self._lane.cancel()

    def _show(self, both: tuple[NDArray, NDArray]) -> None:
        lines = []
        for index, (role, values) in enumerate(zip(_ROLES.values(), both, strict=True)):
            n, nonzero = len(values), values[values > _ZERO * values[0]]
            verdict = f"condition number {values[0] / nonzero[-1]:,.1f}"
            if len(nonzero) < n:
                verdict = f"singular: rank {len(nonzero)}"
            self.notes[index].setText(f"{role}\n{n}×{n}, {verdict}")
            lines.append(Line(range(1, len(nonzero) + 1), nonzero.tolist(), _COLOURS[index]))
        self.plot.display(Chart(lines, "Largest first", "Singular value", logarithmic=True))


def _corner(matrix: Any) -> Picture:
    side = max(_CORNER, 4 * matrix[:1].nnz)
    corner = np.abs(matrix[:side, :side].toarray()).astype(np.float32)
    return Picture(corner, white=float(corner.max()))
