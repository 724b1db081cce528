import numpy as np
import pytest
from PIL import Image, ImageDraw, ImageFont
from scipy.ndimage import distance_transform_edt

from solvers import blur_kernel, psnr, restore

SPECS = ["disc:radius=5", "toeplitz:r=3,sigma=7", "motion:length=13,angle=30"]


@pytest.mark.parametrize("spec", SPECS)
@pytest.mark.parametrize("brightness", [3, 30])
def test_street_lamps_neither_ring_nor_grow_dark_halos(spec, brightness, degrade):
    y, x = np.ogrid[:150, :170]
    lamps = (np.hypot(y - 50, x - 60) < 5) | (np.hypot(y - 100, x - 115) < 3)
    night = np.where(lamps, brightness, 0.15 + x / 2000)
    blurred, truth = degrade(night, blur_kernel(spec), 0.004)
    restoration = restore(blurred, blur_kernel(spec))
    result = restoration.x
    distance = distance_transform_edt(truth < 1)
    assert np.abs(result - truth)[distance > 5].max() < 0.09
    assert np.mean((result - truth)[(distance > 1) & (distance <= 5)] < -0.05) < 0.05
    assert result[distance_transform_edt(truth > 1) > 2.5].min() > 0.9
    assert restoration.noise < 0.006


@pytest.mark.parametrize("spec", SPECS)
def test_an_overexposed_picture_is_sharpened(spec, sharp, degrade):
    blurred, truth = degrade(1.6 * sharp, blur_kernel(spec), 0.004)
    result, truth = restore(blurred, blur_kernel(spec)).x.clip(0, 1), truth.clip(0, 1)
    assert psnr(truth, result) > psnr(truth, blurred) + 5


@pytest.mark.parametrize("spec", SPECS)
def test_white_paper_is_not_taken_for_a_light(spec, degrade):
    page = Image.new("L", (260, 170), 255)
    for line in range(6):
        text = "The quick brown fox jumps"[line:]
        ImageDraw.Draw(page).text((14, 10 + 24 * line), text, 0, ImageFont.load_default(20))
    blurred, truth = degrade(np.asarray(page) / 255, blur_kernel(spec), 0.004)
    result = restore(blurred, blur_kernel(spec)).x.clip(0, 1)
    assert psnr(truth, result) > psnr(truth, blurred) + 8


@pytest.mark.parametrize("angle", [0, 12, 30, 80])
def test_a_white_thing_keeps_its_size_though_its_sides_stay_sharp(angle, degrade):
    y, x = np.ogrid[:160, :180]
    kernel = blur_kernel(f"motion:length=21,angle={angle}")
    scene = np.where(np.hypot(y - 80, x - 90) < 30, 1.05, 0.1)
    blurred, truth = degrade(scene, kernel, 0.004)
    assert psnr(truth.clip(0, 1), restore(blurred, kernel).x.clip(0, 1)) > 30
