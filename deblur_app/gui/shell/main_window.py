"""The window: two modes under one menu bar."""

import os
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from PySide6.QtCore import QMimeData, QSize, Qt
from PySide6.QtGui import (
    QAction,
    QActionGroup,
    QCloseEvent,
    QDragEnterEvent,
    QDropEvent,
    QGuiApplication,
    QImage,
    QKeySequence,
)
from PySide6.QtWidgets import (
    QDialog,
    QMainWindow,
    QMenu,
    QSizePolicy,
    QStackedWidget,
    QToolButton,
    QWidget,
)

from deblur_app.gui.experiment.page import ExperimentPage
from deblur_app.gui.look import icons, theme
from deblur_app.gui.model.document import Document, Pasted, Source, is_classroom
from deblur_app.gui.model.jobs import Lane, once
from deblur_app.gui.model.preferences import Preferences
from deblur_app.gui.restore.page import RestorePage
from deblur_app.gui.shell import manual
from deblur_app.gui.shell.about import show_about
from deblur_app.gui.shell.menu_bar import MenuBar, RecentMenu
from deblur_app.gui.shell.status_bar import StatusBar
from deblur_app.gui.widgets import dialogs
from deblur_app.gui.widgets.images import from_qimage
from deblur_app.gui.widgets.page import Menus, Page
from deblur_app.gui.widgets.parts import STRETCH, action, refit, row, stack, tool
from deblur_app.pipeline.classroom.saved import ENDING
from deblur_app.pipeline.samples import BLURRY, SHARP

_Key = QKeySequence.StandardKey
_Policy = QSizePolicy.Policy


