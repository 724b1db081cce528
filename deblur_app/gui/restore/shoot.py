"""The pictures of the filmstrip: their order, their status, and Auto running ahead of the user.

Only names and a bounded number of thumbnails are in memory. All else is in the store.
"""

from collections import OrderedDict, deque
from collections.abc import Callable, Generator, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from numpy.typing import NDArray
from PySide6.QtCore import QObject, QTimer, Signal

from deblur_app.errors import UserError, describe
from deblur_app.gui.model.document import Document, load
from deblur_app.gui.model.edits import WAITING, Answer, Edit
from deblur_app.gui.model.jobs import Activity, Lane, WorkerJob, once
from deblur_app.gui.model.store import EditStore, PictureKey, Summary, status_of
from deblur_app.gui.model.thumbnails import thumbnail
from deblur_app.gui.restore.finder import search
from deblur_app.gui.restore.state import RestoreState
from deblur_app.pipeline.inputs import Inputs, gather

FAILED = "failed"
THUMBNAIL_SIDE = 160
MOST_THUMBNAILS = 150
_MOST_WANTED = 48  # more than a wide screen shows


@dataclass(eq=False)
class Shot:
    path: Path
    summary: Summary | None = None
    """None until the store has been asked."""
    error: str = ""

    @property
    def status(self) -> str:
        return FAILED if self.error else self.summary.status if self.summary else ""


