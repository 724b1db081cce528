"""What the two modes' pages have in common: a stage, a bar under it, and a panel beside it."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QHBoxLayout, QSplitter, QWidget

from deblur_app.gui.model.layers import Layer
from deblur_app.gui.model.mode_state import ModeState
from deblur_app.gui.model.preferences import Preferences
from deblur_app.gui.widgets import dialogs
from deblur_app.gui.widgets.banner import Banner
from deblur_app.gui.widgets.parts import action, label, stack, tool

Menus = Mapping[str, Sequence[QAction | None]]
"""Entries by the name of their menu. None is a separator."""


class Page(QWidget):
    pointed = Signal(str)
    """The position and values under the pointer."""

    title: str

    def __init__(self, state: ModeState, preferences: Preferences) -> None:
        super().__init__()
        self.mode_state, self.preferences = state, preferences
        state.setParent(self)
        self.banner = Banner()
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
        self._zoom = label(role="quiet")
        self._zoom.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self._zoom.setMinimumWidth(self.fontMetrics().horizontalAdvance("6400 %"))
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
        return [self._zoom, tool(self.fit), tool(self.actual)]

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

    def may_discard(self) -> bool:
        loss = self.mode_state.unsaved()
        return not loss or dialogs.confirm(self, "Discard the result?", loss, "Discard")

    def may_close(self) -> bool:
        return self.may_discard()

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
        shown = self.mode_state.document is not None
        self._zoom.setText(f"{self.mode_state.camera.zoom * 100:.0f} %" if shown else "")
