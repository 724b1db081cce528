"""Several pictures: moving through them, Auto ahead, what each keeps, and exporting them."""

import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image
from PySide6.QtCore import Qt

from deblur_app.cli import main
from deblur_app.files.formats import output_format
from deblur_app.gui.model.masks import Stroke
from deblur_app.gui.restore import shoot
from solvers.blur.kinds import NamedBlur
from solvers.estimation.estimate import Estimate

DISC, SOFT, NONE = map(NamedBlur.parse, ("disc:radius=4", "gaussian:sigma=2", "none"))
BY_WIDTH = {
    64: Estimate(DISC, DISC.kernel(), True, 1, ()),
    66: Estimate(SOFT, SOFT.kernel(), False, 0.5, ()),
    68: Estimate(NONE, NONE.kernel(), True, 1, ()),
}


@pytest.fixture
def folder(blurry, auto):
    """Auto is sure of a.png and unsure of b.png, c.png is sharp, and d.png is no picture."""
    (folder := blurry.with_name("shoot")).mkdir()
    with Image.open(blurry) as image:
        for name, width in zip("abc", BY_WIDTH, strict=True):
            image.crop((40, 40, 40 + width, 100)).save(folder / f"{name}.png")
    (folder / "d.png").write_text("no picture")
    auto.answer = lambda picture: BY_WIDTH[picture.shape[1]]
    return folder


def opened(window, user, *paths):
    window.open_paths(paths)
    user.settle(window)
    return window.restore


def statuses(page):
    return [shot.status for shot in page.pictures.shoot.shots]


def click(qtbot, strip, row, modifier=Qt.KeyboardModifier.NoModifier):
    place = strip.visualRect(strip.model().index(row)).center()
    qtbot.mouseClick(strip.viewport(), Qt.MouseButton.LeftButton, modifier, place)


def test_auto_runs_ahead_and_the_arrows_move_on(window, user, qtbot, folder, auto):
    page = opened(window, user, folder)
    assert statuses(page) == ["sure", "unsure", "sharp", "failed"]
    qtbot.keyClick(page.stage.canvas, Qt.Key.Key_Right)
    user.settle(window)
    assert window.windowTitle().startswith("b.png – 2 of 4")
    assert (page.state.recipe.blur, page.strength.box.value()) == (SOFT, 0.5)
    assert page.auto_controls.verdict.text().startswith("Not sure")
    assert len(auto.asked) == 3
    assert sorted(path.name for path in folder.iterdir()) == ["a.png", "b.png", "c.png", "d.png"]


def test_a_search_under_way_is_not_begun_again_when_its_picture_opens(window, user, folder, auto):
    page = opened(window, user, folder / "a.png")
    page.state.set_blur(NONE)
    auto.is_slow = True
    window.open_paths([folder / "a.png", folder / "b.png"])
    user.wait_for(lambda: auto.asked)
    page.pictures.next.trigger()
    user.wait_for(lambda: page.state.finder.lane.busy)
    auto.is_slow = False
    user.settle(window)
    assert (page.state.recipe.blur, len(auto.asked)) == (SOFT, 1)


def test_settings_paint_and_undo_outlast_a_restart_and_a_move(new_window, user, folder, auto):
    page = opened(first := new_window(), user, folder)
    page.state.set(strength=2.0)
    page.stage.brush.stroked.emit(Stroke(((30, 30),), 5))
    painted = page.state.recipe
    page.state.set(seed=3)
    page.state.undo()
    assert first.close()
    page = opened(window := new_window(), user, folder.rename(folder.with_name("moved")))
    assert statuses(page)[:3] == ["sure", "unsure", "sharp"]
    assert (page.state.recipe, len(auto.asked)) == (painted, 3)
    window.redo.trigger()
    assert page.state.recipe.settings.seed == 3
    for _ in range(3):
        window.undo.trigger()
    assert (page.state.recipe.ignore, page.strength.box.value()) == (None, 1)


def test_another_picture_under_the_same_name_starts_afresh(window, user, folder):
    page = opened(window, user, folder / "a.png")
    page.state.set_blur(NONE)
    opened(window, user, folder / "b.png")
    shutil.copy(folder / "c.png", folder / "a.png")
    assert opened(window, user, folder / "a.png").state.needs_auto


