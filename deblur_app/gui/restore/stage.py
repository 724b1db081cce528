"""The middle of Restore mode: the picture in one of three views, or the grid of nearby blurs."""

from functools import partial

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QAction, QActionGroup, QKeySequence, QShortcut
from PySide6.QtWidgets import QStackedWidget, QWidget

from deblur_app.files.specs import Region
from deblur_app.gui.model.kernel_editing import Points, drawn_blur
from deblur_app.gui.restore.compare_canvas import CompareCanvas
from deblur_app.gui.restore.focus_overlay import FocusOverlay
from deblur_app.gui.restore.kernel_overlay import KernelOverlay
from deblur_app.gui.restore.nearby_grid import NearbyGrid
from deblur_app.gui.restore.state import RestoreState
from deblur_app.gui.widgets.brush import Brush
from deblur_app.gui.widgets.parts import action, row, tool
from solvers.blur.kinds import KINDS, NamedBlur, is_missed_focus

VIEWS = {
    "split": ("&Divider", "Before and after, under a divider that you can drag", "Ctrl+2"),
    "side": ("Side &by Side", "Before and after, side by side", "Ctrl+3"),
    "after": ("Res&ult Only", "Only the result", "Ctrl+4"),
}
PAINT_COLOUR = "#ff3d9a"
SUBJECT_COLOUR = "#2fd67b"
_TREMOR = 2.5  # points on screen
_LIGHT_MARK = 12  # pixels each way
_HINTS = {
    "point": "Click a small light, star or bead that the blur has spread. Esc cancels.",
    "streak": "Zoom in, and trace a streak that was one point, end to end. Esc cancels.",
    "region": "Drag a box round the part that matters, and Auto will look only there. Esc cancels.",
}


