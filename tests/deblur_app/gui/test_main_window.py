import subprocess
import sys

import numpy as np
import pytest
from PIL import Image
from PySide6.QtCore import QMimeData, QPointF, Qt, QUrl
from PySide6.QtGui import QDropEvent, QGuiApplication, QImage
from PySide6.QtWidgets import QAbstractButton, QAbstractSpinBox, QComboBox, QSlider, QWidget

from deblur_app.gui import launch, system_libraries
from deblur_app.gui.look import theme
from deblur_app.gui.shell import manual
from deblur_app.gui.widgets import dialogs
from deblur_app.gui.widgets.section import Section
from solvers.blur.kinds import NamedBlur


def test_a_dropped_file_opens_shows_its_name_as_typed_and_is_remembered(window, user, blurry):
    path = blurry.rename(blurry.with_name("<b>猫 & co.png"))
    data = QMimeData()
    data.setUrls([QUrl.fromLocalFile(str(path))])
    keys = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier
    window.dropEvent(QDropEvent(QPointF(), Qt.DropAction.CopyAction, data, *keys))
    user.settle(window)
    assert window.windowTitle().startswith(path.name)
    window.recent.aboutToShow.emit()
    assert window.recent.actions()[0].text().startswith("<b>猫 && co.png")


def test_a_pasted_picture_opens(window, user, blurry):
    QGuiApplication.clipboard().setImage(QImage(str(blurry)))
    window.paste.trigger()
    user.settle(window)
    pasted = window.restore.state.document.picture.pixels
    np.testing.assert_allclose(255 * pasted, Image.open(blurry), atol=1e-3)


def test_a_bad_file_is_one_line_and_the_picture_stays(page, window, user, tmp_path):
    (tmp_path / "<i>cut.png").write_bytes((tmp_path / "blurry.png").read_bytes()[:200])
    window.open(tmp_path / "<i>cut.png")
    user.settle(window)
    assert page.banner.isVisible()
    assert page.banner.message.text().endswith("<i>cut.png: the PNG file is cut short or damaged")
    assert page.banner.message.textFormat() == Qt.TextFormat.PlainText
    assert page.state.document.name == "blurry.png"


def test_the_layout_is_remembered(new_window):
    first = new_window()
    first.set_theme("light")
    first.restore.stage.views["side"].trigger()
    first.close()
    theme.apply(first, "dark")
    assert new_window().restore.stage.view == "side"
    assert theme.current() is theme.LIGHT


def test_damaged_preferences_read_as_defaults(new_window, tmp_path):
    text = "[General]\ntheme=3,4\nrecent={\ngeometry=zz01\n[Restore]\nview=\xe9\nsplitter=00ff\n"
    (tmp_path / "window.ini").write_bytes(text.encode("latin-1"))
    window = new_window()
    assert window.restore.stage.view == "split"
    assert window.preferences.recent == []


@pytest.mark.parametrize("mode", ["restore", "experiment"])
def test_every_control_is_named_explained_reachable_and_fits_a_small_screen(
    page, window, user, mode
):
    page.state.set_blur(NamedBlur.parse("toeplitz:rx=2"))
    page.state.set(method="grabk-c", block_size=(32, 32), noise=0.01)
    page.state.stop()
    window.switch_to(getattr(window, mode))
    user.settle(window)
    for section in window.findChildren(Section):
        section.toggle.setChecked(True)
    kinds = QAbstractButton | QAbstractSpinBox | QComboBox | QSlider
    controls = [w for w in window.centralWidget().findChildren(QWidget) if isinstance(w, kinds)]
    controls = [control for control in controls if control.isVisible()]
    assert len(controls) > 25
    assert not [c for c in controls if not (c.toolTip() and c.accessibleName())]
    visited = set()
    for _ in range(200):
        window.focusNextChild()
        visited.add(window.focusWidget())
    assert not [c.accessibleName() for c in controls if c.isEnabled() and c not in visited]
    least = window.minimumSizeHint()
    assert least.width() <= 1280
    assert least.height() <= 680


def test_a_shortcut_has_one_meaning_within_a_mode_and_across_them(window):
    verbs = {}
    for page in (window.restore, window.experiment):
        window.switch_to(page)
        entries = [a for title in window.menuBar().actions() for a in title.menu().actions()]
        keys = [(key.toString(), a.iconText()) for a in entries for key in a.shortcuts()]
        assert len(keys) == len(dict(keys)) > 15
        for key, text in keys:
            verb = text.split()[0].rstrip("…")
            assert verbs.setdefault(key, verb) == verb, key


def test_the_first_releases_preferences_keep_their_meaning(new_window, tmp_path):
    (tmp_path / "window.ini").write_text(
        "[General]\nmode=Experiment\ntheme=light\n"
        "[Experiment]\nadvanced=yes\nlessons-folded=yes\n"
        "[Restore]\nadvanced=yes\ncurve=yes\nview=after\n"
    )
    window = new_window()
    window.start()
    restore, panel = window.restore, window.experiment.panel
    assert window.page is window.experiment
    assert theme.current() is theme.LIGHT
    assert (panel.advanced.isExpanded(), panel.lessons.isExpanded()) == (True, False)
    assert restore.sections["advanced"].isExpanded()
    assert (restore.curve.isChecked(), restore.stage.view) == (True, "after")


