import numpy as np
import pytest
from scipy import ndimage
from scipy.signal import fftconvolve
from skimage import data

from solvers import blur_kernel, psnr, restore
from solvers.restoration.restore import resolve


def noise_found(image, kernel):
    return resolve(image, kernel).noise


@pytest.mark.parametrize("spec", ["disc:radius=4", "gaussian:sigma=2", "motion:length=11,angle=40"])
@pytest.mark.parametrize("noise", [0, 0.005, 0.03])
def test_white_noise_and_rounding_are_measured(spec, noise, degrade):
    kernel = blur_kernel(spec)
    blurred, _ = degrade(0.1 + data.camera() / 320, kernel, noise)
    expected = np.hypot(noise, 1 / 255 / 12**0.5)
    assert noise_found(blurred, kernel) == pytest.approx(expected, rel=0.2)


@pytest.mark.parametrize(
    ("actual", "jpeg"), [("disc:radius=4", 90), ("disc:radius=4", 70), ("disc:radius=4.3", None)]
)
def test_jpeg_and_an_inexact_kernel_are_allowed_for(actual, jpeg, degrade):
    blurred, truth = degrade(data.camera()[:300, 100:400] / 255, blur_kernel(actual), jpeg=jpeg)
    kernel = blur_kernel("disc:radius=4")
    found, naive = (
        psnr(truth, restore(blurred, kernel, noise=n, prior="edges").x) for n in (None, 0.3 / 255)
    )
    assert found > max(naive, psnr(truth, blurred)) + 2


def test_a_given_level_is_used_but_never_below_rounding(sharp, degrade):
    kernel = blur_kernel("disc:radius=3")
    blurred, truth = degrade(sharp, kernel)
    assert restore(blurred, kernel, noise=0.02, draft=True).noise == 0.02
    assert psnr(truth, restore(blurred, kernel, noise=0).x) > 32


@pytest.mark.parametrize("spec", ["gaussian:sigma=1.5", "disc:radius=3"])
def test_photon_noise_does_not_break_out_in_the_bright_parts(spec):
    kernel, scene = blur_kernel(spec), (data.cell()[250:490, 300:540] / 255) ** 3 * 1000
    counts = np.random.default_rng(0).poisson(fftconvolve(scene, kernel, mode="valid").clip(0))
    rim = len(kernel) // 2
    truth = scene[rim:-rim, rim:-rim]
    assert psnr(truth, restore(counts, kernel).x) > psnr(truth, counts) + 3


@pytest.mark.parametrize("width", [0, 0.8])
def test_chroma_tells_demosaiced_noise_from_white(width):
    kernel, level = blur_kernel("motion:length=11,angle=40"), 0.008
    blurred = fftconvolve(0.1 + data.astronaut() / 320, kernel[..., None], mode="valid")
    noise = np.random.default_rng(0).normal(0, level, blurred.shape)
    stored = np.round(255 * (blurred + ndimage.gaussian_filter(noise, width, axes=(0, 1)))) / 255
    found = resolve(stored, kernel, linear=False).models[0].noise.coloured
    assert level <= found < 2 * level if width else found == 0


def test_a_scene_that_fills_the_valleys_is_not_all_taken_for_noise(sharp):
    assert resolve(sharp, blur_kernel("disc:radius=8"), outliers=False).noise < 0.06
