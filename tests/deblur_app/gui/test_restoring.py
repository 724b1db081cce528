import numpy as np
import pytest
from PIL import Image, ImageCms
from PySide6.QtCore import QPointF, Qt
from skimage.data import chelsea

import solvers
from deblur_app.files.specs import AutoBlur
from deblur_app.gui.restore import state, whole_run
from deblur_app.pipeline import pages
from solvers.blur.kinds import NamedBlur
from solvers.estimation.estimate import Estimate, EstimateStep

DISC = NamedBlur.parse("disc:radius=4")
LEFT = Qt.MouseButton.LeftButton


def grey_on_screen(canvas, row, column):
    point = canvas.to_screen(QPointF(column + 0.5, row + 0.5))
    return canvas.grab().toImage().pixelColor(int(point.x()), int(point.y())).red()


def drag(qtbot, canvas, start, end):
    start, end = (canvas.to_screen(QPointF(*point)).toPoint() for point in (start, end))
    qtbot.mousePress(canvas, LEFT, pos=start)
    qtbot.mouseMove(canvas, end)
    qtbot.mouseRelease(canvas, LEFT, pos=end)


def test_it_opens_on_a_sample_one_click_from_a_result(window, user):
    window.start()
    user.settle(window)
    page = window.restore
    page.auto.trigger()
    user.settle(window)
    before, after = (layer.values for layer in page.stage.canvas.layers)
    assert solvers.psnr(chelsea() / 255, after) > solvers.psnr(chelsea() / 255, before) + 2
    assert page.stage.canvas.caption == "After"


def test_a_slider_gives_a_draft_and_then_the_newest_setting_in_full(page, window, user, sharp):
    captions = []
    page.state.changed.connect(lambda: captions.append(page.state.caption()))
    user.choose(page.blur.kind, "disc")
    for radius in (2, 3, 6, 4):
        page.blur.sizes.sliders["disc", "radius"].box.setValue(radius)
    user.settle(window)
    assert captions.index("Draft") < captions.index("After")
    shown = page.stage.canvas.layers[-1].values
    before = page.state.document.picture.pixels
    np.testing.assert_array_equal(shown, solvers.restore(before, DISC.kernel()).x)
    truth = np.asarray(Image.open(sharp)) / 255
    assert solvers.psnr(truth, shown) > solvers.psnr(truth, before) + 5


def test_steps_show_frames_over_the_residual_and_the_noise_level(page, user):
    page.state.set_blur(DISC)
    page.state.set(block_size=(48, 48))
    for steps in (1, 2, 3):
        page.step.trigger()
        user.wait_for(lambda steps=steps: len(page.state.trace) == steps)
    user.wait_for(lambda: [len(line.x) for line in page.plot.chart.lines] == [3])
    assert page.state.runner.paused
    assert page.stage.canvas.caption == "Restoring…"
    assert page.stage.canvas.marks
    assert page.plot.chart.y_label == "Residual (%)"
    assert page.plot.chart.level == (100 * page.state.trace[-1].noise, "noise level")
    page.run.trigger()
    user.wait_for(lambda: page.state.result)
    assert "PSNR" not in page.state.summary()


def test_a_reference_brings_the_psnr(page, window, user, sharp):
    page.state.set_blur(DISC)
    user.give(page.files.reference, sharp)
    user.settle(window)
    restored = page.state.result.restored.picture.pixels.clip(0, 1)
    psnr = solvers.psnr(np.asarray(Image.open(sharp)) / 255, restored)
    assert f"PSNR {psnr:.2f} dB" in window.status.text.text()
    assert page.plot.chart.y_label == "PSNR (dB)"
    assert page.plot.chart.lines[0].y[-1] == pytest.approx(psnr, abs=0.5)


def test_zoomed_in_on_a_large_picture_only_the_view_is_restored(window, user, tmp_path, blurry):
    tiled = np.pad(np.asarray(Image.open(blurry)), ((0, 1500), (0, 1800)), "symmetric")
    Image.fromarray(tiled).save(tmp_path / "large.png")
    window.open(tmp_path / "large.png")
    user.settle(window)
    page = window.restore
    page.state.camera.zoom_to(4)
    page.state.set_blur(DISC)
    for _ in range(2):
        user.settle(window)
        (rows, columns), top = page.state.camera.visible(), page.stage.canvas.layers[-1]
        assert (top.top, top.left) == (rows.start, columns.start)
        assert page.stage.canvas.caption == "After"
        assert page.state.result is None
        page.state.camera.pan(QPointF(300, 200))


