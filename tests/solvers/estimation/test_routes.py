import numpy as np
import pytest
from scipy import ndimage
from scipy.signal import fftconvolve
from skimage import data
from skimage.transform import downscale_local_mean

import solvers
from solvers.blur.field_kinds import PoseBlur
from solvers.blur.kinds import MeasuredBlur, NamedBlur
from solvers.estimation.candidates import FreeFormKernel
from solvers.estimation.check.ringing import ringing_for
from solvers.estimation.enlarging import enlarged_estimate
from solvers.estimation.kernel_measures import spread
from solvers.estimation.propose.lights import lights_confirm
from solvers.estimation.result import Estimate
from solvers.estimation.scene.pyramid import Scene
from solvers.estimation.scene.region import chosen_part
from solvers.estimation.score.scorer import Scorer
from solvers.imaging import scales

SHARP = downscale_local_mean(data.astronaut(), (2, 2, 1))[30:230, 10:240] / 255


def photographed(light):
    noise = 0.003 * np.random.default_rng(0).standard_normal(light.shape)
    return np.round(255 * (light.clip(0) ** (1 / 2.2) + noise).clip(0, 1)).astype(np.uint8)


def defocused(radius):
    return ndimage.convolve(SHARP**2.2, solvers.blur_kernel(f"disc:radius={radius}")[..., None])


def test_a_missed_focus_with_depth_goes_to_the_network_even_if_the_floor_is_sharp():
    depth = ndimage.gaussian_filter(np.random.default_rng(1).random(SHARP.shape[:2]), 14)
    layer = np.digitize(depth, np.quantile(depth, [0.25, 0.5, 0.75]))
    light = np.choose(layer[..., None], [defocused(radius) for radius in (3.6, 4.6, 5.7, 7)])
    light[-22:] = SHARP[-22:] ** 2.2
    result = solvers.deblur(image := photographed(light))
    assert result.estimate.route == "focus network"
    assert solvers.psnr(SHARP, result.x / 255) > solvers.psnr(SHARP, image / 255) + 1


def test_a_sharp_subject_before_a_soft_background_comes_back_unchanged():
    subject = np.hypot(*np.ogrid[-100:100, -115:115])[..., None] < 60
    image = photographed(np.where(subject, SHARP**2.2, defocused(5)))
    np.testing.assert_array_equal(solvers.deblur(image).x, image)


def test_a_sharp_picture_ends_before_any_shake_is_traced(monkeypatch):
    monkeypatch.setattr("solvers.estimation.propose.edges.trace", None)
    assert solvers.estimate(photographed(SHARP**2.2)).verdict == "sharp"


def test_a_large_picture_is_searched_reduced_and_answered_at_its_own_size(monkeypatch):
    monkeypatch.setattr(scales, "_SCREEN_PIXELS", 100_000)
    sharp = np.pad(data.camera() / 255, 20, "symmetric")
    blurred = fftconvolve(sharp, solvers.blur_kernel("disc:radius=9"), mode="valid")
    found = solvers.estimate(photographed(blurred**2.2))
    assert (found.blur.kind, found.route) == ("disc", "block steps")
    assert found.blur.values["radius"] == pytest.approx(9, abs=0.3)


@pytest.mark.parametrize(
    "blur",
    [
        NamedBlur.parse("toeplitz:r=3,sigma=2"),
        NamedBlur.parse("motion:length=11,angle=30"),
        MeasuredBlur.of(solvers.blur_kernel("motion:length=11,angle=30")),
        PoseBlur.of_poses([[1, at, 2 * at, 0, 0, 0, 0] for at in np.linspace(-3, 3, 40).tolist()]),
    ],
)
def test_a_blur_found_at_a_quarter_of_the_size_is_four_times_as_wide(blur):
    found = enlarged_estimate(Estimate(blur, blur.kernel(), False, 1, ()), 4, (400, 400))
    assert spread(found.kernel) == pytest.approx(4 * spread(blur.kernel()), rel=0.06)
    assert found.scale == 4


def test_lights_confirm_their_own_streak_and_no_other():
    corner = np.zeros((25, 25))
    corner[2:23, 4], corner[22, 4:20] = 1, 1
    light = 0.004 * data.camera()[40:240, 130:350] / 255
    light[[50, 60, 140, 150, 100], [60, 160, 50, 150, 105]] = 12, 9, 7, 14, 10
    streak = ndimage.gaussian_filter(corner, 0.6) / corner.sum()
    image = photographed(fftconvolve(light, streak, mode="same"))
    scene = Scene.of(chosen_part(image, None, None, None))
    assert lights_confirm(scene, FreeFormKernel(corner / corner.sum(), 1))
    assert not lights_confirm(scene, FreeFormKernel(np.eye(25) / 25, 1))


def test_an_even_defocus_ends_after_one_round_near_the_map_s_size(monkeypatch):
    scales_scored, score = [], Scorer.score
    monkeypatch.setattr(Scorer, "score", lambda s, k: scales_scored.append(s.scale) or score(s, k))
    blurred = fftconvolve(
        data.camera()[40:300, 120:380], solvers.blur_kernel("disc:radius=4"), "valid"
    )
    found = solvers.estimate(blurred.round())
    assert found.blur.values["radius"] == pytest.approx(4, abs=0.1)
    assert set(scales_scored) == {1}


def test_a_large_picture_whose_disc_changes_with_depth_goes_to_the_network(monkeypatch):
    monkeypatch.setattr(scales, "_SCREEN_PIXELS", 100_000)
    light = np.pad(data.camera() / 255, 20, "symmetric") ** 2.2
    discs = (solvers.blur_kernel(f"disc:radius={radius}") for radius in (8.3, 9.7))
    near, far = (fftconvolve(light, disc, "same")[10:-10, 10:-10] for disc in discs)
    is_near = np.sin(np.arange(len(near)) / 25) > 0
    assert solvers.estimate(photographed(np.where(is_near, near, far))).route == "focus network"


@pytest.mark.parametrize("rested", [0, 0.2])
def test_a_streak_is_uncertain_only_if_it_fails_at_edges(rested):
    told, sharp = solvers.blur_kernel("motion:length=17,angle=20"), data.camera()[40:340] / 255
    blurred = rested * sharp + (1 - rested) * ndimage.convolve(sharp, told)
    blurred += 0.004 * np.random.default_rng(0).standard_normal(blurred.shape)
    assert (ringing_for(blurred.astype(np.float32), told) > 0.2) == bool(rested)


def test_a_smooth_subject_is_left_alone():
    wheel = ndimage.gaussian_filter(data.colorwheel()[8:-8, 8:-8] / 255, (2, 2, 0))
    assert solvers.estimate(photographed(wheel**2.2)).route == "none"
