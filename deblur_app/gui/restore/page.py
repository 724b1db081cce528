"""Restore mode, put together."""

from collections.abc import Callable
from typing import Any, cast

from PySide6.QtCore import Qt
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QLayout, QWidget

from deblur_app.files.picture import unit
from deblur_app.gui.look import theme
from deblur_app.gui.model import subjects
from deblur_app.gui.model.preferences import Preferences
from deblur_app.gui.model.store import EditStore
from deblur_app.gui.restore.advanced_controls import AdvancedControls
from deblur_app.gui.restore.auto_controls import AutoControls
from deblur_app.gui.restore.blur_controls import BlurControls
from deblur_app.gui.restore.file_commands import FileCommands
from deblur_app.gui.restore.finish_controls import FinishControls
from deblur_app.gui.restore.flaw_controls import FlawControls
from deblur_app.gui.restore.level_controls import LevelControls
from deblur_app.gui.restore.page_sliders import PageSliders
from deblur_app.gui.restore.shoot_commands import ShootCommands
from deblur_app.gui.restore.stage import VIEWS, Stage
from deblur_app.gui.restore.state import RestoreState
from deblur_app.gui.restore.subject_controls import SubjectControls, name_of
from deblur_app.gui.widgets import dialogs
from deblur_app.gui.widgets.page import Menus, Page
from deblur_app.gui.widgets.parts import (
    STRETCH,
    action,
    button,
    column,
    emphasise,
    label,
    row,
    tool,
)
from deblur_app.gui.widgets.plot import Plot
from deblur_app.gui.widgets.section import Section
from deblur_app.gui.widgets.side_panel import SidePanel
from deblur_app.gui.widgets.slider import Scale, Slider
from deblur_app.pipeline.classroom.curves import Chart, Line
from solvers.blur.kinds import is_missed_focus
from solvers.options import STRENGTH_RANGE

_ARROWS = {int(Qt.Key.Key_Left): -1, int(Qt.Key.Key_Right): 1}