class Shoot(QObject):
    listed = Signal()
    """There are other pictures now."""
    changed = Signal()
    moved = Signal(int)

    def __init__(
        self, state: RestoreState, may_discard: Callable[[Callable[[], Any]], bool]
    ) -> None:
        """``may_discard`` is asked before a picture that is not in the filmstrip is left."""
        super().__init__(state)
        self._may_discard = may_discard
        self.shots: list[Shot] = []
        self.cursor = 0
        """The picture that was last asked for. It is on show unless it failed to open."""
        self.runs_ahead = True
        self.is_exporting = False
        self.thumbnails = OrderedDict[Shot, NDArray]()
        self._state, self._store = state, state.store
        self._by_path: dict[Path, Shot] = {}
        self._wanted = deque[Shot](maxlen=_MOST_WANTED)
        self._ahead_of: Shot | None = None
        self._pictured: Shot | None = None
        self._lister, self._scanner, self._painter, self._ahead = (Lane(self) for _ in range(4))
        self._lister.finished.connect(self._take)
        self._lister.failed.connect(state.failed)
        self._scanner.progressed.connect(self._take_summary)
        self._painter.finished.connect(self._take_thumbnail)
        self._painter.failed.connect(lambda message: self._fail(self._pictured, message))
        self._ahead.finished.connect(self._take_answer)
        self._ahead.failed.connect(lambda message: self._fail(self._ahead_of, message))
        self._soon = QTimer(self, singleShot=True, interval=0)
        self._soon.timeout.connect(self._work)
        for lane in (self._scanner, self._painter, self._ahead):
            lane.changed.connect(self._soon.start)
        state.opener.failed.connect(self._open_failed)
        state.opened.connect(self._opened)
        state.changed.connect(self._follow_state)

    @property
    def shown(self) -> Shot | None:
        document = self._state.document
        return self._by_path.get(document.path) if document and document.path else None

    @property
    def busy(self) -> bool:
        lanes = self._lister, self._scanner, self._painter, self._ahead
        return self._soon.isActive() or any(lane.busy for lane in lanes)

    def is_searching(self, shot: Shot) -> bool:
        if shot is self.shown:
            return self._state.finder.lane.busy
        return shot is self._ahead_of and self._ahead.busy and not self._must_wait

    def row_of(self, path: Path) -> int | None:
        shot = self._by_path.get(path.absolute())
        return self.shots.index(shot) if shot else None

    def open(self, paths: Sequence[Path]) -> None:
        self._lister.start(once(gather, [path.absolute() for path in paths], None))

    def close(self) -> None:
        self._lister.cancel()
        self._list([])

    def go_to(self, row: int) -> None:
        if 0 <= row < len(self.shots) and (
            self.shown or self._may_discard(partial(self.go_to, row))
        ):
            self._show(row)

    def _show(self, row: int) -> None:
        self.point_at(row)
        if self.shots[row] is self.shown:
            self._state.opener.cancel()
        else:
            self._state.open(self.shots[row].path, takes_recipe=False)

    def point_at(self, row: int) -> None:
        self.cursor = row
        self.moved.emit(row)

    def run_ahead(self, on: bool) -> None:
        self.runs_ahead = on
        if not on:
            self._ahead.cancel()
        self._soon.start()

    def hold_for_export(self, is_exporting: bool) -> None:
        self.is_exporting = is_exporting
        self._follow_state()

    def want_thumbnail(self, shot: Shot) -> None:
        if shot in self.thumbnails:
            self.thumbnails.move_to_end(shot)
        elif not (shot.error or shot in self._wanted):
            self._wanted.append(shot)
            self._soon.start()

    def copy_settings(self, shots: Iterable[Shot], blur_too: bool) -> int:
        """Gives them the settings on show, as a step that each can undo. Returns their number."""
        others = [shot for shot in shots if shot is not self.shown and not shot.error]
        change = partial(Edit.with_settings_of, source=self._state.recipe, blur_too=blur_too)
        if self._ahead_of in others:
            self._ahead.cancel()
        for shot in others:
            self._store.change(shot.path, change)
        self.reread(others)
        return len(others)

    def reread(self, shots: Iterable[Shot]) -> None:
        for shot in shots:
            shot.summary = None
        self._scanner.cancel()
        self._soon.start()

    def _take(self, inputs: Inputs) -> None:
        if inputs.files:
            self._list(inputs.files)
            self._show(0)
        if inputs.settled and not inputs.files:
            self._state.failed.emit(inputs.settled[0].message)

    def _list(self, paths: list[Path]) -> None:
        for lane in (self._scanner, self._painter, self._ahead):
            lane.cancel()
        self.shots, self.cursor = [Shot(path) for path in paths], 0
        self._by_path = {shot.path: shot for shot in self.shots}
        self.thumbnails.clear()
        self._wanted.clear()
        self.listed.emit()
        self._follow_state()
        self._soon.start()

    def _work(self) -> None:
        """Each idle lane gets its next task."""
        if not self._scanner.busy and (unread := [s for s in self.shots if not s.status]):
            self._scanner.start(partial(_summarise, self._store, unread))
        while self._wanted and not self._painter.busy:
            self._pictured = shot = self._wanted.popleft()
            if not (shot in self.thumbnails or shot.error):
                self._painter.start(once(thumbnail, shot.path, THUMBNAIL_SIDE))
        if self.runs_ahead and not (self._ahead.busy or self._state.opener.busy):
            onwards, shown = self.shots[self.cursor :] + self.shots[: self.cursor][::-1], self.shown
            if waiting := next((s for s in onwards if s.status == WAITING and s != shown), None):
                self._ahead_of = waiting
                self._ahead.start(partial(_search_file, self._store, waiting.path))
                self._ahead.hold(self._must_wait)
        self.changed.emit()

    @property
    def _must_wait(self) -> bool:
        return self._state.busy or self.is_exporting

    def _follow_state(self) -> None:
        state = self._state
        if shot := self.shown:
            shot.summary = Summary(status_of(state.history), state.exported == state.recipe)
        self._ahead.hold(self._must_wait)
        if self.shots:
            self._soon.start()

    def _opened(self, document: Document) -> None:
        if (shot := self.shown) is None:
            return
        shot.error = ""
        if shot is self._ahead_of and self._ahead.busy:
            self._state.finder.lane.take_over(self._ahead)
        elif self.runs_ahead and status_of(self._state.history) == WAITING:
            self._state.find_missing()

    def _open_failed(self, message: str) -> None:
        if self.shots and self.shots[self.cursor].path == self._state.requested:
            self._fail(self.shots[self.cursor], message)

    def _fail(self, shot: Shot | None, message: str) -> None:
        if shot:
            shot.error = message
            self.changed.emit()

    def _take_summary(self, message: tuple[Shot, Summary | None, str]) -> None:
        shot, summary, error = message
        if not shot.status:
            shot.summary, shot.error = summary, error
            self._soon.start()

    def _take_thumbnail(self, pixels: NDArray) -> None:
        assert self._pictured is not None
        self.thumbnails[self._pictured] = pixels
        if len(self.thumbnails) > MOST_THUMBNAILS:
            self.thumbnails.popitem(last=False)

    def _take_answer(self, answer: Answer) -> None:
        assert self._ahead_of is not None
        self._store.change(
            self._ahead_of.path,
            lambda edit: edit.with_answer(answer) if edit.status == WAITING else edit,
        )
        self._ahead_of.summary = Summary(answer.estimate.verdict)


def _summarise(
    store: EditStore, shots: list[Shot], job: WorkerJob
) -> Generator[tuple[Shot, Summary | None, str], None, None]:
    for shot in shots:
        try:
            yield shot, store.summary(PictureKey.of(shot.path)), ""
        except UserError as error:
            yield shot, None, describe(error)


def _search_file(store: EditStore, path: Path, job: WorkerJob) -> Generator[Activity, None, Answer]:
    yield Activity("Finding the blur…")  # here it waits while the picture on show is worked on
    history = store.load(PictureKey.of(path))
    recipe = (history.current if history else Edit()).recipe
    return (yield from search(load(path), recipe, 0, None, False, job))
