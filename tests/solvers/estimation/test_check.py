import numpy as np
import pytest
from scipy import ndimage
from skimage import data

import solvers
from solvers.estimation.check.harm import predict_gain
from solvers.estimation.scene.pyramid import Scene
from solvers.estimation.scene.region import chosen_part

SHARP = data.camera()[60:260, 100:420] / 255
STREAK = solvers.blur_kernel("motion:length=13,angle=20")
NOISE = 0.004 * np.random.default_rng(0).standard_normal(SHARP.shape)
BLURRED = ndimage.convolve(SHARP, STREAK) + NOISE


def checked(image, kernel):
    scene = Scene.of(chosen_part(image, None, None, None))
    outlook = predict_gain(scene, kernel)
    return outlook.share, outlook.trust(scene.corner, image.shape)


def test_the_right_kernel_is_kept():
    share, trust = checked(BLURRED, STREAK)
    assert share > 0.8
    assert trust is None or trust.mean > 0.95


def test_smoothed_noise_does_not_pass_for_ringing():
    noise = ndimage.gaussian_filter(6 * NOISE, 0.7)
    assert checked(ndimage.convolve(SHARP, STREAK) + noise, STREAK)[0] > 0.7


@pytest.mark.parametrize("spec", ["motion:length=13,angle=110", "motion:length=24,angle=20"])
def test_a_wrong_kernel_is_not(spec):
    assert checked(BLURRED, solvers.blur_kernel(spec))[0] < 0.3


def test_falling_back_spares_the_sharp_half_and_restores_the_other():
    image = np.hstack([BLURRED[:, :190], (SHARP + NOISE)[:, 190:]])
    unchecked = solvers.restore(image, STREAK).x
    result = checked(image, STREAK)[1].blend(image, unchecked)
    left, right = np.s_[:, :130], np.s_[:, 240:]
    assert solvers.psnr(SHARP[left], result[left]) > solvers.psnr(SHARP[left], image[left]) + 1
    assert (
        solvers.psnr(SHARP[right], result[right])
        > solvers.psnr(SHARP[right], unchecked[right]) + 10
    )