class MainWindow(QMainWindow):
    def __init__(self, preferences: Preferences) -> None:
        super().__init__()
        self.preferences = preferences
        self.setWindowIcon(icons.application_icon())
        self.setAcceptDrops(True)
        theme.apply(self, preferences.choice("theme", theme.CHOICES))
        self.status = StatusBar()
        self.setStatusBar(self.status)
        self.restore, self.experiment = RestorePage(preferences), ExperimentPage(preferences)
        self._warming = Lane(self)
        self.manual: manual.Manual | None = None
        self._pages = QStackedWidget()
        self._make_actions()
        self._header, central = self._make_header(), QWidget()
        stack(central, self._header, self._pages, spacing=0, grow=self._pages)
        self.setCentralWidget(central)
        for page in (self.restore, self.experiment):
            self._pages.addWidget(page)
            page.pointed.connect(self.status.pointer.setText)
            page.mode_state.changed.connect(self._show_state)
            page.mode_state.advanced.connect(self._show_activity)
            page.mode_state.opened.connect(self._remember)
        self.restore.pictures.folder_chosen.connect(lambda folder: self.open_paths([folder]))
        self._menus = MenuBar()
        self.setMenuBar(self._menus)
        self._show_page(self.restore)
        if not self.restoreGeometry(preferences.layout("geometry")):
            self.resize(QSize(1360, 860).boundedTo(self.screen().availableSize() - QSize(8, 36)))
        QGuiApplication.styleHints().colorSchemeChanged.connect(self._dress)

    @property
    def page(self) -> Page:
        return self.experiment if self._pages.currentIndex() else self.restore

    @property
    def _other(self) -> Page:
        return self.restore if self._pages.currentIndex() else self.experiment

    def start(self, paths: Sequence[Path] = ()) -> None:
        self._warming.start(once(_warm_up))
        if paths:
            self.open_paths(paths)
        else:
            in_class = self.preferences.text("mode") == self.experiment.title
            self.switch_to(self.experiment if in_class else self.restore)

    def switch_to(self, page: Page) -> None:
        """The user's own picture comes along, unless that mode has one, or work on a sample."""
        brought = self.page.mode_state.document if page is not self.page else None
        self._show_page(page)
        state = page.mode_state
        if state.opener.busy:
            return
        unused = state.document is None or (state.document.is_sample and not state.history.past)
        if unused and brought and not (brought.is_sample or brought.classroom):
            state.open(brought)
        elif state.document is None:
            state.open((BLURRY if page is self.restore else SHARP)[0])

    def open(self, source: Source) -> None:
        self._open_in(self.experiment if is_classroom(source) else self.page, source)

    def _open_in(self, page: Page, source: Source) -> None:
        if page is not self.page:
            self._show_page(page)
        if page.may_discard(partial(self._open_in, page, source)):
            page.banner.hide()
            page.mode_state.open(source)
            shoot = self.restore.pictures.shoot
            if page is self.restore and isinstance(source, Path):
                if (row := shoot.row_of(source)) is None:
                    shoot.close()
                else:
                    shoot.point_at(row)

    def open_paths(self, paths: Sequence[Path]) -> None:
        """One picture opens; a recipe is loaded; several files, or a folder, fill the filmstrip."""
        if len(paths) > 1 or os.path.isdir(paths[0]):  # noqa: PTH112 (never raises)
            self._show_page(self.restore)
            if self.restore.may_discard(partial(self.open_paths, paths)):
                self.restore.pictures.shoot.open(paths)
                if len(paths) == 1:
                    self.preferences.remember(paths[0])
        elif paths[0].suffix.lower() == ".json":
            self.switch_to(self.restore)
            self.restore.files.load_recipe(paths[0])
        else:
            self.open(paths[0])

    def set_theme(self, choice: str) -> None:
        self.preferences.set("theme", choice)
        self._dress()

    def shut_down(self) -> None:
        for page in (self.restore, self.experiment):
            page.mode_state.stop()
        self.restore.pictures.shoot.close()
        for lane in self.findChildren(Lane):
            lane.cancel()
        self.restore.state.keeper.save()
        self.restore.state.store.close()

    def closeEvent(self, event: QCloseEvent) -> None:
        if not (self.restore.may_close(self.close) and self.experiment.may_close(self.close)):
            event.ignore()
            return
        self.shut_down()
        for dialog in self.findChildren(QDialog):
            dialog.hide()
        if self.projector.isChecked():
            self.projector.trigger()  # the layout to remember is the everyday one
        self.restore.save_layout()
        self.experiment.save_layout()
        self.preferences.set("mode", self.page.title)
        self.preferences.set("geometry", self.saveGeometry())
        self.preferences.save()

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if dialogs.local_paths(event.mimeData()) or event.mimeData().hasImage():
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        self._take(event.mimeData(), "Dropped picture")

    def _take(self, data: QMimeData | None, name: str) -> None:
        if data and (paths := dialogs.local_paths(data)):
            self.open_paths(paths)
        elif data and data.hasImage() and not (image := QImage(data.imageData())).isNull():
            self.open(Pasted(name, from_qimage(image)))
        else:
            self.page.banner.mention("There is no picture to paste. Copy one, or its file, first.")

    def _make_actions(self) -> None:
        make = partial(action, self)
        self.open_file = make("&Open…", "Open a picture", self._ask_and_open, _Key.Open, "open")
        self.undo = make(
            "&Undo", "Undo a setting", lambda: self.page.mode_state.undo(), _Key.Undo, "undo"
        )
        self.redo = make(
            "&Redo", "Redo a setting", lambda: self.page.mode_state.redo(), _Key.Redo, "redo"
        )
        self.copy = make("&Copy Result", "Copy the result", lambda: self.page.copy(), _Key.Copy)
        self.paste = make("&Paste Picture", "Open the copied picture", self._paste, _Key.Paste)
        self._quit = make("&Quit", "Close the window", self.close, "Ctrl+Q; Ctrl+W")
        self._about = make("&About", "The paper and the licence", lambda: show_about(self))
        self.help = make("&Manual", "Read the manual; it needs no network", self._show_manual, "F1")
        self.projector = make(
            "&Projector",
            "Full screen, with large text and thick lines",
            self._project,
            "F11",
            checkable=True,
        )
        self.take = make(
            "Take the Picture", "Open this picture in the other mode", self._take_along, "Ctrl+T"
        )
        self._quit.setMenuRole(QAction.MenuRole.QuitRole)
        self._about.setMenuRole(QAction.MenuRole.AboutRole)
        self.modes = QActionGroup(self)
        for page, tip, keys in (
            (self.restore, "Sharpen a blurry picture", "Alt+1"),
            (self.experiment, "Blur a sharp picture, and compare ways to recover it", "Alt+2"),
        ):
            switch = partial(self.switch_to, page)
            self.modes.addAction(make(page.title, tip, switch, keys, checkable=True))
        self.recent = RecentMenu(self, self.preferences, lambda path: self.open_paths([path]))
        self.samples = QMenu("Open Sa&mple", self)
        self._themes, themes = QMenu("&Theme", self), QActionGroup(self)
        for choice in theme.CHOICES:
            entry = make(f"&{choice.title()}", "", partial(self.set_theme, choice), checkable=True)
            entry.setChecked(choice == self.preferences.choice("theme", theme.CHOICES))
            self._themes.addAction(themes.addAction(entry))

    def _make_header(self) -> QWidget:
        samples = tool(action(self, "Samples", "Open a sample", lambda: None, "", "sample"), True)
        samples.setMenu(self.samples)
        samples.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        modes = [tool(mode, role="mode") for mode in self.modes.actions()]
        opening, undoing = [tool(self.open_file, True), samples], [tool(self.undo), tool(self.redo)]
        return row(*opening, STRETCH, *modes, STRETCH, *undoing, margin=5, name="header")

    def _show_page(self, page: Page) -> None:
        self._pages.setCurrentWidget(page)
        # The page that is hidden must not hold the window open.
        for each, policy in ((page, _Policy.Preferred), (self._other, _Policy.Ignored)):
            each.setSizePolicy(policy, policy)
        page.setFocus()
        self.modes.actions()[self._pages.currentIndex()].setChecked(True)
        self.samples.clear()
        for sample in BLURRY if page is self.restore else SHARP:
            self.samples.addAction(sample.title, partial(self.open, sample))
        self.take.setText(f"Ta&ke the Picture to {self._other.title}")
        own = page.menus()
        opening = [self.open_file, self.recent.menuAction(), self.samples.menuAction(), self.take]
        viewing = [
            *page.zoom_actions,
            None,
            *own["View"],
            None,
            self.projector,
            self._themes.menuAction(),
        ]
        contents: Menus = {
            "File": [*opening, None, *own["File"], None, self._quit],
            "Edit": [self.undo, self.redo, None, self.copy, self.paste, None, *own["Edit"]],
            "View": [*self.modes.actions(), None, *viewing],
            "Run": [*own["Run"], None, *page.transport],
            "Help": [self.help, self._about],
        }
        self._menus.display(contents)
        self._show_state()

    def _show_state(self) -> None:
        state = self.page.mode_state
        self.take.setEnabled(state.document is not None)
        self.undo.setEnabled(bool(state.history.past))
        self.redo.setEnabled(bool(state.history.future))
        self._show_activity()
        # Qt reads [*] in a title as a placeholder, unless it is doubled.
        name = f"{state.document.name.replace('[*]', '[*][*]')} – " if state.document else ""
        if self.page is self.restore and (position := self.restore.pictures.position()):
            name += f"{position} – "
        self.setWindowTitle(f"{name}Kaczmarz Deblur")

    def _show_activity(self) -> None:
        state = self.page.mode_state
        activity = state.activity()
        if activity and self._warming.busy and not state.opener.busy:
            activity = replace(activity, text=f"{activity.text}   (the first run takes longer)")
        self.status.display(activity, state.summary())

    def _dress(self) -> None:
        theme.apply(
            self, self.preferences.choice("theme", theme.CHOICES), self.projector.isChecked()
        )
        icons.refresh(self)
        refit(self)

    def _project(self) -> None:
        projecting, full = self.projector.isChecked(), Qt.WindowState.WindowFullScreen
        if projecting:
            self.setWindowState(self.windowState() | full)
        for part in (self._header, self.status):
            part.setVisible(not projecting)
        for page in (self.restore, self.experiment):
            page.project(projecting)
        self._dress()
        if projecting:
            self.page.banner.mention("F11 leaves the projector view.")
        else:
            self.setWindowState(self.windowState() & ~full)

    def _show_manual(self) -> None:
        if not manual.pages():
            self.page.banner.complain("The manual's pages were not installed with the program.")
            return
        self.manual = self.manual or manual.Manual(self)
        self.manual.open_at("restoring" if self.page is self.restore else "teaching")

    def _take_along(self) -> None:
        if document := self.page.mode_state.document:
            self._open_in(self._other, document)

    def _ask_and_open(self) -> None:
        kinds = dialogs.images("Pictures and classrooms", ENDING)
        if paths := dialogs.images_to_open(self, "Open", self.page.folder(), kinds):
            self.open_paths(paths)

    def _paste(self) -> None:
        self._take(QGuiApplication.clipboard().mimeData(), "Pasted picture")

    def _remember(self, document: Document) -> None:
        if document.path and self.restore.pictures.shoot.row_of(document.path) is None:
            self.preferences.remember(document.path)


def _warm_up() -> None:
    """Load and compile the engine while the user is still looking at the picture."""
    from solvers.restoration.restore import warm_up

    warm_up()
