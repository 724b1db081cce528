"""Pixels that the blur did not make."""

import numpy as np
import pytest
from scipy.ndimage import binary_dilation, distance_transform_edt, gaussian_filter
from scipy.signal import fftconvolve
from skimage import data

from benchmarks.marked import MARKS, with_mark
from solvers import blur_kernel, psnr, restore
from solvers.imaging.colour import from_linear, to_linear
from solvers.restoration.defects.overlays import find_marks

DISC, STREAK = blur_kernel("disc:radius=4"), blur_kernel("motion:length=13,angle=30")
SCENE = 0.15 + data.chelsea()[40:220, 100:300] / 300


@pytest.fixture(scope="module")
def street(degrade):
    blurred, truth = degrade(SCENE, DISC, 0.005)
    return blurred, truth, restore(blurred, DISC)


def test_a_clean_picture_has_nothing_left_out(street):
    blurred, _, result = street
    assert (result.left_out, result.notes, result.linear) == (None, (), False)
    assert not find_marks(blurred).any()


@pytest.mark.parametrize("name", MARKS)
def test_a_mark_comes_back_as_it_was_and_costs_the_rest_little(name, street):
    blurred, truth, clean = street
    marked, where = with_mark(blurred, name)
    result, away = restore(marked, DISC), distance_transform_edt(~where) > 2
    assert psnr(truth[away], result.x[away]) > psnr(truth[away], clean.x[away]) - 0.7
    plain = np.abs(marked - blurred).max(axis=2) > 0.2
    np.testing.assert_array_equal(result.x[plain], np.float32(marked)[plain])
    assert f"{100 * result.left_out.mean():.1f} %" in result.notes[-1]
    assert find_marks(marked)[plain].mean() > 0.95


@pytest.mark.parametrize("name", ["dust", "track", "date stamp"])
def test_a_mark_costs_little_under_a_streak_too(name, degrade):
    blurred, truth = degrade(0.9 * data.astronaut()[100:380, 100:420] / 255, STREAK, 0.005)
    marked, where = with_mark(blurred, name)
    away = distance_transform_edt(~where) > 2
    clean, result = (restore(image, STREAK).x[away] for image in (blurred, marked))
    assert psnr(truth[away], result) > psnr(truth[away], clean) - 1


def test_the_search_can_be_turned_off(street):
    marked, _ = with_mark(street[0], "dead row")
    assert restore(marked, DISC, outliers=False, draft=True).left_out is None


@pytest.mark.parametrize("sample", ["camera", "text", "chelsea", "brick"])
def test_a_sharp_picture_is_not_taken_for_marks(sample):
    assert find_marks(getattr(data, sample)()[:300, :300]).mean() < 0.01


@pytest.mark.parametrize("missing", [np.nan, np.inf, -9999])
def test_ignored_and_missing_pixels_have_no_effect_and_come_back(missing, street):
    blurred, truth, clean = street
    hole = np.hypot(*np.ogrid[-70:102, -90:102]) < 15
    given = np.where(hole[..., None], missing, blurred)
    result = restore(given, DISC, ignore=hole if np.isfinite(missing) else None)
    np.testing.assert_array_equal(result.x[hole], given[hole])
    np.testing.assert_array_equal(result.left_out, hole)
    assert psnr(truth[~hole], result.x[~hole]) > psnr(truth[~hole], clean.x[~hole]) - 0.4


@pytest.mark.parametrize("kernel", [DISC, STREAK], ids=["disc", "streak"])
def test_glints_below_white_do_not_ring(kernel, degrade):
    light, glints = 0.5 * to_linear(SCENE), np.zeros(SCENE.shape[:2], bool)
    glints[50:53, 60:63] = glints[120:124, 140:142] = True
    light[glints] = 25

    def camera(light):
        return from_linear(0.9 * np.tanh(light / 0.9))

    blurred, _ = degrade(
        camera(fftconvolve(light, kernel[..., None], "same")), np.ones((1, 1)), 0.003
    )
    inner = np.s_[10:-10, 10:-10]
    blurred, truth = blurred[inner], camera(light)[inner]
    distance = distance_transform_edt(~glints)[inner]
    around = (distance > 8) & (distance < 25)
    result = restore(blurred, kernel).x
    assert blurred.max() < 0.98
    assert psnr(truth[around], result[around]) > psnr(truth[around], blurred[around]) + 1.5
    assert result[glints[inner]].mean() > 0.8


