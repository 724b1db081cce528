"""One step: its formula and numbers, over the parts of A, X, B and C that it used."""

import math
from typing import Any

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QBoxLayout, QWidget

from deblur_app.files.picture import Picture
from deblur_app.gui.experiment.gallery import Gallery, Thumbnail
from deblur_app.gui.experiment.plane import Plane
from deblur_app.gui.experiment.prose import Prose
from deblur_app.gui.experiment.state import ExperimentState, ProblemLayers
from deblur_app.gui.model.camera import Camera
from deblur_app.gui.model.layers import Layer, render
from deblur_app.gui.widgets.canvas import Canvas
from deblur_app.gui.widgets.parts import STRETCH, column, label
from deblur_app.pipeline.classroom.explanation import Explanation, explain
from deblur_app.pipeline.classroom.problem import magnitude_picture
from deblur_app.pipeline.classroom.race import Moment, TrialRun

_TITLES = {"A": "A", "X": "× X", "B": "× B", "C": "= C", "Change": "Change"}
_SHARE_FOR_WORDS = 0.5
_MATRIX_CELLS = 80  # so few that a narrow band still shows


class StepView(QWidget):
    def __init__(self, state: ExperimentState) -> None:
        super().__init__()
        self._state = state
        self._shown: tuple[ProblemLayers | None, TrialRun | None, Moment | None] | None = None
        self.title = label(role="title", wrap=True)
        self.formula, self.values = label(role="formula", wrap=True), label(wrap=True)
        for text in (self.formula, self.values):
            text.setTextFormat(Qt.TextFormat.RichText)
        self.canvases = {name: Thumbnail(Camera(self), name, leads=True) for name in _TITLES}
        self._equation = Gallery(self.canvases["X"].camera, most_rows=1)
        for canvas in self.canvases.values():
            canvas.tints_marks = True
            canvas.setParent(self._equation)
        self._equation.place(list(self.canvases.values()))
        self.plane = Plane(state)
        words = column(self.title, self.formula, self.values, STRETCH, margin=8)
        words.layout().setSpacing(2)  # type: ignore[union-attr]
        self._words = Prose(words)
        self._layout = QBoxLayout(QBoxLayout.Direction.TopToBottom, self)
        self._layout.setContentsMargins(0, 0, 0, 0)
        self._layout.setSpacing(0)
        for part in (self._words, self._equation, self.plane):
            self._layout.addWidget(part, 3)

    def refresh(self) -> None:
        state, run = self._state, self._state.selected
        flat = state.setup.damage.two_pixels
        direction = QBoxLayout.Direction
        self._layout.setDirection(direction.RightToLeft if flat else direction.TopToBottom)
        self._layout.setStretchFactor(self._words, 2 if flat else 0)
        self._words.limit_to(None if flat else _SHARE_FOR_WORDS)
        self._equation.setVisible(not flat)
        self.plane.setVisible(flat)
        if flat:
            self.plane.refresh()
        scene = (
            state.scene
            if state.scene and state.scene.problem.damage == state.setup.damage
            else None
        )
        moment = state.moment(run) if scene and run else None
        if scene and run and moment and moment.before is not None:
            self.title.setText(f"Step {moment.point.iteration} of {state.name_of(run)}")
            if (scene, run, moment) != self._shown:
                self._show(scene, run, moment)
            self._shown = scene, run, moment
        elif self._shown and self._shown[:2] == (scene, run) and self._shown[2] and state.busy:
            return  # the step on show stays, under its own number, until the next is ready
        else:
            self._shown = scene, run, None
            self._show_no_step(scene, waiting=bool(run) and state.busy)

    def _show(self, scene: ProblemLayers, run: TrialRun, moment: Moment) -> None:
        problem = scene.problem
        told: Explanation = explain(problem, run.trial, moment)
        narrow = problem.damage.two_pixels  # the words stand beside the plane
        self.formula.setText(("<br>" if narrow else ", &nbsp; ").join(told.formulas))
        self.values.setText((".<br>" if narrow else ". ").join(told.values) + ".")
        (height, width), system = problem.shape, run.trial.system(problem)
        changed = [told.changed] if told.changed else []
        size, white = magnitude_picture(told.change)
        rows = [(I, slice(0, height)) for I, _ in moment.blocks]
        columns = [(slice(0, width), J) for _, J in moment.blocks]
        for name, layer, detail, marks in (
            ("A", _matrix_layer(system.A), "rows I" if rows else "", rows),
            ("X", render(problem.picture(moment.planes)), "what changed", changed),
            ("B", _matrix_layer(system.B), "columns J" if columns else "", columns),
            ("C", scene.blurred, "the block" if rows else "", moment.blocks),
            ("Change", render(size), f"white is {100 * white:g} %", []),
        ):
            caption = f"{_TITLES[name]}\n{detail}".rstrip()
            self._look(name, height, width).display([layer], caption, marks)

    def _show_no_step(self, scene: ProblemLayers | None, waiting: bool) -> None:
        self.title.setText("Working it out…" if waiting else "Press Step (F7) to take one step")
        self.formula.setText("A X B = C")
        self.values.setText(
            "Each step draws some rows I of A and some columns J of B, and moves X to fit the "
            "block of C where they meet."
        )
        layers = {}
        if scene:
            A, B = _matrix_layer(scene.problem.A), _matrix_layer(scene.problem.B)
            layers = {"A": A, "X": scene.original, "B": B, "C": scene.blurred}
        for name, canvas in self.canvases.items():
            if scene and name in layers:
                self._look(name, *scene.problem.shape).display([layers[name]], _TITLES[name])
            else:
                canvas.display([], "")

    def _look(self, name: str, height: int, width: int) -> Canvas:
        shape = {"A": (height, height), "B": (width, width)}.get(name, (height, width))
        self.canvases[name].camera.look_at(shape)
        return self.canvases[name]


def _matrix_layer(matrix: Any) -> Layer:
    """The largest entry of each cell."""
    entries, cell = matrix.tocoo(), math.ceil(matrix.shape[0] / _MATRIX_CELLS)
    cells = np.zeros([math.ceil(side / cell) for side in matrix.shape], np.float32)
    np.maximum.at(cells, (entries.row // cell, entries.col // cell), entries.data)
    return render(Picture(cells, white=float(cells.max())), scale=cell)