class RestorePage(Page):
    title = "Restore"
    keeping = "Export…"

    def __init__(self, preferences: Preferences) -> None:
        self.state = state = RestoreState(EditStore(preferences.edits_file))
        super().__init__(state, preferences)
        self.stage = Stage(state)
        self.files = FileCommands(self, state)
        self.pictures = ShootCommands(self, state)
        self.auto = action(
            self,
            "&Auto",
            "Find the blur from the picture, and undo it",
            state.auto,
            "Ctrl+U",
            "auto",
        )
        self.reuse = action(
            self,
            "Use the Last Picture's Se&ttings",
            "For another picture with the same blur",
            state.reuse_last_settings,
            "Ctrl+Shift+V",
        )
        self.curve = action(
            self,
            "&Curve",
            "Show how the run converges",
            self.refresh,
            "Ctrl+5",
            "plot",
            checkable=True,
        )
        self.plot = Plot("Convergence", "Press Run to see how the whole picture converges")
        self.pages = PageSliders(state)
        tools = row(
            *self.stage.controls(),
            STRETCH,
            *map(tool, (*self.transport, self.curve)),
            STRETCH,
            *self.zoom_controls(),
            margin=4,
        )
        bar = column(self.pages, tools, self.pictures, name="bar")
        cast(QLayout, bar.layout()).setSpacing(0)
        self.assemble(self.stage, bar, self.plot, self._make_panel())
        self.stage.views[preferences.choice("Restore/view", list(VIEWS))].setChecked(True)
        self.curve.setChecked(preferences.flag("Restore/curve"))
        for name, section in self.sections.items():
            section.toggle.setChecked(preferences.flag(f"Restore/{name}"))
        self.restore_layout([600, 170])
        for canvas in self.stage.canvases:
            canvas.hovered.connect(self._point)
        state.watched.connect(self._open_curve)
        state.changed.connect(self.refresh)
        state.advanced.connect(self._show_progress)
        self.setFocusProxy(self.stage.canvas)
        self.refresh()

    def menus(self) -> Menus:
        files, stage, pictures = self.files, self.stage, self.pictures
        return {
            "File": [
                *(pictures.open_folder, pictures.put_away, None),
                *(files.export, pictures.export, None, files.open_recipe, files.save_recipe, None),
                *(files.open_kernel, files.save_kernel, None, files.reference),
            ],
            "Edit": [
                *pictures.editing,
                self.reuse,
                files.copy_command,
                None,
                stage.streak,
                self.blur.edit,
                stage.nearby,
                stage.mark,
                stage.light,
                None,
                stage.subject_brush.paint,
                stage.brush.paint,
                stage.brush.erase,
                stage.brush.clear,
            ],
            "View": [
                pictures.previous,
                pictures.next,
                None,
                *stage.views.values(),
                *stage.divider_moves,
                None,
                self.flaws.show_left_out,
                stage.kernels.shown,
                stage.focus.shown,
                self.levels.fit,
                self.curve,
            ],
            "Run": [self.auto, pictures.ahead],
        }

    def copy(self) -> None:
        self.files.exporter.export(None)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        """The canvas passes on the arrow keys while there is nothing to pan."""
        if steps := _ARROWS.get(event.key()):
            self.pictures.move_by(steps)
        else:
            super().keyPressEvent(event)

    def halt(self) -> None:
        if self.stage.tool_out:
            self.stage.put_tools_away()
        else:
            super().halt()

    def keep(self, then: Callable[[], Any]) -> None:
        self.files.ask_and_export(then)

    def may_close(self, again: Callable[[], Any]) -> bool:
        if not self.pictures.may_stop():
            return False
        if self.files.exporter.busy:
            return dialogs.confirm(self, "Stop the export?", "It has not finished yet.", "Stop")
        return self.may_discard(again)

    def may_discard(self, again: Callable[[], Any]) -> bool:
        return self.files.exporter.is_exporting(self.state.document) or super().may_discard(again)

    def save_layout(self) -> None:
        super().save_layout()
        self.preferences.set("Restore/ahead", self.pictures.ahead.isChecked())
        self.preferences.set("Restore/view", self.stage.view)
        self.preferences.set("Restore/curve", self.curve.isChecked())
        for name, section in self.sections.items():
            self.preferences.set(f"Restore/{name}", section.toggle.isChecked())

    def refresh(self) -> None:
        state, document = self.state, self.state.document
        for part in (
            self.stage,
            self.files,
            self.auto_controls,
            self.blur,
            self.subjects,
            self.flaws,
            self.finishing,
            self.advanced,
            self.pages,
            self.pictures,
        ):
            part.refresh()
        tints = [*self.subjects.tints(), *self.flaws.tints()]
        for canvas in self.stage.canvases:
            canvas.masks = tints
        if state.recipe.subjects:
            self._acting.setText(f"For {name_of(state.recipe, state.chosen).lower()}:")
        self._acting.setVisible(bool(state.recipe.subjects))
        self.strength.show_value(state.part.settings.strength)
        notes = state.result.restored.notes if state.result else ()
        self.notes.setText(" ".join(f"{note[0].upper()}{note[1:]}." for note in notes))
        # The focus network has no kernel to distrust, and takes no block steps.
        has_kernel = not all(is_missed_focus(part.blur) for part in subjects.parts(state.recipe))
        for controls in (self.advanced, self.flaws.measured, self.flaws.ringing):
            controls.setEnabled(has_kernel)
        emphasise(self._export, not state.needs_auto)
        self.reuse.setEnabled(state.last_settings is not None)
        self.auto.setEnabled(document is not None)
        self.show_transport(document is not None)
        self.stop.setEnabled(state.busy or self.stage.tool_out)
        self.plot.setVisible(self.curve.isChecked())
        self._show_progress()

    def _make_panel(self) -> QWidget:
        state, stage = self.state, self.stage
        self.auto_controls = AutoControls(state, self.auto, stage.mark, stage.light)
        self.blur = BlurControls(state, self.files, stage)
        tip = "Higher is sharper and grainier, lower is smoother. Double-click for 1"
        self.strength = Slider(
            "Strength", "×", tip, Scale(0.1, 10, 0.05, 2, "log", STRENGTH_RANGE), 1
        )
        self.strength.edited.connect(self._set_strength)
        self.flaws = FlawControls(state, stage)
        self.subjects = SubjectControls(state, stage)
        self.levels = LevelControls(state)
        self._acting = label(role="quiet")
        self.notes = label(role="quiet", wrap=True)
        self.advanced = AdvancedControls(state)
        self.finishing = FinishControls(state)
        self.sections = {
            "finishing": Section(
                "Finishing", "Amount, grain, fringes and white paper, with no wait", self.finishing
            ),
            "blur": Section(
                "Blur",
                "See the blur, set it yourself, or guide Auto",
                column(self.blur, self.auto_controls.guidance),
            ),
            "subjects": Section(
                "Subjects", "Restore only what you paint, each with its own blur", self.subjects
            ),
            "flaws": Section(
                "Ripples and marks",
                "Calm ringing, and leave out frames, stamps and glints",
                self.flaws,
            ),
            "levels": Section("View levels", "Black, white and a stretch", self.levels),
            "advanced": Section(
                "Advanced", "The method (GRBK or GRABK), the prior and the noise", self.advanced
            ),
        }
        for cue in (self.auto_controls.doubted, stage.drawn, self.blur.edit.triggered):
            cue.connect(lambda *_: self.sections["blur"].toggle.setChecked(True))
        stage.brush.switched.connect(lambda: self.sections["flaws"].toggle.setChecked(True))
        for cue in (stage.subject_brush.switched, self.auto_controls.offer.triggered):
            cue.connect(lambda *_: self.sections["subjects"].toggle.setChecked(True))
        self._export = button(self.files.export, "large", "Export…")
        panel = SidePanel()
        panel.fill(
            [self._acting, self.auto_controls, self.strength, *self.sections.values(), self.notes],
            [row(*self.pictures.buttons, self._export)],
        )
        return panel

    def _set_strength(self, strength: float) -> None:
        self.state.set(strength=strength)
        if not self.state.busy:
            self.state.find_missing()  # or the slider would seem to do nothing

    def _open_curve(self) -> None:
        self.curve.setChecked(True)
        self.refresh()

    def _point(self, place: tuple[int, int] | None) -> None:
        if document := self.state.document:
            canvas, stored = self.stage.canvas, unit(document.picture.depth)
            self.point_at(place, stored, before=canvas.before, after=canvas.layers)

    def _show_progress(self) -> None:
        self.stage.show_picture()
        if self.curve.isChecked():
            self.plot.display(self._chart())

    def _chart(self) -> Chart:
        trace, colour = self.state.trace, theme.current().accent
        steps = [frame.iteration for frame in trace]
        if self.state.reference is not None:
            scores = [frame.psnr or float("nan") for frame in trace]
            return Chart([Line(steps, scores, colour)], "Block steps", "PSNR (dB)")
        # Before the first step no residual has been measured.
        residuals = [100 * frame.residual if frame.iteration else float("nan") for frame in trace]
        noise = (100 * trace[-1].noise, "noise level") if trace else None
        lines = [Line(steps, residuals, colour)] if any(steps) else []
        return Chart(lines, "Block steps", "Residual (%)", level=noise)
