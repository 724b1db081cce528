"""What the window remembers between runs: a few text values in an INI file.

Anything missing, unknown or damaged reads as its default, so any version opens any other's file.
"""

import json
from collections.abc import Sequence
from pathlib import Path

from PySide6.QtCore import QByteArray, QSettings, QStandardPaths

_RECENT_FILES = 10


class Preferences:
    def __init__(self, file: Path | None = None) -> None:
        ini = QSettings.Format.IniFormat
        self._store = (
            QSettings(str(file), ini)
            if file
            else QSettings(ini, QSettings.Scope.UserScope, "kaczmarz-deblur", "window")
        )
        data = QStandardPaths.writableLocation(QStandardPaths.StandardLocation.GenericDataLocation)
        self.edits_file = (file.parent if file else Path(data, "kaczmarz-deblur")) / "edits.sqlite"
        """Where each picture's own settings are kept."""

    def text(self, key: str) -> str:
        value = self._store.value(key)
        return value if isinstance(value, str) else ""

    def choice(self, key: str, choices: Sequence[str]) -> str:
        """The stored value if it is one of the choices, or else the first of them."""
        return value if (value := self.text(key)) in choices else choices[0]

    def flag(self, key: str) -> bool:
        return self.text(key) == "yes"

    def layout(self, key: str) -> QByteArray:
        return QByteArray.fromHex(self.text(key).encode("ascii", "ignore"))

    def set(self, key: str, value: str | bool | QByteArray) -> None:
        if isinstance(value, QByteArray):
            value = bytes(value.data()).hex()
        elif isinstance(value, bool):
            value = "yes" if value else "no"
        self._store.setValue(key, value)

    def save(self) -> None:
        self._store.sync()

    @property
    def recent(self) -> list[Path]:
        try:
            names = json.loads(self.text("recent"))
        except ValueError:
            return []
        names = names if isinstance(names, list) else []
        return [Path(name) for name in names if isinstance(name, str)][:_RECENT_FILES]

    def remember(self, path: Path) -> None:
        paths = dict.fromkeys([path.absolute(), *self.recent])
        self.set("recent", json.dumps([str(path) for path in paths][:_RECENT_FILES]))