def test_a_strip_light_leaves_no_outline_of_its_glare():
    light, kernel = 0.03 * to_linear(SCENE), blur_kernel("motion:length=23,angle=120")
    light[80:83, 85:99] = 4
    blurred = from_linear(fftconvolve(light, kernel[..., None], "same").clip(0, 1))[12:-12, 12:-12]
    blurred += 0.004 * np.random.default_rng(0).standard_normal(blurred.shape)
    is_lit = restore(blurred.clip(0, 1), kernel).x.min(axis=2) > 0.4
    assert is_lit[68:71, 73:87].mean() > 0.7
    assert not is_lit[:64].any() and not is_lit[76:].any()


def hook():
    """A curved streak, whose middle does not lie on it."""
    turns, kernel = np.linspace(0, np.pi, 200), np.zeros((21, 21))
    np.add.at(
        kernel, tuple(np.round([15 - 8 * np.sin(turns), 10 + 8 * np.cos(turns)]).astype(int)), 1
    )
    kernel = gaussian_filter(kernel, 0.5)
    return kernel / kernel.sum()


def at_night(lamps, colour):
    light = 0.05 * to_linear(SCENE)
    light[lamps] = colour
    stored = from_linear(fftconvolve(light, hook()[..., None], "valid").clip(0, 1))
    return (stored + 0.004 * np.random.default_rng(0).standard_normal(stored.shape)).clip(0, 1)


def test_a_lamp_comes_back_in_its_place_and_colour_under_a_curved_streak():
    result = restore(at_night(np.s_[89:92, 99:102], (20, 20, 1)), hook())
    red, green, blue = result.x[80, 90]
    assert result.left_out.any()
    assert min(red, green) > 0.8 > blue + 0.2


@pytest.mark.parametrize("missing", [np.nan, 9999])
def test_a_lamp_takes_no_colour_from_an_ignored_pixel(missing):
    image = at_night(np.s_[89:92, 99:102], 20)
    ignore = np.zeros(image.shape[:2], bool)
    ignore[76:79, 89:92], image[76:79, 89:92] = True, missing
    lamp = restore(image, hook(), ignore=ignore, full_scale=1).x[79:82, 89:92]
    assert 0.5 < lamp.max() < 2


def test_lights_that_crowd_together_keep_a_weight_and_are_not_lost():
    lamps = np.zeros(SCENE.shape[:2], bool)
    lamps[60:120:17, 60:130:21] = True
    result = restore(at_night(binary_dilation(lamps), 14), hook())
    assert 0 < result.plan.models[0].outliers.weights[40:120, 40:120].min() < 0.5
    assert np.median(result.x[lamps[10:-10, 10:-10]]) > 0.7


def test_the_scene_s_edges_are_not_taken_for_marks_under_a_kernel_that_is_a_little_wrong(degrade):
    told = blur_kernel("motion:length=21,angle=12")
    acting = 0.8 * told
    acting[len(told) // 2, told.shape[1] // 2] += 0.2  # The camera rested for a moment.
    blurred, _ = degrade(0.8 * data.camera()[:300, 100:380] / 255, acting, 0.002)
    assert restore(blurred, told, prior="learned").left_out is None


@pytest.mark.parametrize("kernel", [DISC, STREAK], ids=["disc", "streak"])
@pytest.mark.parametrize("in_light", [False, True])
def test_linear_light_is_chosen_where_the_blur_acted_on_light(kernel, in_light, sharp):
    scene = 0.9 * sharp
    blurred = fftconvolve(to_linear(scene) if in_light else scene, kernel, "valid")
    stored = np.round(255 * (from_linear(blurred) if in_light else blurred)).astype(np.uint8)
    assert restore(stored, kernel, draft=True).linear == in_light
    assert restore(stored, kernel, draft=True, linear=not in_light).linear != in_light


def test_bright_lettering_is_weighed_and_not_left_out():
    kernel, light = blur_kernel("motion:length=21,angle=0"), np.full((120, 200), 0.03)
    for left in range(50, 150, 22):
        light[40:80, left : left + 3] = 4
    stored = from_linear(fftconvolve(light, kernel, "valid"))
    stored += 0.004 * np.random.default_rng(0).standard_normal(stored.shape)
    result = restore(stored, kernel, linear=True, prior="learned")
    assert 0.1 < result.plan.models[0].outliers.weights.min() < 0.9
    assert result.left_out is None
    x, strokes = result.x[45:75], light[45:75, 10:-10] > 1
    assert x[strokes].mean() > x[:, 40:130][~strokes[:, 40:130]].mean() + 0.5
