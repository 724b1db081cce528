"""Experiment mode, put together."""

from collections.abc import Generator
from contextlib import closing
from functools import partial
from pathlib import Path

from PySide6.QtGui import QGuiApplication
from PySide6.QtWidgets import QStackedWidget, QWidget

from deblur_app.errors import one_line
from deblur_app.gui.experiment.curves_view import CurvesView
from deblur_app.gui.experiment.matrices import Matrices
from deblur_app.gui.experiment.panel import ExperimentPanel
from deblur_app.gui.experiment.pictures import Pictures
from deblur_app.gui.experiment.state import ExperimentState
from deblur_app.gui.model.jobs import Activity, Job
from deblur_app.gui.model.preferences import Preferences
from deblur_app.gui.widgets.images import to_qimage
from deblur_app.gui.widgets.page import Menus, Page
from deblur_app.gui.widgets.parts import STRETCH, action, button, label, row, stack, tool
from deblur_app.pipeline.classroom.lessons import LESSONS
from deblur_app.pipeline.classroom.problem import Problem
from deblur_app.pipeline.classroom.race import Run
from deblur_app.pipeline.classroom.slides import write_animation, write_figure, write_table

_CURVE_KINDS = {"PNG": (".png",), "SVG": (".svg",), "CSV": (".csv",)}


class ExperimentPage(Page):
    title = "Experiment"

    def __init__(self, preferences: Preferences) -> None:
        self.state = state = ExperimentState()
        super().__init__(state, preferences)
        self._animator = state.new_lane()
        self._animator.finished.connect(self.banner.mention)
        self._make_actions()
        self.pictures = Pictures(state)
        self.pictures.hovered.connect(self._point)
        exports = button(self.export_curves, text="Curves…"), button(self.export_run, text="GIF…")
        self.curves = CurvesView(state, row(*exports, button(self.clear)))
        self.matrices = Matrices(state)
        self._drawer = QStackedWidget()
        self._drawer.addWidget(self.curves)
        self._drawer.addWidget(self.matrices)
        self.panel = ExperimentPanel(state, self.lessons, self.run, self.race)
        self._lesson_text = label(role="lesson", wrap=True)
        stack(stage := QWidget(), self._lesson_text, self.pictures, spacing=0, grow=self.pictures)
        self._toggles = [self.pictures.show_error, self.pictures.show_block, self.show_matrices]
        bar = row(
            *map(tool, self._toggles),
            STRETCH,
            *map(tool, self.transport),
            STRETCH,
            *self.zoom_controls(),
            margin=4,
            name="bar",
        )
        self.assemble(stage, bar, self._drawer, self.panel)
        self.restore_layout([460, 260])
        self.panel.lessons.toggle.setChecked(not preferences.flag("Experiment/lessons-folded"))
        self.panel.advanced.toggle.setChecked(preferences.flag("Experiment/advanced"))
        state.changed.connect(self.refresh)
        state.advanced.connect(self._show_progress)
        self.setFocusProxy(self.pictures.current)
        self.refresh()

    def menus(self) -> Menus:
        return {
            "File": [self.export_curves, self.export_run],
            "Edit": [self.clear],
            "View": [*self._toggles],
            "Run": [*self.lessons, None, self.race],
        }

    def copy(self) -> None:
        if layers := self.pictures.current.layers:
            QGuiApplication.clipboard().setImage(to_qimage(layers[-1].levels[0]))
        self.banner.mention("Copied the current picture." if layers else "Press Run first.")

    def save_layout(self) -> None:
        super().save_layout()
        self.preferences.set("Experiment/lessons-folded", not self.panel.lessons.toggle.isChecked())
        self.preferences.set("Experiment/advanced", self.panel.advanced.toggle.isChecked())

    def refresh(self) -> None:
        state = self.state
        self.panel.refresh()
        self.matrices.refresh()
        self.show_transport(state.document is not None)
        self.race.setEnabled(state.document is not None)
        self.clear.setEnabled(bool(state.runs))
        for entry, lesson in zip(self.lessons, LESSONS, strict=True):
            entry.setEnabled(state.document is not None)
            entry.setChecked(lesson is state.lesson)
        self._lesson_text.setText(state.lesson.text if state.lesson else "")
        self._lesson_text.setVisible(state.lesson is not None)
        self._drawer.setCurrentIndex(int(self.show_matrices.isChecked()))
        self._show_progress()

    def _make_actions(self) -> None:
        make, state = partial(action, self), self.state
        self.race = make(
            "Race &All Methods",
            "Run every method on this data",
            state.race_all,
            "Ctrl+Shift+R",
            "race",
        )
        self.lessons = [
            make(lesson.title, "Run this lesson", partial(state.teach, lesson), checkable=True)
            for lesson in LESSONS
        ]
        self.clear = make("C&lear", "Remove all the curves", state.clear, "Ctrl+L")
        self.export_curves = make(
            "&Export the Curves…",
            "Save the curves as PNG, SVG or CSV",
            self._export_curves,
            "Ctrl+S; Ctrl+E",
        )
        self.export_run = make(
            "Export the Run as a &GIF…",
            "Save the chosen run as an animation",
            self._export_run,
            "Ctrl+Shift+S",
        )
        self.show_matrices = make(
            "&Matrices",
            "Show A, B and their singular values in place of the curves",
            self.refresh,
            "Ctrl+4",
            checkable=True,
        )
        for starter in (self.run, self.race, *self.lessons):
            starter.triggered.connect(self._show_curves)

    def _show_curves(self) -> None:
        self.show_matrices.setChecked(False)
        self.refresh()

    def _show_progress(self) -> None:
        state = self.state
        self.pictures.refresh()
        self.curves.refresh()
        self.export_curves.setEnabled(any(run.points for run in state.runs))
        has_frames = bool(state.selected and state.selected.snapshots)
        self.export_run.setEnabled(has_frames and not self._animator.busy)

    def _point(self, place: tuple[int, int] | None) -> None:
        pictures = self.pictures
        stacks = {
            name: getattr(pictures, name).layers for name in ("original", "blurred", "current")
        }
        self.point_at(place, 255, **stacks)

    def _export_curves(self) -> None:
        state = self.state
        if path := self.ask_where("Export the curves", _CURVE_KINDS, "_curves.png"):
            if path.suffix.lower() == ".csv":
                write = partial(write_table, path, list(state.runs))
            else:
                write = partial(write_figure, path, state.chart())
            state.save(path, write, lambda _: setattr(state, "exported", True))

    def _export_run(self) -> None:
        scene, run = self.state.scene, self.state.selected
        if (
            scene
            and run
            and (path := self.ask_where("Export the run", {"GIF": (".gif",)}, "_run.gif"))
        ):
            self._animator.start(partial(_animate, path, scene.problem, run), "Drawing the GIF…")


def _animate(path: Path, problem: Problem, run: Run, job: Job) -> Generator[Activity, None, str]:
    with closing(write_animation(path, problem, run)) as shares:
        for share in shares:
            yield Activity("Drawing the GIF…", share)
    return f"Saved {one_line(str(path))}."
