import numpy as np
import pytest
from scipy import ndimage
from skimage import data
from skimage.transform import downscale_local_mean

import solvers
from solvers.blur.kinds import NamedBlur
from solvers.restoration import focus_solver as solver

FOCUS = NamedBlur.parse("focus:radius=3")
# At its own size, parts of this photograph are out of focus themselves.
SHARP = downscale_local_mean(data.astronaut(), (2, 2, 1))[60:252, 20:228] / 255


def defocused(sharp, radius):
    disc = solvers.blur_kernel(f"disc:radius={radius}")[..., None]
    return ndimage.convolve(sharp**2.2, disc) ** (1 / 2.2)


def stored(image):
    noise = 0.003 * np.random.default_rng(0).standard_normal(image.shape)
    return np.round(255 * (image + noise).clip(0, 1)).astype(np.uint8)


NEAR = np.s_[:, :104]
FAR = np.s_[:, 104:]
BLURRED = stored(np.hstack([defocused(SHARP, 2.5)[NEAR], defocused(SHARP, 5)[FAR]]))


def gain(result, part=np.s_[:], before=BLURRED, truth=SHARP):
    scores = (solvers.psnr(truth[part], x[part].clip(0, 255) / 255) for x in (result, before))
    return np.subtract(*scores)


@pytest.fixture(scope="module")
def restored():
    return solvers.restore(BLURRED, FOCUS)


def test_it_sharpens_at_every_distance_and_says_what_did_the_work(restored):
    assert min(gain(restored.x, NEAR), gain(restored.x, FAR)) > 1
    assert (restored.prior, restored.iterations) == ("focus", 0)
    assert "focus network" in restored.notes[0]


def test_what_is_in_focus_stays_as_it_is():
    sharp = stored(SHARP)
    assert np.median(np.abs(solvers.restore(sharp, FOCUS).x - sharp)) < 0.5


def test_a_wide_blur_is_sharpened_at_its_own_scale():
    sharp = data.astronaut()[:301, 90:393] / 255
    blurred = stored(defocused(sharp, 11))
    result = solvers.restore(blurred, NamedBlur.parse("focus:radius=11")).x
    assert gain(result, before=blurred, truth=sharp) > 1


def test_tiles_and_regions_agree_with_the_whole(restored, monkeypatch):
    region = np.s_[37:150, 61:190]
    part = solvers.restore(BLURRED, FOCUS, region=region).x
    assert solvers.psnr(restored.x[region], part, peak=255) > 38
    monkeypatch.setattr(solver, "CELL_SIDE", 64)
    assert solvers.psnr(restored.x, solvers.restore(BLURRED, FOCUS).x, peak=255) > 38


@pytest.mark.parametrize("channels", [1, slice(0, 2)])
def test_channels_that_are_not_colour_are_each_a_grey_picture(channels):
    blurred = BLURRED[:96, :, channels]
    result = solvers.restore(blurred, FOCUS).x
    assert gain(result, before=blurred, truth=SHARP[:96, :, channels]) > 0.7


def test_the_type_and_the_range_of_the_values_hardly_matter(restored):
    deep = solvers.restore(BLURRED.astype(np.uint16) * 257, FOCUS).x / 257
    np.testing.assert_allclose(deep, restored.x, atol=0.05)
    assert gain((solvers.restore(BLURRED * 1e3 - 9e4, FOCUS).x + 9e4) / 1e3) > 0.7


def test_only_the_subject_changes_and_never_what_is_ignored():
    subject, ignore = np.zeros((2, *BLURRED.shape[:2]), bool)
    subject[FAR], ignore[50:60, 150:160] = True, True
    result = solvers.restore(BLURRED, FOCUS, subject=subject, ignore=ignore).x
    np.testing.assert_array_equal(result[~subject | ignore], BLURRED[~subject | ignore])
    assert gain(result, FAR) > 0.7


def test_strength_scales_the_change_and_other_options_get_a_note(restored):
    gentle = solvers.restore(BLURRED, FOCUS, strength=0.5, prior="edges")
    np.testing.assert_allclose(gentle.x - BLURRED, (restored.x - BLURRED) / 2, atol=1e-3)
    assert "prior has no effect on a missed focus" in gentle.notes


def test_a_plan_carries_the_network_to_a_preview_but_not_to_another_blur(restored):
    part, disc = BLURRED[:64, :64], FOCUS.kernel()
    assert solvers.restore(part, disc, plan=restored.plan.for_part()).prior == "focus"
    assert solvers.restore(part, disc, plan=restored.plan, draft=True).prior == "learned"


def test_auto_focus_maps_the_radius_and_keeps_one_plain_kernel():
    found = solvers.estimate(BLURRED, family="focus")
    assert (found.blur.kind, found.route, found.kernel.ndim) == ("focus", "focus network", 2)
    near, far = (np.median(half) for half in np.hsplit(found.focus_map, 2))
    assert (near, far) == pytest.approx((2.5, 5), rel=0.3)


def test_round_things_are_not_taken_for_the_discs_of_a_lens():
    sharp = data.coins()[80:, :, None] / 255
    blurred = stored(defocused(sharp, 4))
    assert gain(solvers.deblur(blurred, family="focus").x, before=blurred, truth=sharp) > 0


def test_a_burnt_out_sky_stays_white():
    light = (data.astronaut()[100:340, 100:380] / 255) ** 2.2
    light[:120] = 6
    blurred = ndimage.convolve(light, solvers.blur_kernel("disc:radius=7")[..., None])
    image = np.round(255 * blurred.clip(0, 1) ** (1 / 2.2)).astype(np.uint8)
    result = solvers.restore(image, NamedBlur.parse("focus:radius=7")).x
    assert result[:105].min() > 253
    assert np.abs(result - image)[130:].mean() > 2
