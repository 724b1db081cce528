import time

import numpy as np
import pytest
from PIL import Image
from PySide6.QtCore import QCoreApplication, QEvent
from scipy.signal import convolve2d
from skimage.data import camera

import solvers
from deblur_app.files.export_options import ExportOptions
from deblur_app.gui.model.jobs import Lane
from deblur_app.gui.model.preferences import Preferences
from deblur_app.gui.shell.application import application
from deblur_app.gui.shell.main_window import MainWindow
from deblur_app.gui.widgets import dialogs
from deblur_app.pipeline import pages
from solvers.blur.kinds import NamedBlur
from solvers.estimation.estimate import Estimate, EstimateStep

PATIENCE = 120_000  # milliseconds; the first run compiles, perhaps on a busy machine


class User:
    """Answers the window's questions, and waits for it."""

    def __init__(self, qtbot):
        self.qtbot = qtbot
        self.path, self.filter, self.agrees, self.questions = "", "", True, []
        self.keeps, self.options = False, ExportOptions()

    def getOpenFileName(self, *_):
        return str(self.path), self.filter

    getSaveFileName = getOpenFileName

    def getOpenFileNames(self, *_):
        return [str(self.path)] if self.path else [], ""

    def getExistingDirectory(self, *_):
        return str(self.path)

    def answer(self, parent, question, detail, harm, remedy=""):
        self.questions.append(question)
        return remedy if self.keeps and remedy else harm if self.agrees else None

    def export_options(self, *_):
        return self.options

    def wait_for(self, condition):
        self.qtbot.waitUntil(lambda: bool(condition()), timeout=PATIENCE)

    def settle(self, window):
        self.wait_for(
            lambda: (
                not (window.restore.state.busy or window.experiment.state.busy)
                and not window.restore.pictures.shoot.busy
                and not any(lane.busy for lane in window.findChildren(Lane))
            )
        )

    def choose(self, choice, value):
        choice.show_value(value)
        choice.activated.emit(choice.currentIndex())

    def give(self, action, path):
        """Use a command that asks for a file."""
        self.path = path
        action.trigger()


@pytest.fixture(autouse=True)
def _application(qapp):
    with application():
        yield


@pytest.fixture
def user(qtbot, monkeypatch):
    user = User(qtbot)
    monkeypatch.setattr(dialogs, "QFileDialog", user)
    monkeypatch.setattr(dialogs, "choose", user.answer)
    monkeypatch.setattr(dialogs, "export_options", user.export_options)
    return user


@pytest.fixture
def new_window(qtbot, user, tmp_path):
    windows = []

    def make():
        window = MainWindow(Preferences(tmp_path / "window.ini"))
        windows.append(window)
        window.resize(1280, 720)
        window.show()
        window.activateWindow()
        user.wait_for(window.isActiveWindow)
        return window

    yield make
    user.agrees, user.keeps = True, False
    for window in windows:
        window.close()
        window.deleteLater()
    # Or they pile up, and each later test has to style them all again.
    QCoreApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)


@pytest.fixture
def window(new_window):
    return new_window()


@pytest.fixture
def sharp(tmp_path):
    Image.fromarray(camera()[64:224, 160:352]).save(tmp_path / "sharp.png")
    return tmp_path / "sharp.png"


@pytest.fixture
def blurry(tmp_path):
    """``sharp`` under a disc of radius 4."""
    pixels = convolve2d(camera()[60:228, 156:356], solvers.blur_kernel("disc:radius=4"), "valid")
    Image.fromarray(np.rint(pixels).astype(np.uint8)).save(tmp_path / "blurry.png")
    return tmp_path / "blurry.png"


@pytest.fixture
def page(window, user, blurry):
    """Restore mode, with ``blurry`` open."""
    window.open(blurry)
    user.settle(window)
    window.restore.sections["blur"].toggle.setChecked(True)
    return window.restore


@pytest.fixture
def auto(monkeypatch):
    """Stands in for the search, and notes what it was asked."""

    def search(picture, *asked, **named):
        search.asked.append((picture, *asked, *named.values()))
        while search.is_slow:
            time.sleep(0.005)
            yield EstimateStep(0.5, "Searching")
        answer = search.answer
        yield EstimateStep(1, "Done", answer(picture) if callable(answer) else answer)

    disc = NamedBlur.parse("disc:radius=4")
    search.asked, search.answer = [], Estimate(disc, disc.kernel(), True, 1, ())
    search.is_slow = False
    monkeypatch.setattr(pages, "estimate_blur", search)
    return search


@pytest.fixture
def classroom(window, user, sharp):
    """Experiment mode, with ``sharp`` open."""
    window.switch_to(window.experiment)
    window.open(sharp)
    user.settle(window)
    return window.experiment
