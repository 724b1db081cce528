"""Rescue by hand: drawing and editing a kernel, the snapping brush, and telling thumbnails."""

from dataclasses import replace

import numpy as np
import pytest
from PIL import Image
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtGui import QGuiApplication, QImage
from scipy import ndimage, signal

from deblur_app.files.picture import Picture
from deblur_app.gui.model import kernel_editing
from deblur_app.gui.model.masks import Stroke, painted
from deblur_app.gui.model.snapping import snapped
from deblur_app.gui.model.thumbnails import telling_crop
from deblur_app.gui.restore import state
from solvers.blur.kinds import NamedBlur

LEFT, RIGHT = Qt.MouseButton.LeftButton, Qt.MouseButton.RightButton
DISC, NONE = NamedBlur.parse("disc:radius=4"), NamedBlur.of("none")


def likeness(first, second):
    """The correlation at the best shift, where 1 is the same shape."""
    return signal.correlate(first, second).max() / np.linalg.norm(first) / np.linalg.norm(second)


def test_a_curve_traced_beside_a_lights_streak_gives_that_streak():
    streak = np.zeros((60, 60), np.float32)
    streak[15:40, 20], streak[39, 20:36] = 0.3, 0.7
    picture = Picture((0.02 + ndimage.gaussian_filter(streak, 0.5)) ** (1 / 2.2))
    shaky = [(21.7, 15), (19.5, 27), (21.5, 40.3), (28, 38.6), (36, 40.4)]
    kernel = kernel_editing.drawn_blur(shaky, picture, 0.5).kernel()
    assert likeness(kernel, streak) > 0.85
    assert likeness(kernel, streak[::-1, ::-1]) < 0.8


def test_cleaning_removes_haze_and_specks_and_keeps_the_streak():
    streak = np.zeros((31, 31))
    streak[15, 5:26] = np.linspace(0.3, 1, 21)
    dirty = streak + 0.02 * np.random.default_rng(0).random(streak.shape)
    dirty[3, 4] = 0.5
    cleaned = kernel_editing.cleaned(dirty)
    assert not cleaned[:14].any()
    np.testing.assert_array_equal(cleaned[15, 5:26], dirty[15, 5:26])


def test_a_kernel_is_painted_erased_previewed_and_undone(page, window, user, qtbot):
    page.state.set(prior="damping")
    page.blur.edit.trigger()
    pad = page.blur.editor.pad
    middle = pad.square.center().toPoint()
    qtbot.mousePress(pad, LEFT, pos=middle - QPoint(40, 0))
    qtbot.mouseMove(pad, middle + QPoint(40, 0))
    qtbot.mouseRelease(pad, LEFT, pos=middle + QPoint(40, 0))
    line = page.state.recipe.blur.kernel()
    assert line.shape[1] > 3 * line.shape[0]
    qtbot.mouseClick(pad, RIGHT, pos=middle)
    user.settle(window)
    gap = page.state.result.restored.recipe.blur.kernel()
    assert gap[gap.shape[0] // 2, gap.shape[1] // 2] == 0
    window.undo.trigger()
    assert likeness(pad.kernel, line) == pytest.approx(1)


def test_the_brush_snaps_to_an_edge_and_stays_put_where_there_is_none():
    distance = np.hypot(*np.ogrid[-80:80, -80:80])
    ball, noise = distance < 40, 0.005 * np.random.default_rng(0).standard_normal((160, 160, 3))
    colours = np.where(ball[..., None], (0.8, 0.3, 0.2), (0.3, 0.6, 0.4))
    covered = painted(None, ball.shape, Stroke(((84, 77),), 48))
    found = snapped(Picture(np.float32(colours + noise)), covered, 48)
    assert (found != ball).sum() < 0.2 * (covered != ball).sum()
    plain = snapped(Picture(np.float32(0.5 + noise)), covered, 48)
    assert 0.6 < plain.sum() / covered.sum() < 1.1


def test_a_thumbnail_shows_corners_rather_than_grain_or_one_long_edge():
    scene = np.full((400, 600), 0.4, np.float32)
    scene[:, :200] += np.random.default_rng(0).normal(0, 0.05, (400, 200))
    scene[:, 300:] = 0.7
    scene[280:320, 480:520] = 0.2
    rows, columns = telling_crop(Picture(scene), np.s_[0:400, 0:600], 128)
    assert (scene[rows, columns] == np.float32(0.2)).sum() == 40 * 40


def test_a_light_is_taken_from_the_before_pane_and_undone_with_its_answer(
    page, window, user, qtbot, auto
):
    page.state.set(prior="damping")
    auto.answer = replace(auto.answer, confident=False, alternatives=(NONE,))
    page.auto.trigger()
    user.settle(window)
    soft = NamedBlur.parse("gaussian:sigma=1")
    auto.answer = replace(auto.answer, blur=soft, confident=True, alternatives=())
    page.stage.views["side"].trigger()
    page.stage.light.trigger()
    user.settle(window)
    before = page.stage.original
    qtbot.mouseClick(before, LEFT, pos=before.to_screen(QPointF(70.5, 40.5)).toPoint())
    user.settle(window)
    assert (page.state.recipe.blur, auto.asked[-1][1].point) == (soft, (40, 70))
    window.undo.trigger()
    user.settle(window)
    assert page.auto_controls.verdict.text().startswith("Not sure")
    assert [each.blur for each in page.state.finder.candidates] == [DISC, NONE]
    assert not page.stage.light.isChecked()


def test_the_rest_has_a_blur_of_its_own(page, window, user, auto):
    page.state.set(prior="damping")
    page.stage.subject_brush.stroked.emit(Stroke(((50, 60),), 35))
    page.state.set_blur(NONE)
    page.subjects.rest.click()
    user.settle(window)
    mask = page.state.recipe.subjects[0].mask.pixels()
    np.testing.assert_array_equal(auto.asked[-1][-1], ~mask)
    changed = page.state.result.restored.picture.pixels != page.state.document.picture.pixels
    assert not changed[mask].any()
    assert changed[~mask].mean() > 0.8
    user.choose(page.subjects.which, 0)
    page.stage.subject_brush.clear.trigger()
    assert (page.state.recipe.subjects, page.state.recipe.blur) == ((), DISC)


def test_only_what_would_be_lost_is_asked_about(page, window, user, blurry, monkeypatch):
    monkeypatch.setattr(state, "LONG_SECONDS", 1e-6)
    page.state.set_blur(NONE)
    user.settle(window)
    QGuiApplication.clipboard().setImage(QImage(str(blurry)))
    window.paste.trigger()
    user.settle(window)
    assert not user.questions
    page.stage.subject_brush.stroked.emit(Stroke(((50, 60),), 35))
    user.agrees = False
    window.paste.trigger()
    user.settle(window)
    assert user.questions
    assert page.state.recipe.subjects


def test_finishing_needs_no_new_solve_and_is_shown_as_it_is_exported(page, window, user, tmp_path):
    page.state.set_blur(DISC)
    user.settle(window)
    result = page.state.result
    page.finishing.sliders["amount"].box.setValue(40)
    user.give(page.files.export, tmp_path / "out.png")
    user.settle(window)
    assert page.state.result is result
    before, after = page.state.document.picture.pixels, result.restored.picture.pixels
    shown = page.stage.canvas.layers[-1]
    np.testing.assert_allclose(shown.values, 0.6 * before + 0.4 * after, atol=1e-5)
    with Image.open(tmp_path / "out.png") as image:
        np.testing.assert_allclose(np.asarray(image, int), shown.levels[0], atol=1)
