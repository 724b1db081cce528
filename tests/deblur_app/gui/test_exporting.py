import shlex
from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image
from PySide6.QtCore import QTimer
from PySide6.QtGui import QGuiApplication
from PySide6.QtWidgets import QDialog, QWidget
from scipy.signal import convolve2d
from skimage.data import astronaut, camera

import solvers
from deblur_app.cli import main
from deblur_app.files.export_options import ExportOptions
from deblur_app.files.kernels import read_kernel
from deblur_app.gui.widgets import dialogs
from deblur_app.gui.widgets.images import from_qimage
from solvers.blur.kinds import MeasuredBlur, NamedBlur

DISC = NamedBlur.parse("disc:radius=4")


def pixels(path):
    return np.asarray(Image.open(path))


def from_the_command_line(path, *options):
    output = path.with_name(f"expected{path.suffix}")
    assert main(["restore", str(path), "-o", str(output), "--overwrite", *map(str, options)]) == 0
    return output


def test_open_run_stop_export_equals_the_command_line(window, user, tmp_path):
    across = np.exp(-(np.arange(-3, 4) ** 2) / 98)
    blurred = convolve2d(camera(), np.outer(np.ones(7) / 7, across / across.sum()), "valid")
    Image.fromarray(np.rint(blurred).astype(np.uint8)).save(source := tmp_path / "in.png")
    window.start([source])
    user.settle(window)
    page = window.restore
    user.choose(page.blur.kind, "toeplitz")
    page.run.trigger()
    page.pause.trigger()
    user.wait_for(lambda: page.stage.canvas.caption == "Restoring…")
    page.stop.trigger()
    assert page.stage.canvas.caption == "Stopped part-way"
    user.give(page.files.export, tmp_path / "out.png")
    user.settle(window)
    expected = from_the_command_line(source, "--blur", "toeplitz:r=3,sigma=7")
    np.testing.assert_array_equal(pixels(tmp_path / "out.png"), pixels(expected))
    assert solvers.psnr(camera()[3:-3, 3:-3], pixels(tmp_path / "out.png"), 255) > 30.5


def test_export_before_auto_equals_the_command_lines_default(page, window, user, blurry):
    user.give(page.files.export, blurry.with_name("out"))
    user.settle(window)
    expected = from_the_command_line(blurry)
    np.testing.assert_array_equal(pixels(blurry.with_name("out.png")), pixels(expected))
    assert not page.state.needs_auto


def test_settings_changed_during_an_export_are_left_out_and_it_says_so(page, window, user, blurry):
    page.state.set_blur(DISC)
    user.give(page.files.export, blurry.with_name("out.png"))
    page.strength.box.setValue(3)
    user.settle(window)
    expected = from_the_command_line(blurry, "--blur", DISC.spec)
    np.testing.assert_array_equal(pixels(blurry.with_name("out.png")), pixels(expected))
    assert "settings from when you asked" in page.banner.message.text()


def test_a_draft_is_exported_only_with_a_warning(page, window, user, tmp_path):
    page.state.set_blur(DISC)
    page.state.set(draft=True)
    user.give(page.files.export, tmp_path / "out.png")
    user.settle(window)
    assert "It is a draft" in page.banner.message.text()


def test_a_stopped_export_writes_nothing(page, window, user, tmp_path):
    page.state.set_blur(DISC)
    user.give(page.files.export, tmp_path / "out.png")
    page.stop.trigger()
    user.settle(window)
    assert not (tmp_path / "out.png").exists()
    assert "was stopped" in page.banner.message.text()
    assert page.files.export.isEnabled()


def test_the_destination_is_checked_before_the_work(page, user, tmp_path):
    user.give(page.files.export, tmp_path / "nowhere" / "out.png")
    assert "there is no folder" in page.banner.message.text()
    assert not page.state.busy


def test_an_added_ending_does_not_replace_a_file_unasked(page, user, blurry):
    user.agrees = False
    user.give(page.files.export, blurry.with_suffix(""))
    assert user.questions == ["Replace blurry.png?"]
    assert not page.state.busy


