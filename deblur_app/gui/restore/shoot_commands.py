"""The commands that act on the filmstrip: moving through it, copying settings, and exporting."""

from functools import partial

from PySide6.QtCore import Signal
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QMenu, QToolButton, QWidget

from deblur_app.gui.restore.export_dialog import ExportDialog
from deblur_app.gui.restore.filmstrip import Filmstrip, tally
from deblur_app.gui.restore.shoot import Shoot, Shot
from deblur_app.gui.restore.state import RestoreState
from deblur_app.gui.widgets import dialogs
from deblur_app.gui.widgets.page import Page
from deblur_app.gui.widgets.parts import action, button, row, stack, tool


class ShootCommands(QWidget):
    """As a widget it is the filmstrip, with a menu of these commands beside it."""

    folder_chosen = Signal(object)

    def __init__(self, page: Page, state: RestoreState) -> None:
        super().__init__()
        self._page, self._state = page, state
        self.shoot = shoot = Shoot(state, page.may_discard)
        self.strip = Filmstrip(shoot)
        self.dialog: ExportDialog | None = None
        make = partial(action, page)
        self.open_folder = make(
            "Open a Fol&der…",
            "Go through all the pictures of a folder",
            self._ask_for_folder,
            "Ctrl+B",
            "batch",
        )
        self.previous = make("Pre&vious Picture", "", partial(self.move_by, -1), "Ctrl+Left")
        self.next = make("Ne&xt Picture", "", partial(self.move_by, 1), "Ctrl+Right")
        self.select_all = make("Select &All Pictures", "", self.strip.selectAll, "Ctrl+A")
        self.copy_all = make("Give These Settings", "", partial(self._copy, True))
        self.copy_some = make("Give All but the Blur", "", partial(self._copy, False))
        self.export = make(
            "Export Several…",
            "Export the selected pictures, or all of them, each with its own settings",
            self._export,
            "Ctrl+Shift+X",
            "batch",
        )
        self.ahead: QAction = make(
            "Run Auto A&head",
            "Find the blur of the other pictures while the computer is idle",
            lambda: shoot.run_ahead(self.ahead.isChecked()),
            checkable=True,
        )
        self.ahead.setChecked(page.preferences.text("Restore/ahead") != "no")
        shoot.run_ahead(self.ahead.isChecked())
        self.put_away = make("&Close the Filmstrip", "", shoot.close)
        self._entries = [self.select_all, self.copy_all, self.copy_some, self.export]
        self.strip.addActions([*self._entries, self.ahead, self.put_away])
        self.buttons = [button(self.open_folder, "large", "Folder…"), button(self.export, "large")]
        self._more = tool(
            action(self, "Pictures", "Copy settings, or export several", lambda: None, "", "more")
        )
        self._more.setMenu(menu := QMenu(self))
        menu.addActions(self.strip.actions())
        self._more.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        stack(self, row(self.strip, self._more, margin=2, name="bar"))
        shoot.changed.connect(self.refresh)
        shoot.listed.connect(self.refresh)
        self.strip.selectionModel().selectionChanged.connect(self.refresh)

    @property
    def chosen(self) -> list[Shot]:
        """The selection. If that is only the picture on show, all pictures are meant."""
        selected = self.strip.selected
        return selected if selected not in ([], [self.shoot.shown]) else self.shoot.shots

    @property
    def editing(self) -> list[QAction]:
        return [self.select_all, self.copy_all, self.copy_some]

    def move_by(self, steps: int) -> None:
        self.shoot.go_to(self.shoot.cursor + steps)

    def position(self) -> str:
        shots, shown = self.shoot.shots, self.shoot.shown
        return f"{shots.index(shown) + 1} of {len(shots)}" if shown else ""

    def may_stop(self) -> bool:
        return self.dialog is None or self.dialog.may_stop()

    def refresh(self) -> None:
        shots, chosen = self.shoot.shots, self.chosen
        self.setVisible(bool(shots))
        for entry in (*self._entries, self.put_away):
            entry.setEnabled(bool(shots))
        self.previous.setEnabled(self.shoot.cursor > 0)
        self.next.setEnabled(self.shoot.cursor < len(shots) - 1)
        which = "All" if chosen is shots else f"the {len(chosen)} Selected"
        self.copy_all.setText(f"Copy These Settings to {which}")
        self.copy_some.setText(f"Copy All but the Blur to {which}")
        self.export.setText(f"Export {which}…")
        self.buttons[1].setText(f" Export {'All' if chosen is shots else len(chosen)}…")
        self.buttons[0].setVisible(not shots)
        self.buttons[1].setVisible(bool(shots))
        self._more.setToolTip(f"Copy settings, or export several. So far: {tally(shots)}")

    def _ask_for_folder(self) -> None:
        if folder := dialogs.folder_to_use(self, "Open a folder", self._page.folder()):
            self.folder_chosen.emit(folder)

    def _copy(self, blur_too: bool) -> None:
        chosen = self.chosen
        detail = "Each keeps its own paint, and can undo this by itself."
        if chosen is self.shoot.shots and not dialogs.confirm(
            self, f"Copy the settings to all {len(chosen)} pictures?", detail, "Copy"
        ):
            return
        count = self.shoot.copy_settings(chosen, blur_too)
        self._state.mentioned.emit(f"Copied the settings to {count} picture{'s' * (count != 1)}.")

    def _export(self) -> None:
        self.dialog = self.dialog or ExportDialog(self._page, self._state, self.shoot)
        self.dialog.offer(self.chosen)