def test_the_divider_the_held_key_and_the_pointer_show_the_right_pixels(page, window, user, qtbot):
    page.state.set_blur(DISC)
    user.settle(window)
    canvas = page.stage.canvas
    before, after = (layer.levels[0].astype(int) for layer in (canvas.before[0], canvas.layers[-1]))
    row, column = np.add(
        np.unravel_index(abs(after - before)[30:, 120:].argmax(), (130, 72)), (30, 120)
    )
    assert grey_on_screen(canvas, row, column) == after[row, column] != before[row, column]
    page.strength.track.setFocus()
    qtbot.keyPress(page.strength.track, Qt.Key.Key_B)
    assert grey_on_screen(canvas, row, column) == before[row, column]
    qtbot.keyRelease(page.strength.track, Qt.Key.Key_B)
    assert grey_on_screen(canvas, row, column) == after[row, column]
    drag(qtbot, canvas, (96, 40), (192, 40))
    assert canvas.divider > 0.99
    canvas.hovered.emit((row, column))
    assert f"x {column}  y {row}   ·   before {before[row, column]}" in window.status.pointer.text()


def test_the_profile_is_honoured(window, user, tmp_path):
    profile = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    swapped = profile.replace(b"rXYZ", b"temp").replace(b"bXYZ", b"rXYZ").replace(b"temp", b"bXYZ")
    Image.new("RGB", (40, 30), (255, 0, 0)).save(tmp_path / "blue.png", icc_profile=swapped)
    window.open(tmp_path / "blue.png")
    user.settle(window)
    np.testing.assert_allclose(
        window.restore.state.document.layer.levels[0][0, 0], (0, 0, 255), atol=2
    )


def test_a_drawn_streak_sets_the_motion(page, qtbot):
    page.stage.streak.trigger()
    drag(qtbot, page.stage.canvas, (50, 80), (62, 71))
    assert page.state.recipe.blur.kind == "motion"
    assert page.state.recipe.blur.values == pytest.approx({"length": 15, "angle": 36.9}, rel=0.04)


def test_the_reach_can_be_set_for_each_direction(page, user):
    sizes = page.blur.sizes
    user.choose(page.blur.kind, "toeplitz")
    sizes.sliders["toeplitz", "r"].box.setValue(5)
    assert page.state.recipe.blur.kernel().shape == (11, 11)
    assert not sizes.sliders["toeplitz", "rx"].isVisible()
    sizes.linked.click()
    sizes.sliders["toeplitz", "rx"].box.setValue(18)
    sizes.sliders["toeplitz", "ry"].box.setValue(0)
    assert page.state.recipe.blur.kernel().shape == (1, 37)
    assert not sizes.sliders["toeplitz", "r"].isVisible()


def test_keys_take_fine_steps_that_undo_and_redo(page, window, user, qtbot):
    user.choose(page.blur.kind, "disc")
    track = page.blur.sizes.sliders["disc", "radius"].track
    qtbot.keyClick(track, Qt.Key.Key_Right)
    qtbot.keyClick(track, Qt.Key.Key_Left, Qt.KeyboardModifier.ShiftModifier)
    assert page.state.recipe.blur.spec == "disc:radius=4.09"
    while window.undo.isEnabled():
        window.undo.trigger()
    user.settle(window)
    assert page.state.needs_auto
    assert not page.stage.canvas.layers
    while window.redo.isEnabled():
        window.redo.trigger()
    assert page.state.recipe.blur.spec == "disc:radius=4.09"


def test_a_tile_of_the_grid_sets_its_blur(page, window, user, qtbot):
    page.state.set_blur(NamedBlur.parse("disc:radius=5"))
    page.stage.nearby.trigger()
    user.settle(window)
    tiles = page.stage.grid.tiles
    assert len({tile.layers[-1].levels[0].tobytes() for tile in tiles}) == 9
    assert tiles[1].caption == "radius 4.1 px"
    qtbot.mouseClick(tiles[1], LEFT)
    assert page.state.recipe.blur.spec == "disc:radius=4.1"
    assert page.stage.canvas.isVisible()