def test_the_users_picture_follows_them_but_replaces_no_work_unasked(page, window, user, sharp):
    window.switch_to(window.experiment)
    user.settle(window)
    assert window.experiment.state.document.name == "blurry.png"
    window.open(sharp)
    user.settle(window)
    window.switch_to(page)
    user.settle(window)
    assert page.state.document.name == "blurry.png"
    window.switch_to(window.experiment)
    window.take.trigger()
    user.settle(window)
    assert (window.page, page.state.document.name) == (page, "sharp.png")


def test_the_projector_enlarges_text_and_lines_and_gives_the_layout_back(classroom, window, qtbot):
    def looks():
        letter = classroom.lesson_bar.text.fontMetrics().height()
        return window.isFullScreen(), letter, theme.thickness(), classroom.panel.isVisible()

    usual = looks()
    window.projector.trigger()
    full, letter, thickness, controls = looks()
    assert (full, thickness, controls) == (True, 2, False)
    assert letter > 1.3 * usual[1]
    classroom.show_panel.trigger()
    qtbot.waitUntil(classroom.panel.isVisible)
    qtbot.wait(20)
    assert window.minimumSizeHint().width() <= 1280
    window.projector.trigger()
    assert looks() == usual


def test_f1_opens_the_manual_whose_links_and_search_work(classroom, window, qtbot):
    qtbot.keyClick(window, Qt.Key.Key_F1)
    reader = window.manual.reader
    assert reader.toPlainText().startswith("Teaching with Experiment mode")
    window.manual.follow(QUrl("paper.md#rbcd"))
    assert reader.textCursor().block().text() == "RBCD"
    assert reader.verticalScrollBar().value() > 0
    window.manual.search.setText("window.ini")
    window.manual.search.returnPressed.emit()
    assert reader.textCursor().selectedText() == "window.ini"


def test_the_manual_is_found_in_a_wheel_and_its_absence_is_said(window, tmp_path, monkeypatch):
    monkeypatch.setattr(manual, "PLACES", (tmp_path / "manual", tmp_path))
    window.help.trigger()
    assert "not installed" in window.page.banner.message.text()
    (tmp_path / "manual" / "docs").mkdir(parents=True)
    (tmp_path / "manual" / "docs" / "restoring.md").write_text("# Installed")
    window.help.trigger()
    assert window.manual.reader.toPlainText() == "Installed"


def test_the_zoom_reads_sensibly_with_no_picture_and_with_a_tiny_one(window, user, tmp_path):
    Image.new("L", (2, 1)).save(tmp_path / "tiny.png")
    for page, expected in ((window.restore, "64×"), (window.experiment, "")):
        window.switch_to(page)
        window.open(tmp_path / "tiny.png")  # too small for Experiment's blur
        user.settle(window)
        assert page.zoom_label.text() == expected


def test_the_open_dialog_lists_every_ending_in_either_case():
    patterns = dialogs.images().partition("(")[2].rstrip(")").split()
    assert {"*.hif", "*.jfif", "*.jpe", "*.nef", "*.CR3", "*.JPG"} <= set(patterns)


def test_the_window_shows_without_loading_the_engine_or_the_plots(tmp_path):
    script = (
        "import sys; from pathlib import Path; from PySide6.QtWidgets import QApplication;"
        "from deblur_app.gui.shell.main_window import MainWindow, Preferences;"
        "app = QApplication([]);"
        "window = MainWindow(Preferences(Path(sys.argv[1]))); window.show(); app.processEvents();"
        "print({'numba', 'scipy', 'pyqtgraph', 'matplotlib'} & set(sys.modules))"
    )
    command = [sys.executable, "-c", script, tmp_path / "window.ini"]
    assert subprocess.run(command, capture_output=True, text=True).stdout == "set()\n"


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux can lack them")
def test_a_missing_display_or_library_is_named(monkeypatch, capsys):
    for name in ("QT_QPA_PLATFORM", "DISPLAY", "WAYLAND_DISPLAY"):
        monkeypatch.delenv(name, raising=False)
    assert launch.launch() == 1
    assert "no display" in capsys.readouterr().err
    monkeypatch.setenv("QT_QPA_PLATFORM", "offscreen")
    monkeypatch.setattr(system_libraries, "_loads", lambda name: name != "libEGL.so.1")
    monkeypatch.setattr(system_libraries.shutil, "which", lambda name: name == "apt-get")
    monkeypatch.setattr(launch, "_qt_starts", lambda: False)
    assert launch.launch() == 1
    assert "apt-get install -y --no-install-recommends libegl1" in capsys.readouterr().err
