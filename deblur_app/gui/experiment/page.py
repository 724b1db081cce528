"""Experiment mode, put together."""

from collections.abc import Callable
from functools import partial
from typing import Any

from PySide6.QtGui import QAction, QActionGroup, QGuiApplication, QResizeEvent
from PySide6.QtWidgets import QSizePolicy, QStackedWidget, QWidget

from deblur_app.gui.experiment.curves_view import CurvesView
from deblur_app.gui.experiment.file_commands import ClassroomFiles
from deblur_app.gui.experiment.lesson_bar import LessonBar
from deblur_app.gui.experiment.matrices import Matrices
from deblur_app.gui.experiment.panel import ExperimentPanel
from deblur_app.gui.experiment.pictures import Pictures
from deblur_app.gui.experiment.state import ExperimentState
from deblur_app.gui.experiment.step_view import StepView
from deblur_app.gui.model.layers import render
from deblur_app.gui.model.preferences import Preferences
from deblur_app.gui.widgets.images import to_qimage
from deblur_app.gui.widgets.page import Menus, Page
from deblur_app.gui.widgets.parts import STRETCH, action, row, stack, tool

_GAP = 8
_LINES_OF_A_TALL_PAGE = 30
_VIEWS = {
    "pictures": ("&One Run", "The chosen run, beside the original and the blurred picture"),
    "race": ("All R&uns", "Every run's picture, side by side"),
    "step": ("The S&tep", "What one step does: its formula, and its parts of A, X, B and C"),
    "matrices": ("&Matrices", "A, B and their singular values"),
}


class ExperimentPage(Page):
    title = "Experiment"
    keeping = "Save…"

    def __init__(self, preferences: Preferences) -> None:
        self.state = state = ExperimentState()
        super().__init__(state, preferences)
        self._is_short = False
        self.files = ClassroomFiles(self, state)
        self.lesson_bar = LessonBar(state)
        self.pictures, self.step_view = Pictures(state), StepView(state)
        self.matrices, self.curves = Matrices(state), CurvesView(state)
        self.pictures.hovered.connect(self._point)
        self._make_actions()
        self._views = QStackedWidget()
        for view in (self.pictures, self.step_view, self.matrices):
            self._views.addWidget(view)
        self.panel = ExperimentPanel(
            state, self.lesson_bar, self.files, self.run, self.race, self.clear
        )
        stack(stage := QWidget(), self.lesson_bar, self._views, spacing=0, grow=self._views)
        self._marks = [self.pictures.show_error, self.pictures.show_block]
        self._marking, self._zooming = row(*map(tool, self._marks)), row(*self.zoom_controls())
        self._essentials = views, transport, toggle = (
            row(*map(tool, self.views.values())),
            row(*map(tool, self.transport)),
            tool(self.show_panel),
        )
        bar = row(
            views,
            STRETCH,
            transport,
            STRETCH,
            self._marking,
            self._zooming,
            toggle,
            margin=4,
            name="bar",
        )
        bar.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.assemble(stage, bar, self.curves, self.panel)
        self.restore_layout([420, 250])
        self.panel.lessons.toggle.setChecked(not preferences.flag("Experiment/lessons-folded"))
        self.panel.advanced.toggle.setChecked(preferences.flag("Experiment/advanced"))
        state.changed.connect(self.refresh)
        state.advanced.connect(self._show_progress)
        self.setFocusProxy(self.pictures.results[0])
        self.refresh()

    def menus(self) -> Menus:
        lessons, races = self.lesson_bar, (self.race, self.race_textbook)
        return {
            "File": [self.files.save, None, *self.files.exports, None, *self.files.homework],
            "Edit": [self.clear, lessons.edit],
            "View": [*self.views.values(), None, *self._marks, self.show_panel],
            "Run": [*lessons.lessons, None, lessons.previous, lessons.next, None, *races],
        }

    def copy(self) -> None:
        scene, run = self.state.scene, self.state.selected
        if scene and run and (moment := self.state.moment(run)):
            layer = render(scene.problem.picture(moment.planes))
            QGuiApplication.clipboard().setImage(to_qimage(layer.levels[0]))
            self.banner.mention("Copied the chosen run's picture.")
        else:
            self.banner.mention("There is no result to copy yet.")

    def keep(self, then: Callable[[], Any]) -> None:
        self.files.save_classroom(then)

    def project(self, projecting: bool) -> None:
        self.show_panel.setChecked(not projecting)
        self.refresh()

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._fit_room()
        is_short = self.height() < _LINES_OF_A_TALL_PAGE * self.fontMetrics().lineSpacing()
        self.curves.meaning.setVisible(not is_short)
        if is_short != self._is_short:
            self._is_short, share = is_short, 0.33 if is_short else 0.38
            self.splitter.setSizes([round(self.height() * part) for part in (1 - share, share)])

    def save_layout(self) -> None:
        super().save_layout()
        self.preferences.set("Experiment/lessons-folded", not self.panel.lessons.toggle.isChecked())
        self.preferences.set("Experiment/advanced", self.panel.advanced.toggle.isChecked())

    def refresh(self) -> None:
        state = self.state
        self.views[state.view].setChecked(True)
        others = {"step": self.step_view, "matrices": self.matrices}
        self._views.setCurrentWidget(others.get(state.view, self.pictures))
        self.panel.setVisible(self.show_panel.isChecked())
        self._fit_room()
        self.panel.refresh()
        self.lesson_bar.refresh()
        self.matrices.refresh()
        self.show_transport(state.document is not None)
        for race in (self.race, self.race_textbook):
            race.setEnabled(state.document is not None)
        self.clear.setEnabled(bool(state.runs))
        self._show_progress()

    def _fit_room(self) -> None:
        """In a small window, the bar leaves to the menus what it has no room for."""
        width = self.width() - self.panel.minimumWidth() * self.show_panel.isChecked()
        spare = width - sum(part.sizeHint().width() + _GAP for part in self._essentials)
        for part in (self._marking, self._zooming):
            spare -= part.sizeHint().width() + _GAP
            policy = part.sizePolicy()
            policy.setRetainSizeWhenHidden(spare >= 0)  # or Step would move from under the pointer
            part.setSizePolicy(policy)
            part.setVisible(spare >= 0 and self._views.currentWidget() is self.pictures)

    def _make_actions(self) -> None:
        make, state = partial(action, self), self.state
        self.race = make(
            "Race &All Methods",
            "Run every method on this data",
            state.race_all,
            "Ctrl+Shift+R",
            "race",
        )
        self.race_textbook = make(
            "Race the Te&xtbook Methods",
            "Run the chosen method against the pseudoinverse, truncated SVD and CGLS",
            state.race_textbook,
        )
        self.clear = make("C&lear", "Remove all the curves", state.clear, "Ctrl+K")
        self.show_panel = make(
            "&Controls", "Show or hide the controls", self.refresh, "F9", "panel", checkable=True
        )
        self.show_panel.setChecked(True)
        self.views, group = dict[str, QAction](), QActionGroup(self)
        for digit, (name, (text, tip)) in enumerate(_VIEWS.items(), 6):
            entry = make(text, tip, partial(state.look, name), f"Ctrl+{digit}", checkable=True)
            self.views[name] = group.addAction(entry)

    def _show_progress(self) -> None:
        self.pictures.refresh()
        if self.state.view == "step":
            self.step_view.refresh()
        self.curves.refresh()
        self.files.refresh()

    def _point(self, place: tuple[int, int] | None) -> None:
        pictures = self.pictures
        stacks = {
            name: getattr(pictures, name).layers for name in ("original", "blurred", "current")
        }
        self.point_at(place, 255, **stacks)
