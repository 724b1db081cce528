"""Each picture's settings, paint and undo history, in one SQLite file of the user's.

One thread does all the work in the order of the calls. So writing never holds up the window, and a
read sees every write that was asked for before it.
"""

import copy
import hashlib
import os
import sqlite3
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from deblur_app.errors import UserError, describe, naming, one_line
from deblur_app.files.opening import open_file
from deblur_app.files.places import place
from deblur_app.files.recipes import Recipe, recipe_text
from deblur_app.files.stamps import short_hash
from deblur_app.gui.model.edit_format import decode, encode
from deblur_app.gui.model.edits import MANUAL, WAITING, Edit
from deblur_app.gui.model.history import History

VERSION = 1
_SCHEMA = f"""
CREATE TABLE IF NOT EXISTS pictures (
    fingerprint TEXT, path BLOB, status TEXT, recipe_hash TEXT, exported_hash TEXT, history BLOB,
    PRIMARY KEY (fingerprint, path)
);
PRAGMA user_version = {VERSION};
"""
_SAVE = """
INSERT INTO pictures VALUES (?, ?, ?, ?, NULL, ?) ON CONFLICT (fingerprint, path) DO UPDATE
SET status = excluded.status, recipe_hash = excluded.recipe_hash, history = excluded.history
"""
_WHERE = "WHERE fingerprint = ? AND path = ?"
_SAMPLES, _SAMPLE_BYTES = 64, 1 << 14


@dataclass(frozen=True)
class PictureKey:
    """A new picture under an old name, as on a reused memory card, has another key."""

    fingerprint: str
    path: bytes

    @classmethod
    def of(cls, path: Path) -> "PictureKey":
        """Reads a megabyte at most, from places spread evenly over the file."""
        with naming(path), open_file(path) as file:
            size = file.seek(0, os.SEEK_END)
            digest = hashlib.sha256(str(size).encode())
            for start in range(0, size, max(_SAMPLE_BYTES, size // _SAMPLES)):
                file.seek(start)
                digest.update(file.read(_SAMPLE_BYTES))
        return cls(digest.hexdigest(), os.fsencode(place(path)))


@dataclass(frozen=True)
class Summary:
    status: str = WAITING
    is_exported: bool = False
    """Whether the picture was exported with the settings that it has now."""


class EditStore:
    def __init__(self, file: Path) -> None:
        self.problem = ""
        """Why edits will not outlast this run, in a sentence for the user."""
        self._file = file
        self._connection: sqlite3.Connection | None = None
        self._thread = ThreadPoolExecutor(1, "deblur-store")

    def load(self, key: PictureKey) -> History[Edit] | None:
        """Waits for the answer, as ``summary`` does, so it is for workers."""
        return self._thread.submit(self._guarded, self._load, key).result()

    def summary(self, key: PictureKey) -> Summary:
        return self._thread.submit(self._guarded, self._summary, key).result()

    def save(self, key: PictureKey, history: History[Edit]) -> None:
        snapshot = copy.copy(history)
        snapshot.past, snapshot.future = [*history.past], [*history.future]
        self._thread.submit(self._guarded, self._save, key, snapshot)

    def change(self, path: Path, change: Callable[[Edit], Edit]) -> None:
        """Adds a step to the history of a picture that is not open."""
        self._thread.submit(self._guarded, self._change, path, change)

    def mark_exported(self, key: PictureKey, recipe: Recipe) -> None:
        self._thread.submit(self._guarded, self._mark_exported, key, recipe)

    def close(self) -> None:
        """Waits until all is written. Any later call opens the file again."""
        self._thread.submit(self._disconnect).result()

    def _guarded(self, work: Callable[..., Any], *arguments: Any) -> Any:
        """A file that cannot be used is left as it is, and memory stands in for it."""
        try:
            self._connection = self._connection or _connect(self._file)
            return work(*arguments)
        except (sqlite3.Error, OSError) as error:
            cause = describe(error) if isinstance(error, OSError) else str(error)
            self.problem = one_line(
                f"Settings will be lost when you quit, as {self._file} cannot be used: {cause}."
            )
            self._disconnect()
            self._connection = sqlite3.connect(":memory:", isolation_level=None)
            self._connection.executescript(_SCHEMA)
            return work(*arguments)

    def _disconnect(self) -> None:
        if self._connection:
            self._connection.close()
        self._connection = None

    def _run(self, statement: str, *values: Any) -> list[Any]:
        assert self._connection is not None
        return self._connection.execute(statement, values).fetchall()

    def _row(self, key: PictureKey, columns: str) -> Any:
        """A file that was moved or renamed starts from the row of its old place."""
        rows = self._run("SELECT path FROM pictures WHERE fingerprint = ?", key.fingerprint)
        paths = [path for (path,) in rows]
        gone = (path for path in paths[::-1] if not os.path.lexists(path))
        if path := key.path if key.path in paths else next(gone, None):
            return self._run(f"SELECT {columns} FROM pictures {_WHERE}", key.fingerprint, path)[0]
        return None

    def _load(self, key: PictureKey) -> History[Edit] | None:
        row = self._row(key, "history")
        try:
            return row and decode(row[0])
        except (ValueError, UserError) as error:
            name = Path(os.fsdecode(key.path)).name
            message = f"The stored settings of {name} cannot be used: {describe(error)}."
            raise UserError(one_line(message)) from None

    def _summary(self, key: PictureKey) -> Summary:
        row = self._row(key, "status, recipe_hash = exported_hash")
        return Summary(row[0], bool(row[1])) if row else Summary()

    def _save(self, key: PictureKey, history: History[Edit]) -> None:
        values = status_of(history), _hash(history.current.recipe), encode(history)
        self._run(_SAVE, key.fingerprint, key.path, *values)

    def _change(self, path: Path, change: Callable[[Edit], Edit]) -> None:
        key = PictureKey.of(path)
        history = self._load(key) or History(Edit())
        if history.push(change(history.current)):
            self._save(key, history)

    def _mark_exported(self, key: PictureKey, recipe: Recipe) -> None:
        # The row may be of the file's old place, or hold the hash of an earlier release's text.
        self._save(key, self._load(key) or History(Edit()))
        statement = f"UPDATE pictures SET exported_hash = ? {_WHERE}"
        self._run(statement, _hash(recipe), key.fingerprint, key.path)


def status_of(history: History[Edit]) -> str:
    """A picture whose Auto was undone is not waiting for another, which would end its Redo."""
    status = history.current.status
    return MANUAL if status == WAITING and history.future else status


def _connect(file: Path) -> sqlite3.Connection:
    file.parent.mkdir(parents=True, exist_ok=True)
    connection = sqlite3.connect(file, isolation_level=None)
    try:
        (version,) = connection.execute("PRAGMA user_version").fetchone()
        if version > VERSION:
            raise sqlite3.DataError("it was written by a later release")
        if version < VERSION:
            connection.executescript(_SCHEMA)
    except sqlite3.Error:
        connection.close()
        raise
    return connection


def _hash(recipe: Recipe) -> str:
    return short_hash(recipe_text(recipe))
