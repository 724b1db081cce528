"""The menus, whose entries change with the mode. A shortcut works only while its entry is there."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtWidgets import QMenu, QMenuBar, QWidget

from deblur_app.errors import one_line
from deblur_app.gui.model.preferences import Preferences
from deblur_app.gui.widgets.page import Menus


class MenuBar(QMenuBar):
    def __init__(self) -> None:
        super().__init__()
        self._menus: dict[str, QMenu] = {}

    def display(self, contents: Menus) -> None:
        for name, entries in contents.items():
            if name not in self._menus:
                self._menus[name] = self.addMenu(f"&{name}")
            menu = self._menus[name]
            for old in menu.actions():  # PySide's clear() would kill the other mode's actions
                menu.removeAction(old)
                if old.isSeparator():
                    old.deleteLater()
            for entry in entries:
                if entry is None:
                    menu.addSeparator()
                else:
                    menu.addAction(entry)


class RecentMenu(QMenu):
    def __init__(
        self, parent: QWidget, preferences: Preferences, open: Callable[[Path], None]
    ) -> None:
        super().__init__("Open &Recent", parent)
        self._preferences, self._open = preferences, open
        self.aboutToShow.connect(self._list)

    def _list(self) -> None:
        self.clear()
        for path in self._preferences.recent:
            text = one_line(f"{path.name}  –  {path.parent}").replace("&", "&&")
            self.addAction(text, partial(self._open, path))
        if self.isEmpty():
            self.addAction("Nothing yet").setEnabled(False)
