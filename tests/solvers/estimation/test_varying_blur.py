import numpy as np
import pytest
from scipy import ndimage
from skimage import data

import solvers
from solvers.blur.field_convolution import blur_with_field
from solvers.blur.kinds import NamedBlur
from solvers.estimation.result import Estimate
from solvers.estimation.scene.pyramid import Scene
from solvers.estimation.scene.region import chosen_part
from solvers.estimation.varying.choice import better_varying
from solvers.estimation.varying.proposal import proposed

SHARP = data.gravel()[:320, :320] / 255


def blurred(spec):
    image = blur_with_field(SHARP, solvers.blur_field(spec, SHARP.shape))
    return image + 0.004 * np.random.default_rng(0).standard_normal(image.shape)


def scene_of(image):
    return Scene.of(chosen_part(image, None, None, None))


def against(uniform, image):
    blur = NamedBlur.parse(uniform)
    estimate = Estimate(blur, blur.kernel(), True, 1, ())
    scene = scene_of(image)
    return better_varying(scene, proposed(scene), estimate, image.shape)


def test_a_roll_is_found():
    image = blurred("roll:degrees=3,length=5,angle=20")
    found = against("none", image)
    assert found.blur.degrees == pytest.approx(3, rel=0.1)
    assert found.kernel.ndim == 2
    error = (blur_with_field(SHARP, found.field) - image).std()
    assert error < (SHARP - image).std() / 8


def test_a_tilted_page_is_found():
    found = against("disc:radius=4", blurred("tilt:radius=4,change=2,towards=90")).blur
    assert found.values == pytest.approx({"radius": 4, "change": 2, "towards": 90}, rel=0.2)


@pytest.mark.parametrize("spec", ["none", "motion:length=11,angle=30", "disc:radius=4"])
def test_a_uniform_blur_stays_uniform(spec):
    assert against(spec, blurred(spec)).field is None


def test_the_blurred_part_is_offered_and_not_sharpened_unasked():
    soft = np.hypot(*np.ogrid[-160:160, -100:220]) > 90
    image = np.where(soft, blurred("disc:radius=4"), blurred("none"))
    found = solvers.estimate(image)
    assert found.verdict == "partly sharp"
    assert np.mean(found.blurred_part == soft) > 0.85


def test_a_subjects_blur_is_found_beside_a_sharp_ground():
    mask = np.zeros(SHARP.shape, bool)
    mask[40:180, 150:300] = True
    cover = ndimage.uniform_filter1d(mask * 1.0, 9)
    image = cover * blurred("motion:length=9") + (1 - cover) * SHARP.T
    found = solvers.estimate(image, subject=mask, family="motion").blur
    assert found.values["length"] == pytest.approx(9, abs=0.5)
