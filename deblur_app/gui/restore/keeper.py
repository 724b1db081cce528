"""Keeps each picture's edits in the store, and the latest results in memory."""

from dataclasses import replace

from PySide6.QtCore import QObject, QTimer

from deblur_app.errors import UserError, describe
from deblur_app.gui.model.document import Document, OtherPage, Source, Stored, load
from deblur_app.gui.model.mode_state import ModeState
from deblur_app.gui.model.store import EditStore, PictureKey
from deblur_app.gui.restore.whole_run import Result

KEPT_VALUES = 1 << 26
"""How many pixel values of results that are not on show may stay in memory."""
_REST_MILLISECONDS = 500


class Keeper(QObject):
    def __init__(self, state: ModeState, store: EditStore) -> None:
        super().__init__(state)
        self._state, self._store = state, store
        self._is_dirty = False
        self._told = ""
        self._results: dict[PictureKey, dict[int, Result]] = {}
        self._rest = QTimer(self, singleShot=True, interval=_REST_MILLISECONDS)
        self._rest.timeout.connect(self.save)
        self._rest.timeout.connect(self._tell_problem)
        state.adjusted.connect(self.touch)
        state.opened.connect(self._tell_problem)

    def keeps(self, document: Document) -> bool:
        """Whether this picture's edits will be there when it is next opened."""
        return document.key is not None and not self._store.problem

    def load(self, source: Source) -> Document:
        """Reads a picture with its stored edits. It is for a worker."""
        document = load(source)
        if (key := document.key) is None or isinstance(source, OtherPage):
            return document
        try:
            stored = Stored(self._store.load(key), self._store.summary(key).is_exported)
        except UserError as error:
            stored = Stored(None, problem=describe(error))
        return replace(document, stored=stored)

    def touch(self) -> None:
        """The history has changed. It is saved once the controls have come to rest."""
        self._is_dirty = True
        self._rest.start()

    def save(self) -> None:
        document, was_dirty, self._is_dirty = self._state.document, self._is_dirty, False
        if was_dirty and document and document.key:
            self._store.save(document.key, self._state.history)

    def set_aside(self, document: Document, results: dict[int, Result]) -> None:
        """Going back to a recent picture then shows its result at once."""
        if document.key and results:
            self._results[document.key] = results
        room = KEPT_VALUES
        for key, pages in [*self._results.items()][::-1]:
            room -= sum(result.restored.picture.pixels.size for result in pages.values())
            if room < 0:
                del self._results[key]

    def take_back(self, document: Document) -> dict[int, Result]:
        return self._results.pop(document.key, {}) if document.key else {}

    def _tell_problem(self) -> None:
        if self._store.problem != self._told:
            self._told = self._store.problem
            self._state.told.emit(self._told)