def test_an_unsure_auto_says_so_goes_gently_and_offers_others(
    page, window, user, qtbot, monkeypatch
):
    other, searches = NamedBlur.parse("gaussian:sigma=2"), []

    def unsure(picture, search, *_):
        searches.append(search)
        yield EstimateStep(1, "Done", Estimate(DISC, DISC.kernel(), False, 0.5, (other,)))

    monkeypatch.setattr(pages, "estimate_blur", unsure)
    user.choose(page.auto_controls.family, "disc")
    user.settle(window)
    page.stage.mark.trigger()
    drag(qtbot, page.stage.canvas, (20.5, 30.5), (300, 120.5))
    user.settle(window)
    assert searches == [AutoBlur("disc"), AutoBlur("disc", (slice(30, 121), slice(20, 192)))]
    assert page.blur.sizes.sliders["disc", "radius"].box.value() == 4
    assert page.strength.box.value() == 0.5
    assert page.auto_controls.verdict.text().startswith("Not sure")
    shown = [each for each in page.auto_controls.thumbnails if each.isVisible()]
    assert [each.isChecked() for each in shown] == [True, False]
    shown[1].click()
    assert page.state.recipe.blur == other


def test_a_blur_larger_than_the_picture_is_a_message_and_leaves_no_old_result(page, window, user):
    page.state.set_blur(DISC)
    user.settle(window)
    page.state.set_blur(NamedBlur.parse("disc:radius=200"))
    user.settle(window)
    assert "smaller than the blur" in page.banner.message.text()
    assert not page.stage.canvas.layers
    window.undo.trigger()
    assert not page.banner.isVisible()
    assert page.stage.canvas.caption == "After"


def test_running_out_of_memory_is_a_message_and_the_window_goes_on(page, window, user, monkeypatch):
    def exhausted(*_, **__):
        raise MemoryError

    with monkeypatch.context() as patch:
        patch.setattr(pages, "restore_fitted", exhausted)
        page.state.set_blur(DISC)
        user.settle(window)
    assert "not enough memory" in page.banner.message.text()
    page.run.trigger()
    user.wait_for(lambda: page.state.result)


def test_a_long_result_is_not_discarded_without_asking(page, window, user, sharp, monkeypatch):
    monkeypatch.setattr(state, "LONG_SECONDS", 1e-6)
    page.state.set_blur(DISC)
    user.settle(window)
    user.agrees = False
    window.open(sharp)
    assert not window.close()
    assert len(user.questions) == 2
    user.give(page.files.export, sharp.with_name("kept.png"))
    user.settle(window)
    assert page.state.document.name == "blurry.png"
    assert window.close()


def test_the_discard_dialog_can_export_first_and_then_goes_on(
    page, window, user, sharp, monkeypatch
):
    monkeypatch.setattr(state, "LONG_SECONDS", 1e-6)
    page.state.set_blur(DISC)
    user.settle(window)
    user.keeps, user.path = True, ""
    window.open(sharp)  # the file dialog is cancelled
    user.settle(window)
    assert page.state.document.name == "blurry.png"
    user.path = sharp.with_name("kept.png")
    window.open(sharp)
    user.wait_for(lambda: page.state.document.name == "sharp.png")
    assert user.path.exists()


def test_undo_never_reaches_into_another_picture(page, window, user, sharp):
    page.state.set_blur(DISC)
    page.state.told.emit("About the first picture")
    page.state.open(sharp)
    user.settle(window)
    assert not window.undo.isEnabled()
    assert page.state.needs_auto
    assert not page.banner.isVisible()
    page.reuse.trigger()
    assert page.state.recipe.blur == DISC


def test_autos_verdict_stands_only_beside_its_own_blur(page, window, user, monkeypatch):
    def sure(*_):
        yield EstimateStep(1, "Done", Estimate(DISC, DISC.kernel(), True, 1, ()))

    monkeypatch.setattr(pages, "estimate_blur", sure)
    page.auto.trigger()
    user.wait_for(lambda: page.auto_controls.verdict.text().startswith("Found"))
    page.state.set_blur(NamedBlur.parse("gaussian:sigma=1"))
    assert page.auto_controls.verdict.text().startswith("Set by you")
    window.undo.trigger()
    window.undo.trigger()
    assert not page.auto_controls.verdict.text()


def test_no_residual_is_drawn_before_the_first_step(page):
    page.state.trace = [
        whole_run.Frame("", iteration=k, residual=r) for k, r in ((0, 0), (1, 0.02))
    ]
    page.curve.trigger()
    np.testing.assert_array_equal(page.plot.chart.lines[0].y, [np.nan, 2])


def test_the_focus_network_is_named_as_the_route_and_its_map_is_shown(page, window, user):
    user.choose(page.auto_controls.family, "focus")
    user.settle(window)
    assert "restored by the focus network" in page.state.summary()
    assert not page.blur.edit.isEnabled()
    page.stage.focus.shown.trigger()
    user.settle(window)
    assert 2 < np.median(page.stage.focus.radii) < 8
    page.state.set_blur(DISC)
    user.settle(window)
    assert "restored by block Kaczmarz steps" in page.state.summary()
