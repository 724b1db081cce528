import numpy as np
import pytest
from scipy import ndimage
from scipy.signal import fftconvolve
from skimage import data

import solvers
from solvers.imaging.scales import enlarged, reduced
from solvers.imaging.windows import reduced_mask
from solvers.restoration.restore import resolve

WIDE = solvers.blur_kernel("disc:radius=14")
NOISE = 0.008


@pytest.fixture(scope="module")
def scene():
    """The sides are odd, so that no scale divides them."""
    sharp = data.camera()[40:319, 120:411] / 255
    blurred = fftconvolve(sharp, WIDE, mode="valid")
    noise = NOISE * np.random.default_rng(0).standard_normal(blurred.shape)
    return blurred + noise, sharp[14:-14, 14:-14]


@pytest.fixture(scope="module")
def restored(scene):
    return solvers.restore(scene[0], WIDE)


@pytest.mark.parametrize("scale", [2, 4, 8])
def test_a_smooth_picture_comes_back_in_its_place(scale):
    rows, columns = np.indices((203, 157))
    picture = np.sin(rows / 20) * np.cos(columns / 17)
    window = np.s_[37:170, 41:120]
    back = enlarged(reduced(picture[None], scale), scale, window)
    np.testing.assert_allclose(back[0], picture[window], atol=0.02)


def test_a_reduced_mask_holds_every_marked_pixel():
    mask = np.zeros((9, 10), bool)
    mask[8, 3] = mask[4, 9] = True
    assert np.argwhere(reduced_mask(mask, 4)).tolist() == [[1, 2], [2, 0]]


def test_a_wide_defocus_is_undone_at_a_reduced_size_and_loses_nothing_by_it(scene, restored):
    blurred, sharp = scene
    assert (restored.plan.scale, restored.x.shape) == (2, blurred.shape)
    assert any("1/2 of the size" in note for note in restored.notes)
    assert restored.noise == pytest.approx(NOISE, rel=0.4)
    at_full_size = solvers.restore(blurred, WIDE, scale=1).x
    assert solvers.psnr(sharp, restored.x) > solvers.psnr(sharp, at_full_size) - 0.4
    assert solvers.psnr(sharp, restored.x) > solvers.psnr(sharp, blurred) + 3


def test_the_result_keeps_its_grain(scene, restored):
    sky = np.s_[5:45, -45:-5]
    before, after = (ndimage.laplace(x[sky]).std() for x in (scene[0], restored.x))
    assert after == pytest.approx(before, rel=0.25)


@pytest.mark.parametrize("spec", ["motion:length=41,angle=20", "disc:radius=5"])
def test_a_thin_streak_or_a_small_disc_keeps_the_full_size(spec):
    kernel = solvers.blur_kernel(spec)
    blurred = fftconvolve(data.camera()[:200, 100:300], kernel, mode="valid").round()
    assert resolve(blurred, kernel).scale == 1


def test_a_region_and_its_live_picture_agree_with_the_whole(scene, restored):
    region = np.s_[71:190, 33:201]
    steps = list(solvers.restore_steps(scene[0], WIDE, region=region, plan=restored.plan))
    assert solvers.psnr(restored.x[region], steps[-1].result.x) > 38
    np.testing.assert_array_equal(steps[0].preview(3).shape, (40, 56))
    assert [step.fraction for step in steps] == sorted(step.fraction for step in steps)


def test_hidden_pixels_come_back_as_they_were_and_spread_nowhere(scene, restored):
    spoilt, ignore = scene[0].copy(), np.zeros(scene[0].shape, bool)
    ignore[30:35, 200:211] = True
    spoilt[ignore], spoilt[200, 21] = 50, np.nan
    result = solvers.restore(spoilt, WIDE, ignore=ignore, scale=2, full_scale=1).x
    assert (result[ignore] == 50).all()
    assert np.argwhere(np.isnan(result)).tolist() == [[200, 21]]
    seen = ~ignore & np.isfinite(result)
    assert np.abs(result - restored.x)[seen].mean() < 0.01


def test_the_scale_is_a_power_of_two():
    with pytest.raises(ValueError, match="power of two"):
        solvers.restore(np.eye(40), np.eye(3), scale=3)


def test_a_wrong_kernel_leaves_no_rim_of_the_opposite_colour():
    sharp = np.full((128, 160, 3), 0.3)
    sharp[:, 80:] = 0.9, 0.2, 0.2
    blurred = ndimage.uniform_filter1d(sharp, 17, axis=1)
    too_long = solvers.blur_kernel("motion:length=25")
    trusting, half, wary = (
        solvers.restore(blurred, too_long, noise=0.005, prior="learned", **options).x
        for options in ({}, {"scale": 2}, {"ringing": 0.1})
    )
    teal = [(x[..., 1] - x[..., 0]).max() for x in (trusting, half, wary)]
    assert teal[0] > 0.05 and teal[1] < teal[0] / 2 and teal[2] < 0.01
