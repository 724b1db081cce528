"""What the two modes' pages have in common: a stage, a bar under it, and a panel beside it."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QHBoxLayout, QSplitter, QWidget

from deblur_app.files.export_options import ExportOptions
from deblur_app.files.formats import OUTPUT_FORMATS
from deblur_app.gui.model.layers import Layer
from deblur_app.gui.model.mode_state import ModeState
from deblur_app.gui.model.preferences import Preferences
from deblur_app.gui.widgets import dialogs
from deblur_app.gui.widgets.banner import Banner
from deblur_app.gui.widgets.parts import action, hold_width, label, stack, tool

Menus = Mapping[str, Sequence[QAction | None]]
"""Entries by the name of their menu. None is a separator."""


class Page(QWidget):
    pointed = Signal(str)
    """The position and values under the pointer."""

    title: str
    keeping: str
    """The button that ``keep`` stands behind."""

    def __init__(self, state: ModeState, preferences: Preferences) -> None:
        super().__init__()
        self.mode_state, self.preferences = state, preferences
        state.setParent(self)
        self.banner = Banner()
        self._options = ExportOptions()
        state.told.connect(self.banner.tell)
        state.mentioned.connect(self.banner.mention)
        state.failed.connect(self.banner.complain)
        state.adjusted.connect(self.banner.withdraw_complaint)
        camera = state.camera
        self.run = action(self, "&Run", "Run, and watch it sharpen", self._run, "Ctrl+R", "run")
        self.pause = action(self, "&Pause", "Pause the run", state.runner.pause, "F6", "pause")
        self.step = action(self, "S&tep", "Take one step", state.step, "F7", "step")
        self.stop = action(self, "&Stop", "Stop what is under way", self.halt, "Esc", "stop")
        self.fit = action(self, "&Fit", "Show the whole picture", camera.fit, "Ctrl+0")
        self.actual = action(
            self, "&100 %", "One pixel each on screen", lambda: camera.zoom_to(1), "Ctrl+1"
        )
        self.zoom_actions = [
            action(self, "Zoom &In", "Zoom in", camera.zoom_in, "Ctrl++; Ctrl+="),
            action(self, "Zoom &Out", "Zoom out", camera.zoom_out, "Ctrl+-"),
            self.fit,
            self.actual,
        ]
        self.transport = [self.run, self.pause, self.step, self.stop]
        self.zoom_label = label(role="quiet")
        self.zoom_label.setAlignment(Qt.AlignmentFlag.AlignCenter)
        hold_width(self.zoom_label, "1000 %")
        camera.changed.connect(self._show_zoom)

    def assemble(self, stage: QWidget, bar: QWidget, drawer: QWidget, panel: QWidget) -> None:
        upper = QWidget()
        stack(upper, stage, bar, spacing=0, grow=stage)
        self.splitter = QSplitter(Qt.Orientation.Vertical, childrenCollapsible=False, handleWidth=1)
        self.splitter.addWidget(upper)
        self.splitter.addWidget(drawer)
        self.splitter.setStretchFactor(0, 1)
        self.banner.float_over(stage, self)
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(0)
        layout.addWidget(self.splitter, 1)
        layout.addWidget(panel)

    def zoom_controls(self) -> list[QWidget]:
        return [self.zoom_label, tool(self.fit), tool(self.actual)]

    def restore_layout(self, sizes: list[int]) -> None:
        if not self.splitter.restoreState(self.preferences.layout(f"{self.title}/splitter")):
            self.splitter.setSizes(sizes)

    def save_layout(self) -> None:
        self.preferences.set(f"{self.title}/splitter", self.splitter.saveState())

    def menus(self) -> Menus:
        """This mode's entries, by the name of the menu that they go in."""
        raise NotImplementedError

    def copy(self) -> None:
        raise NotImplementedError

    def folder(self) -> Path:
        """Where a file dialog starts."""
        document = self.mode_state.document
        paths = [document.path] if document and document.path else self.preferences.recent
        return paths[0].parent if paths else Path.home()

    def ask_where(self, title: str, kinds: Mapping[str, tuple[str, ...]], tail: str) -> Path | None:
        """Where to save a file, suggesting the picture's name with ``tail`` after it."""
        document = self.mode_state.document
        name = f"{document.stem if document else 'deblur'}{tail}"
        return dialogs.file_to_save(self, title, kinds, self.folder() / name)

    def ask_where_and_how(self, title: str, tail: str) -> tuple[Path, ExportOptions] | None:
        """Where to save a picture, and its quality or depth."""
        kinds = {format.name: format.endings for format in OUTPUT_FORMATS}
        path = self.ask_where(title, kinds, tail)
        if path and (options := dialogs.export_options(self, path, self._options)):
            self._options = options
            return path, options
        return None

    def may_discard(self, again: Callable[[], Any]) -> bool:
        """If the user would rather keep the result first, ``again`` is called once it is kept."""
        if not (loss := self.mode_state.unsaved()):
            return True
        answer = dialogs.choose(self, "Discard the result?", loss, "Discard", self.keeping)
        if answer == self.keeping:
            self.keep(again)
        return answer == "Discard"

    def keep(self, then: Callable[[], Any]) -> None:
        """Write the result to a file of the user's choice. Only success leads to ``then``."""
        raise NotImplementedError

    def may_close(self, again: Callable[[], Any]) -> bool:
        return self.may_discard(again)

    def project(self, projecting: bool) -> None:
        """Make room for an audience, or take it back."""

    def halt(self) -> None:
        self.mode_state.stop()

    def show_transport(self, ready: bool) -> None:
        runner = self.mode_state.runner
        self.run.setEnabled(ready)
        self.step.setEnabled(ready)
        self.pause.setEnabled(runner.busy and not runner.paused)
        self.stop.setEnabled(self.mode_state.busy)

    def point_at(
        self, place: tuple[int, int] | None, scale: float, **layers: Sequence[Layer]
    ) -> None:
        """Report the values of each named stack's top layer, multiplied by ``scale``."""
        if place is None:
            self.pointed.emit("")
            return
        parts = [f"x {place[1]}  y {place[0]}"]
        for name, stacked in layers.items():
            if stacked and (value := stacked[-1].value_at(*place)) is not None:
                numbers = np.atleast_1d(value) * scale
                texts = (f"{n:.4g}" if scale == 1 else f"{n:.0f}" for n in numbers)
                parts.append(f"{name} {' '.join(texts)}")
        self.pointed.emit("   ·   ".join(parts))

    def _run(self) -> None:
        if self.mode_state.runner.paused:
            self.mode_state.runner.pause(False)
        else:
            self.mode_state.run()

    def _show_zoom(self) -> None:
        camera = self.mode_state.camera
        text = f"{camera.zoom:.0f}×" if camera.zoom >= 10 else f"{camera.zoom * 100:.0f} %"
        self.zoom_label.setText(text if all(camera.shape) else "")
