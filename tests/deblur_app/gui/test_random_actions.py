"""Hundreds of actions in a seeded order: no crash, no stale picture, no thread left."""

import random

import numpy as np
import pytest
from PIL import Image
from PySide6.QtCore import QPoint, Qt
from PySide6.QtWidgets import QCheckBox, QWidget
from skimage.data import astronaut

from deblur_app.gui.model.jobs import live_threads
from deblur_app.gui.widgets.canvas import Canvas
from deblur_app.gui.widgets.parts import Choice
from deblur_app.gui.widgets.section import Section
from deblur_app.gui.widgets.slider import Track
from deblur_app.pipeline.fitting import restore_fitted

LEFT_OUT = ("&Quit", "&About", "&Manual", "Export All…", "Open a Fol&der…")


def act(window, user, rng, files, folder):
    def any_shown(kind: type[QWidget]):
        shown = [widget for widget in window.page.findChildren(kind) if widget.isVisible()]
        return rng.choice(shown) if shown else None

    page = window.page
    kind = rng.choices(
        ["open", "slide", "choose", "tick", "transport", "menu", "drag", "mode"],
        [2, 8, 4, 2, 6, 8, 2, 1],
    )[0]
    if kind == "open":
        window.open_paths(rng.sample(files, rng.choice([1, 1, 3])))
    elif kind == "slide":
        if track := any_shown(Track):
            track.setValue(rng.uniform(0.1, 0.45))
    elif kind == "choose":
        choice, user.path = any_shown(Choice), ""
        if choice is None:
            return
        choice.setCurrentIndex(rng.randrange(choice.count()))
        choice.activated.emit(choice.currentIndex())
    elif kind == "tick":
        if box := any_shown(QCheckBox):
            box.click()
    elif kind == "transport":
        rng.choice(page.transport).trigger()
    elif kind == "menu":
        entries = [a for title in window.menuBar().actions() for a in title.menu().actions()]
        entry = rng.choice([a for a in entries if a.text() and a.text() not in LEFT_OUT])
        writes = any(word in entry.text().replace("&", "") for word in ("Export", "Save", "Copy"))
        user.give(entry, folder / "written" if writes else rng.choice(files))
    elif kind == "drag":
        if (canvas := any_shown(Canvas)) is None:
            return
        start, end = (
            QPoint(rng.randrange(canvas.width()), rng.randrange(canvas.height())) for _ in "se"
        )
        user.qtbot.mousePress(canvas, Qt.MouseButton.LeftButton, pos=start)
        user.qtbot.mouseMove(canvas, end)
        user.qtbot.mouseRelease(canvas, Qt.MouseButton.LeftButton, pos=end)
    else:
        rng.choice(window.modes.actions()).trigger()


def assert_nothing_is_stale(window, user):
    def is_idle():  # a run that was queued may yet start, and paused
        window.restore.state.runner.pause(False)
        window.experiment.state.runner.cancel()
        return not (window.restore.state.busy or window.experiment.state.busy)

    user.wait_for(is_idle)
    user.settle(window)
    state, canvas = window.restore.state, window.restore.stage.canvas
    assert not window.restore.files.exporter.busy
    assert all(patch.recipe == state.solving for patch in state.preview.patches)
    assert list(canvas.layers) == state.layers()
    if canvas.caption == "After":
        *_, last = restore_fitted(state.document.picture, state.recipe)
        np.testing.assert_array_equal(canvas.layers[-1].values, last.result.picture.pixels)
    state, pictures = window.experiment.state, window.experiment.pictures
    if state.scene:
        assert state.scene.problem.damage == state.setup.damage
        small = state.setup.damage.two_pixels
        assert state.scene.problem.shape == ((1, 2) if small else state.document.picture.shape)
        assert pictures.blurred.layers == [state.scene.blurred]
    assert state.runs or not pictures.current.layers


@pytest.mark.parametrize("seed", range(2))
def test_random_actions(window, user, qtbot, tmp_path, blurry, auto, seed):
    Image.fromarray(astronaut()[60:130, 180:271]).save(tmp_path / "colour.jpg")
    Image.new("L", (5, 4)).save(tmp_path / "tiny.png")
    (tmp_path / "empty.png").touch()
    files = [blurry, *(tmp_path / name for name in ("colour.jpg", "tiny.png", "empty.png"))]
    rng, complaints = random.Random(seed), []
    for page in (window.experiment, window.restore):
        page.state.failed.connect(complaints.append)
        window.switch_to(page)
        window.open(blurry)
        for section in page.findChildren(Section):
            section.toggle.setChecked(True)
    for count in range(1, 151):
        act(window, user, rng, files, tmp_path)
        qtbot.wait(rng.choice([0, 0, 1, 5, 20, 60]))
        if count % 50 == 0:
            assert_nothing_is_stale(window, user)
    window.page.run.trigger()
    assert window.close()
    user.wait_for(lambda: not live_threads())
    assert not [complaint for complaint in complaints if "unexpected" in complaint]
