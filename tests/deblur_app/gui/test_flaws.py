import numpy as np
import pytest
from PIL import Image
from PySide6.QtCore import QPointF, Qt

import solvers
from deblur_app.files.masks import Mask
from deblur_app.files.picture import Picture
from deblur_app.files.recipes import Recipe
from deblur_app.gui.restore.previewer import Previewer, View
from solvers.blur.kinds import NamedBlur
from solvers.options import RestoreSettings

DISC = NamedBlur.parse("disc:radius=4")


@pytest.fixture
def scratched(page, window, user, blurry):
    pixels = np.array(Image.open(blurry))
    pixels[:, 150] = 0
    Image.fromarray(pixels).save(path := blurry.with_name("scratched.png"))
    window.open(path)
    user.settle(window)
    page.state.set_blur(DISC)
    return page


def stroke(qtbot, canvas, start, end):
    start, end = (canvas.to_screen(QPointF(*point)).toPoint() for point in (start, end))
    qtbot.mousePress(canvas, Qt.MouseButton.LeftButton, pos=start)
    qtbot.mouseMove(canvas, end)
    qtbot.mouseRelease(canvas, Qt.MouseButton.LeftButton, pos=end)


def colour_at(canvas, x, y):
    return canvas.grab().toImage().pixelColor(canvas.to_screen(QPointF(x, y)).toPoint())


def test_paint_leaves_a_scratch_out_and_is_shown_erased_and_undone(
    scratched, window, user, qtbot, sharp
):
    page, canvas, brush = scratched, scratched.stage.canvas, scratched.stage.brush

    def score():
        user.settle(window)
        away = np.s_[:, :140]
        truth = np.asarray(Image.open(sharp))[away] / 255
        return solvers.psnr(truth, page.state.result.restored.picture.pixels[away])

    page.state.set(noise=0.002, ringing=0)
    page.flaws.outliers.click()
    believed = score()
    brush.paint.trigger()
    stroke(qtbot, canvas, (150.5, 0), (150.5, 160))
    whole = page.state.recipe.ignore
    assert whole.pixels()[:, 150].all()
    assert not whole.pixels()[:, :140].any()
    assert score() > believed + 3
    assert f"{100 * whole.pixels().mean():.2g} % left out" in page.state.summary()
    pink = colour_at(canvas, 150.5, 60)
    assert pink.red() > pink.green() + 50
    brush.erase.trigger()
    stroke(qtbot, canvas, (140, 80), (160, 80))
    assert page.state.recipe.ignore.pixels()[[20, 80], 150].tolist() == [True, False]
    window.undo.trigger()
    assert page.state.recipe.ignore == whole
    page.stop.trigger()
    assert not (brush.tool or canvas.masks)
    brush.clear.trigger()
    assert page.state.recipe.ignore is None


def test_what_was_found_is_said_and_shown(scratched, window, user):
    scratched.flaws.show_left_out.trigger()
    user.settle(window)
    assert "% left out" in scratched.state.summary()
    blue = colour_at(scratched.stage.canvas, 150.5, 60)
    assert blue.blue() > blue.red() + 50


def test_ringing_and_light_go_from_automatic_to_given_and_back(page, user):
    def settings():
        return page.state.recipe.settings.ringing, page.state.recipe.settings.linear

    page.flaws.measured.click()
    page.flaws.ringing.box.setValue(0.8)
    user.choose(page.advanced.linear, False)
    assert settings() == (0.8, False)
    page.flaws.measured.click()
    user.choose(page.advanced.linear, None)
    assert settings() == (None, None)


@pytest.mark.parametrize("scale", [1, 2])
def test_a_preview_leaves_the_paint_out_wherever_it_looks(blurry, scale):
    clean, mask = np.asarray(Image.open(blurry)), np.zeros((160, 192), bool)
    mask[:, 151] = True
    settings = RestoreSettings(noise=0.002, ringing=0, linear=False, outliers=False)
    view = View((slice(40, 120), slice(100, 180)), scale)

    def preview(pixels):
        work = Previewer(Picture.from_array(pixels)).restore(
            Recipe(DISC, settings, Mask.of(mask)), view, True
        )
        try:
            while True:
                next(work)
        except StopIteration as end:
            return end.value.levels[0][:, : 48 // scale].astype(int)

    assert abs(preview(np.where(mask, 0, clean).astype(np.uint8)) - preview(clean)).max() <= 2