@pytest.mark.parametrize("fault", ["later release", "not a database"])
def test_a_store_that_cannot_be_used_is_named_and_left_alone(new_window, user, folder, fault):
    file = folder.with_name("edits.sqlite")
    with closing(sqlite3.connect(file)) as connection:
        connection.execute("PRAGMA user_version = 2")
    if fault == "not a database":
        file.write_text("My notes. " * 50)
    before = file.read_bytes()
    page = opened(window := new_window(), user, folder)
    assert fault in page.banner.message.text()
    assert statuses(page)[:3] == ["sure", "unsure", "sharp"]
    window.close()
    assert file.read_bytes() == before


def test_settings_are_copied_to_the_selection_only(window, user, qtbot, folder):
    page = opened(window, user, folder)
    pictures = page.pictures
    page.state.set(seed=7)
    for row, entry in ((1, pictures.copy_some), (2, pictures.copy_all)):
        click(qtbot, pictures.strip, 0)
        click(qtbot, pictures.strip, row, Qt.KeyboardModifier.ControlModifier)
        entry.trigger()
    user.settle(window)
    assert statuses(page)[:3] == ["sure", "unsure", "manual"]
    for row, blur in ((1, SOFT), (2, DISC)):
        click(qtbot, pictures.strip, row)
        user.settle(window)
        assert (page.state.recipe.blur, page.state.recipe.settings.seed) == (blur, 7)
    window.undo.trigger()
    assert statuses(page)[2] == "sharp"


def test_an_export_uses_each_pictures_settings_and_tells_the_outcomes_apart(window, user, folder):
    page = opened(window, user, folder)
    page.state.set(strength=2.0)
    page.pictures.export.trigger()
    dialog, user.path = page.pictures.dialog, folder.with_name("results")
    user.choose(dialog.folders, None)
    user.choose(dialog.formats, output_format(Path("a.tif")))
    user.choose(dialog.storage.bits, 16)
    for verdict in ("1 restored, 1 unsure, 1 left unchanged, 1 failed", "3 skipped, 1 failed"):
        dialog.start.trigger()
        user.settle(window)
        assert dialog.status.text() == f"Finished: {verdict}."
    assert "--overwrite" not in dialog.report.item(0).text()
    assert all(shot.summary.is_exported for shot in page.pictures.shoot.shots[:3])
    for name, blur, strength in (("a", DISC, "2"), ("b", SOFT, "0.5")):
        expected = folder.with_name(f"{name}.tif")
        flags = ["--blur", blur.spec, "--strength", strength, "--depth", "16", "-o", str(expected)]
        assert main(["restore", str(folder / f"{name}.png"), *flags]) == 0
        written = tifffile.imread(user.path / f"{name}_restored.tif")
        np.testing.assert_array_equal(written, tifffile.imread(expected))


def test_an_export_goes_on_while_the_next_picture_opens(window, user, folder):
    page = opened(window, user, folder)
    page.state.set(strength=2.0)
    user.give(page.files.export, folder.with_name("out.png"))
    page.pictures.next.trigger()
    user.settle(window)
    assert page.state.document.name == "b.png"
    with Image.open(user.path) as image:
        assert image.size == (64, 60)


def test_the_window_fits_a_small_screen_with_everything_out(window, user, folder):
    page = opened(window, user, folder)
    page.curve.trigger()
    window.resize(900, 500)
    user.settle(window)
    assert window.size().toTuple() == (900, 500)


def test_only_the_thumbnails_in_view_are_made_and_few_are_kept(window, user, folder, monkeypatch):
    monkeypatch.setattr(shoot, "MOST_THUMBNAILS", 14)
    window.restore.pictures.ahead.trigger()
    for number in range(200):
        shutil.copy(folder / "a.png", folder / f"{number}.png")
    pictures = opened(window, user, folder).pictures
    for row in (0, 100, 199):
        pictures.shoot.go_to(row)
        user.wait_for(lambda row=row: pictures.shoot.shots[row] in pictures.shoot.thumbnails)
        user.settle(window)
        assert len(pictures.shoot.thumbnails) <= 14