def test_every_page_of_a_deep_stack_is_exported(window, user, tmp_path):
    stack = np.stack([astronaut()[top : top + 64, 180:260] for top in (40, 90, 140)])
    tifffile.imwrite(source := tmp_path / "in.tif", stack.astype(np.uint16) * 16, photometric="rgb")
    window.open(source)
    user.settle(window)
    page = window.restore
    page.state.set_blur(DISC)
    page.pages.sliders["Z"].setValue(1)
    user.settle(window)
    assert (page.state.document.index, page.state.recipe.blur) == (1, DISC)
    user.give(page.files.export, tmp_path / "out.tif")
    user.settle(window)
    expected = from_the_command_line(source, "--blur", DISC.spec)
    np.testing.assert_array_equal(tifffile.imread(tmp_path / "out.tif"), tifffile.imread(expected))


@pytest.mark.parametrize("blur", [DISC, MeasuredBlur.of([[1, 2, 0], [0, 4, 1], [0, 0, 1]])])
def test_the_copied_command_and_result_agree(page, window, user, tmp_path, blur):
    page.state.set_blur(blur)
    page.state.set(strength=1.5, seed=3, block_size=(64, 80), noise=0.004)
    user.give(page.files.copy_command, tmp_path / "for the command.json")
    user.settle(window)
    assert main(shlex.split(QGuiApplication.clipboard().text())[1:]) == 0
    window.copy.trigger()
    user.settle(window)
    copied = from_qimage(QGuiApplication.clipboard().image())[..., 0]
    np.testing.assert_allclose(copied, pixels(tmp_path / "blurry_restored.png").astype(int), atol=1)


def test_a_loaded_recipe_outlasts_the_picture_and_other_settings_do_not(page, window, user, sharp):
    page.state.set_blur(DISC)
    page.state.set(method="grabk-a", eta=0.8)
    saved = page.state.recipe
    user.give(page.files.save_recipe, recipe := sharp.with_name("recipe.json"))
    window.open(sharp)
    user.settle(window)
    assert page.state.needs_auto
    window.open_paths([recipe])
    window.open(sharp)
    user.wait_for(lambda: page.state.recipe == saved and not page.state.opener.busy)


def test_a_kernel_is_saved_and_loaded(page, window, user, tmp_path):
    page.state.set_blur(DISC)
    user.give(page.files.save_kernel, tmp_path / "<b>kernel.csv")
    user.settle(window)
    np.testing.assert_allclose(read_kernel(user.path), DISC.kernel())
    user.choose(page.blur.kind, "from file")
    user.settle(window)
    np.testing.assert_allclose(page.state.recipe.blur.kernel(), DISC.kernel())
    assert page.blur.kind.currentText() == "<b>kernel.csv, 9×9 px"


def test_a_format_of_one_page_gets_the_page_on_show(window, user, tmp_path):
    stack = np.stack([camera()[top : top + 48, 180:240] for top in (40, 90, 140)])
    tifffile.imwrite(source := tmp_path / "in.tif", stack, photometric="minisblack")
    window.open(source)
    user.settle(window)
    page = window.restore
    page.state.set_blur(NamedBlur.of("none"))
    page.pages.sliders["Z"].setValue(1)
    user.settle(window)
    user.give(page.files.export, tmp_path / "out.png")
    user.settle(window)
    np.testing.assert_array_equal(pixels(tmp_path / "out.png"), stack[1])
    assert "page 2 of 3" in page.banner.message.text()


def test_quality_and_depth_reach_the_file_and_cancel_writes_none(page, window, user, tmp_path):
    page.state.set_blur(DISC)
    for name, user.options in (
        ("low.jpg", ExportOptions(quality=30)),
        ("usual.jpg", ExportOptions()),
        ("deep.png", ExportOptions(depth=16)),
        ("cancelled.png", None),
    ):
        user.give(page.files.export, tmp_path / name)
        user.settle(window)
    assert 2 * (tmp_path / "low.jpg").stat().st_size < (tmp_path / "usual.jpg").stat().st_size
    assert pixels(tmp_path / "deep.png").dtype == np.uint16
    assert not (tmp_path / "cancelled.png").exists()


@pytest.mark.parametrize(
    ("name", "expected"),
    [("a.jpg", (40, None)), ("a.webp", (40, None)), ("a.png", (None, None)), ("a.tif", (None, 32))],
)
def test_the_export_dialog_keeps_only_what_the_format_has(qtbot, name, expected):
    qtbot.addWidget(parent := QWidget())
    QTimer.singleShot(0, lambda: parent.findChild(QDialog).accept())
    options = dialogs.export_options(parent, Path(name), ExportOptions(40, 32))
    assert options == ExportOptions(*expected)
