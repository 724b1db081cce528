"""What the two modes' states have in common. Widgets read a state, call it, and hold nothing."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, Generic, TypeVar

from PySide6.QtCore import QObject, Signal

from deblur_app.errors import one_line
from deblur_app.gui.model.camera import Camera
from deblur_app.gui.model.document import Document, Source, load
from deblur_app.gui.model.history import History
from deblur_app.gui.model.jobs import Activity, Lane, once, time_left

Settings = TypeVar("Settings")


class ModeState(QObject, Generic[Settings]):
    changed = Signal()
    advanced = Signal()
    """Work has moved on, and nothing else has changed."""
    adjusted = Signal()
    """The user changed the settings."""
    mentioned = Signal(str)
    told = Signal(str)
    """Unlike a mention, it stays until it is dismissed."""
    failed = Signal(str)
    opened = Signal(object)

    def __init__(self, settings: Settings) -> None:
        super().__init__()
        self.camera = Camera(self)
        self.history = History(settings)
        self.document: Document | None = None
        self._lanes: list[Lane] = []
        self._urgent: list[Lane] = []
        self._chores: list[Lane] = []
        self._lasting: list[Lane] = []
        self.runner = self.new_lane()
        self.opener = self.new_lane()
        self.opener.finished.connect(self._receive)

    def new_lane(
        self, urgent: bool = False, reports_failure: bool = True, lasting: bool = False
    ) -> Lane:
        """The run waits for urgent lanes, and lasting ones go on when another picture opens.

        The status bar shows the busy lane that was made last.
        """
        lane = Lane(self)
        if lasting:
            self._lasting.append(lane)
        if urgent:
            self._urgent.append(lane)
        if reports_failure:
            lane.failed.connect(self.failed)
        lane.changed.connect(self._lane_changed)
        lane.advanced.connect(self.advanced)
        self._lanes.insert(0, lane)
        return lane

    @property
    def busy(self) -> bool:
        return any(lane.busy for lane in self._lanes)

    def open(self, source: Source) -> None:
        """The picture on show stays until the new one has been read."""
        self.opener.start(once(load, source), "Opening…")

    def chore(self, doing: str, work: Callable[[], Any], then: Callable[[Any], Any]) -> None:
        """Call ``work`` off the UI thread, and ``then`` on it. Chores never cancel each other."""
        lane = next((lane for lane in self._chores if not lane.busy), None)
        if lane is None:
            self._chores.append(lane := self.new_lane(lasting=True))
            lane.finished.connect(lambda call: call())
        lane.start(once(lambda: partial(then, work())), doing)

    def save(
        self, path: Path, write: Callable[[], Any], then: Callable[[Path], Any] | None = None
    ) -> None:
        def report(_: object) -> None:
            self.mentioned.emit(f"Saved {one_line(str(path))}.")
            if then:
                then(path)

        self.chore("Saving…", write, report)

    def change(self, settings: Settings, gesture: str | None = None) -> None:
        if self.history.push(settings, gesture):
            self._adjust()

    def undo(self) -> None:
        if self.history.undo():
            self._adjust()

    def redo(self) -> None:
        if self.history.redo():
            self._adjust()

    def run(self, paused: bool = False) -> None:
        raise NotImplementedError

    def step(self) -> None:
        if self.runner.busy:
            self.runner.step()
        else:
            self.run(paused=True)

    def stop(self) -> None:
        for lane in self._lasting:
            lane.cancel()
        self._stop_work_on_picture()

    def activity(self) -> Activity | None:
        """The work under way, if any."""
        lane = next((lane for lane in self._lanes if lane.busy), None)
        if lane and lane.paused:
            return Activity(f"Paused: {lane.activity.text}", lane.activity.fraction or 0)
        if lane and (left := time_left(lane.seconds_left)):
            return Activity(f"{lane.activity.text}   ·   {left}", lane.activity.fraction)
        return lane.activity if lane else None

    def summary(self) -> str:
        """What to say when there is none."""
        raise NotImplementedError

    def unsaved(self) -> str:
        """What leaving this picture would lose, or nothing."""
        raise NotImplementedError

    def _stop_work_on_picture(self) -> None:
        for lane in self._lanes:
            if lane not in self._lasting:
                lane.cancel()

    def _lane_changed(self) -> None:
        self.runner.hold(any(lane.busy for lane in self._urgent))
        self.changed.emit()

    def _adjust(self) -> None:
        self.adjusted.emit()
        self._settings_changed()
        self.changed.emit()

    def _receive(self, document: Document) -> None:
        self._stop_work_on_picture()
        self.told.emit("")  # whatever was said was about another picture
        previous, self.document = self.document, document
        self._document_changed(document, previous)
        self.opened.emit(document)
        self.changed.emit()

    def _document_changed(self, document: Document, previous: Document | None) -> None:
        raise NotImplementedError

    def _settings_changed(self) -> None:
        raise NotImplementedError