class Stage(QStackedWidget):
    drawn = Signal()

    def __init__(self, state: RestoreState) -> None:
        super().__init__()
        self._state = state
        self.canvas, self.original = (
            CompareCanvas(state.camera, "Picture", True),
            CompareCanvas(state.camera, "Before"),
        )
        self.canvases = self.canvas, self.original
        """The tools work on both."""
        make = partial(action, self, checkable=True)
        self.views, group = dict[str, QAction](), QActionGroup(self)
        for name, (text, tip, keys) in VIEWS.items():
            self.views[name] = group.addAction(make(text, tip, self.refresh, keys, name))
        self.streak = make(
            "&Draw the Motion",
            "Set the blur by tracing one streak on the picture, straight or curved",
            partial(self._toggle_tool, "streak"),
            "Ctrl+D",
            "streak",
        )
        self.mark = make(
            "&Mark an Area for Auto",
            "Mark the area that Auto looks at; press again to remove the mark",
            self._toggle_mark,
            "Ctrl+M",
            "region",
        )
        self.light = make(
            "Click a Li&ght for Auto",
            "Click a small light, whose streak or disc is the blur; press again to forget it",
            self._toggle_light,
            "Ctrl+J",
            "light",
        )
        self.nearby = make(
            "Try &Nearby Values",
            "Pick the sharpest of nine nearby blurs by eye",
            self._toggle_grid,
            "Ctrl+G",
            "grid",
        )
        self.divider_moves = [
            action(self, f"Divider {side}", "", partial(self.canvas.move_divider, by), keys)
            for side, by, keys in (("&Left", -0.05, "["), ("Ri&ght", 0.05, "]"))
        ]
        self.brush = Brush(self.canvases, PAINT_COLOUR, "What to Leave Out", "Ctrl+I")
        self.subject_brush = Brush(self.canvases, SUBJECT_COLOUR, "a Subject", "Ctrl+Shift+I")
        self._brushes = (self.brush, self.subject_brush)
        for brush in self._brushes:
            brush.switched.connect(partial(self._make_way_for, brush))
        self.kernels = KernelOverlay(state, self.canvas)
        self.focus = FocusOverlay(state, self.canvas)
        self.grid = NearbyGrid(state, self.nearby)
        self.addWidget(row(self.original, self.canvas))
        self.addWidget(self.grid)
        for canvas in self.canvases:
            canvas.streak_drawn.connect(self._use_streak)
            canvas.region_drawn.connect(self._use_region)
            canvas.point_picked.connect(self._use_point)
        state.opened.connect(self.put_tools_away)
        peek = QShortcut(self)
        peek.setAutoRepeat(False)
        peek.setKeys([QKeySequence(Qt.Key.Key_B), QKeySequence(Qt.Key.Key_Backslash)])
        peek.activated.connect(self.canvas.peek_while_key_is_held)

    @property
    def view(self) -> str:
        return next(name for name, entry in self.views.items() if entry.isChecked())

    @property
    def tool_out(self) -> bool:
        return (
            any(each.tool for each in (self.canvas, self.brush, self.subject_brush))
            or self.nearby.isChecked()
        )

    def controls(self) -> list[QWidget]:
        eye = tool(
            action(self, "Before", "Hold this, or B, to see the original", lambda: None, "", "eye")
        )
        eye.pressed.connect(partial(self.canvas.peek, True))
        eye.released.connect(partial(self.canvas.peek, False))
        return [*map(tool, self.views.values()), eye]

    def put_tools_away(self) -> None:
        for brush in self._brushes:
            if brush.tool:
                brush.use("")
                self._state.changed.emit()
        if self.canvas.tool:
            self._toggle_tool(self.canvas.tool)
        if self.nearby.isChecked():
            self.nearby.setChecked(False)
            self._toggle_grid()

    def refresh(self) -> None:
        state, canvas = self._state, self.canvas
        blur, opened = state.part.blur, state.document is not None
        has_sizes = opened and isinstance(blur, NamedBlur) and bool(KINDS[blur.kind].parameters)
        has_sizes = has_sizes and not (state.needs_auto or is_missed_focus(blur))
        if self.nearby.isChecked() and not has_sizes:
            self.put_tools_away()
        self.nearby.setEnabled(has_sizes)
        self.streak.setEnabled(opened)
        self.mark.setEnabled(opened)
        self.light.setEnabled(opened)
        self.light.setChecked(canvas.tool == "point" or state.finder.search.point is not None)
        self.streak.setChecked(canvas.tool == "streak")
        self.mark.setChecked(canvas.tool == "region" or state.finder.search.region is not None)
        self.original.setVisible(self.view == "side")
        canvas.before = [state.document.layer] if state.document else []
        canvas.split = self.view == "split"
        self.original.before = canvas.before
        self.show_picture()
        canvas.update()
        self.original.update()

    def show_picture(self) -> None:
        state = self._state
        marks = [state.finder.search.region] if state.finder.search.region else []
        if point := state.finder.search.point:
            rows, columns = (slice(at - _LIGHT_MARK, at + _LIGHT_MARK + 1) for at in point)
            marks.append((rows, columns))
        self.original.display((), "", [*marks])
        if state.runner.paused and state.trace:
            marks += state.trace[-1].blocks
        self.canvas.display(state.layers(), state.caption(), marks)

    def _toggle_tool(self, name: str) -> None:
        name = "" if self.canvas.tool == name else name
        if name:
            self.put_tools_away()
        for canvas in self.canvases:
            canvas.use(name, _HINTS.get(name, ""))
        self._state.changed.emit()

    def _make_way_for(self, brush: Brush) -> None:
        tool = brush.tool
        for other in self._brushes:
            other.use("")
        brush.use(tool)
        if self.canvas.tool or self.nearby.isChecked():
            self.put_tools_away()
            brush.use(tool)
        self._state.changed.emit()

    def _toggle_mark(self) -> None:
        if self._state.finder.search.region is None:
            self._toggle_tool("region")
        else:
            self._state.finder.unmark()

    def _toggle_light(self) -> None:
        if self._state.finder.search.point is None:
            self._toggle_tool("point")
        else:
            self._state.finder.unmark()

    def _toggle_grid(self) -> None:
        shown = self.nearby.isChecked()
        for each in (*self.canvases, *self._brushes):
            each.use("")
        self.setCurrentIndex(int(shown))
        if shown:
            self.grid.open()
        else:
            self.grid.close_down()
        self._state.changed.emit()

    def _use_streak(self, points: Points) -> None:
        self.put_tools_away()
        if document := self._state.document:
            tremor = _TREMOR / self.canvas.points_per_pixel()
            try:
                self._state.set_blur(drawn_blur(points, document.picture, tremor))
            except ValueError as error:
                self._state.failed.emit(f"That streak is too long: {error}.")
            self.drawn.emit()

    def _use_region(self, region: Region) -> None:
        self.put_tools_away()
        self._state.search_for(region=region, point=None)

    def _use_point(self, point: tuple[int, int]) -> None:
        self.put_tools_away()
        self._state.search_for(point=point, region=None)
