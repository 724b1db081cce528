"""Blurs that differ from place to place: subjects, fields, and where Auto falls back."""

from dataclasses import replace

import numpy as np
import pytest
from PIL import Image
from PySide6.QtCore import QPointF, Qt
from skimage.data import camera

import solvers
from deblur_app.cli import main
from deblur_app.files.masks import Mask
from deblur_app.files.picture import Picture
from deblur_app.files.recipes import Recipe
from deblur_app.files.subjects import Subject
from deblur_app.gui.model.masks import Stroke
from deblur_app.gui.restore.previewer import Previewer, View
from deblur_app.pipeline.reduction import reduced
from solvers.blur.field_kinds import GridBlur
from solvers.blur.kinds import NamedBlur
from solvers.blur.trust import Trust
from solvers.estimation.estimate import Estimate
from solvers.options import RestoreSettings

DISC = NamedBlur.parse("disc:radius=4")
QUICK = RestoreSettings(noise=0.002, ringing=0, linear=False, outliers=False, prior="damping")


def preview(picture, recipe, view, draft=True):
    work = Previewer(picture).restore(recipe, view, draft)
    try:
        while True:
            next(work)
    except StopIteration as end:
        return end.value.source.pixels


def test_two_subjects_each_have_their_blur_and_strength(page, window, user, blurry, auto):
    brush = page.stage.subject_brush
    page.state.set(prior="damping")
    brush.paint.trigger()
    brush.stroked.emit(Stroke(((50, 60),), 35))
    page.subjects.add.trigger()
    brush.stroked.emit(Stroke(((110, 80),), 35))
    assert len(page.stage.canvas.masks) == 2
    user.choose(page.blur.kind, "gaussian")
    page.strength.box.setValue(2)  # and Auto is left to find the first one's
    user.give(page.files.export, own := blurry.with_name("own.png"))
    user.settle(window)
    first, second = page.state.recipe.subjects
    assert (first.blur, first.strength, second.blur.kind, second.strength) == (
        DISC,
        1,
        "gaussian",
        2,
    )
    assert len(auto.asked) == 1
    user.give(page.files.save_recipe, recipe := blurry.with_name("recipe.json"))
    user.settle(window)
    expected = blurry.with_name("expected.png")
    assert main(["restore", str(blurry), "--recipe", str(recipe), "-o", str(expected)]) == 0
    before, after, expected = (np.asarray(Image.open(path)) for path in (blurry, own, expected))
    np.testing.assert_array_equal(after, expected)
    masks, changed = (first.mask.pixels(), second.mask.pixels()), before != after
    assert all(changed[mask].any() for mask in masks)
    assert not changed[~(masks[0] | masks[1])].any()
    assert not (masks[0] & masks[1]).any()
    user.choose(page.subjects.which, 0)
    assert (page.blur.kind.value, page.strength.box.value()) == ("disc", 1)
    brush.clear.trigger()
    assert page.state.recipe.subjects == (second,)


def test_the_blurred_part_is_offered_and_auto_then_looks_only_there(page, user, auto):
    part, none = np.indices((160, 192))[1] > 100, NamedBlur.of("none")
    auto.answer = Estimate(
        none, none.kernel(), False, 1, (), has_sharp_part=True, blurred_part=part
    )
    page.auto.trigger()
    user.wait_for(lambda: "Part of it is sharp" in page.auto_controls.verdict.text())
    assert not page.state.recipe.subjects
    page.auto_controls.offer.trigger()
    assert page.stage.canvas.masks
    page.auto.trigger()
    user.wait_for(lambda: len(auto.asked) == 2)
    np.testing.assert_array_equal(auto.asked[1][-1], part)


def test_the_kernels_are_drawn_as_they_are_in_each_place(page, user):
    user.choose(page.blur.kind, "streaks")
    page.blur.sizes.sliders["streaks", "change"].box.setValue(10)
    user.wait_for(lambda: page.stage.kernels.spots)
    for _, column, pixels in page.stage.kernels.spots:
        length = ((pixels[..., 3] / 255) ** (1 / 0.7)).sum()
        assert length == pytest.approx(5 + 20 * column / 191, abs=3)


@pytest.mark.parametrize("scale", [1, 2])
@pytest.mark.parametrize("where", ["subject", "grid", "trust"])
def test_a_preview_acts_where_the_blur_does(blurry, where, scale):
    picture, right = Picture.from_array(np.asarray(Image.open(blurry))), np.zeros((160, 192), bool)
    right[:, 96:] = True
    point = np.pad([[1.0]], 4)
    recipe = {
        "subject": Recipe(DISC, QUICK, subjects=(Subject(Mask.of(right)),)),
        "grid": Recipe(GridBlur.of_grid([[point] * 3 + [DISC.kernel()] * 3]), QUICK),
        "trust": Recipe(DISC, QUICK, checked=(DISC, Trust.of([[0, 0, 1, 1]]))),
    }[where]
    truth = Picture.from_array(camera()[64:224, 160:352])
    for columns, gains in ((slice(10, 50), False), (slice(130, 180), True)):
        view = View((slice(20, 140), columns), scale)
        sharp, before = (reduced(p, scale).pixels[view.reduced_region] for p in (truth, picture))
        gain = solvers.psnr(sharp, preview(picture, recipe, view)) - solvers.psnr(sharp, before)
        assert gain > 2 if gains else abs(gain) < 0.3


def test_auto_is_given_the_paint_and_the_clicked_light(page, user, qtbot, auto):
    auto.answer = replace(auto.answer, blur=NamedBlur.of("none"), kernel=np.ones((1, 1)))
    page.stage.brush.stroked.emit(Stroke(((30, 30),), 5))
    page.auto.trigger()
    user.wait_for(lambda: "looks sharp" in page.auto_controls.verdict.text())
    auto.answer = replace(auto.answer, confident=False)
    page.stage.light.trigger()
    place = page.stage.canvas.to_screen(QPointF(70.5, 40.5)).toPoint()
    qtbot.mouseClick(page.stage.canvas, Qt.MouseButton.LeftButton, pos=place)
    user.wait_for(lambda: "cannot tell how" in page.auto_controls.verdict.text())
    _, search, ignore, *_ = auto.asked[-1]
    assert search.point == (40, 70)
    np.testing.assert_array_equal(ignore, page.state.recipe.ignore.pixels())
