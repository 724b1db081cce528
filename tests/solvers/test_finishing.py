import numpy as np
import pytest
from scipy import ndimage
from skimage import data
from skimage.transform import downscale_local_mean

import solvers
from solvers.finishing import finisher
from solvers.finishing.finisher import Finisher
from solvers.options import FinishSettings

SHARP = (data.astronaut()[40:232, 120:376] / 255).astype(np.float32)
NOISE = np.random.default_rng(0).normal(0, 0.01, SHARP.shape).astype(np.float32)
BLURRED = ndimage.gaussian_filter(SHARP, (3, 3, 0)) + NOISE
ALL = FinishSettings(amount=80, grain=70, defringe=60, whiten=50)


def test_the_amount_runs_from_the_original_to_the_restoration():
    assert np.array_equal(solvers.finish(BLURRED, SHARP, amount=0, grain=100), BLURRED)
    assert np.array_equal(solvers.finish(BLURRED, SHARP), SHARP)
    quarter = solvers.finish(BLURRED, SHARP, amount=25)
    assert np.allclose(quarter, 0.75 * BLURRED + 0.25 * SHARP, atol=1e-6)


def test_the_grain_that_comes_back_is_the_noise_and_not_the_ghost_of_an_edge():
    sharp = np.tile(np.repeat([0.2, 0.8], 128), (192, 1))
    doubled = (np.roll(sharp, 12, 1) + np.roll(sharp, -12, 1)) / 2
    noise = NOISE[..., 0]
    added = solvers.finish(doubled + noise, sharp, grain=100) - sharp
    assert np.corrcoef(added.ravel(), noise.ravel())[0, 1] > 0.85
    assert 0.7 < added.std() / noise.std() < 1.05
    assert abs(added.mean(axis=0)).max() < 0.02  # The ghost's step is 0.3.


def test_grain_that_the_restoration_kept_is_not_doubled():
    added = solvers.finish(BLURRED, BLURRED + 0.01, grain=100) - (BLURRED + 0.01)
    assert added.std() < 0.05 * NOISE.std()


def test_fringes_fade_and_the_colours_on_both_sides_of_an_edge_stay():
    sharp = np.where(np.arange(96)[:, None] % 48 < 24, [0.7, 0.1, 0.1], [0.8, 0.9, 1.0])
    sharp = np.tile(sharp, (40, 1, 1))
    fringed = sharp.copy()
    fringed[..., 0] = ndimage.shift(sharp[..., 0], (0, 1), mode="nearest")
    fringed[..., 2] = ndimage.shift(sharp[..., 2], (0, -1), mode="nearest")

    def colour_error(image):
        error = image - sharp
        return np.linalg.norm(error - error.mean(axis=2, keepdims=True))

    original = ndimage.gaussian_filter(fringed, (0, 3, 0)) + 1e-3
    assert colour_error(solvers.finish(original, fringed, defringe=100)) < 0.6 * colour_error(
        fringed
    )
    assert abs(solvers.finish(original, sharp, defringe=100) - sharp).max() < 0.03


def test_yellow_paper_in_a_shadow_becomes_white_and_its_ink_stays_dark():
    rows, columns = np.mgrid[:300, :400]
    is_ink = (rows % 20 < 4) & (columns % 30 < 22)
    light = np.interp(columns, (100, 300), (0.45, 0.85))[..., None] * [1, 0.95, 0.8]
    page = 255 * light * np.where(is_ink, 0.2, 1)[..., None]
    result = solvers.finish(ndimage.gaussian_filter(page, (2, 2, 0)), page, whiten=100)
    assert result[~is_ink].min() > 250
    assert result[is_ink].max() < 50


def test_a_crop_and_strips_agree_with_the_whole(monkeypatch):
    whole = Finisher(BLURRED, 0, 1)
    expected, rim = whole.layers(BLURRED, SHARP).mixed(ALL), whole.margin
    crop = np.s_[37:150, 51:201]
    part = whole.layers(BLURRED[crop], SHARP[crop], (37, 51)).mixed(ALL)
    assert abs(part - expected[crop])[rim:-rim, rim:-rim].max() < 1e-3
    monkeypatch.setattr(finisher, "_STRIP_PIXELS", 1)
    assert abs(whole.finished(SHARP, ALL) - expected).max() < 1e-3


@pytest.mark.parametrize("scale", [2, 4])
def test_a_reduced_view_predicts_the_reduced_export(scale):
    def reduced(image):
        return downscale_local_mean(image, (scale, scale, 1))

    whole = Finisher(BLURRED, 0, 1)
    export = reduced(whole.finished(SHARP, ALL))
    view = whole.layers(reduced(BLURRED), reduced(SHARP), scale=scale).mixed(ALL)
    # They cannot be equal, since whitening clips before the mean in one and after it in the other.
    assert (view - export).std() < 0.3 * (reduced(SHARP) - export).std()


def test_missing_and_unrestored_pixels_stay_as_they_are():
    original, restored = BLURRED.copy(), SHARP.copy()
    original[50:60, 50:60], original[9, 9] = np.nan, np.inf
    restored[:, :100] = original[:, :100]
    result = solvers.finish(original, restored, amount=70, grain=100, defringe=100)
    assert np.array_equal(result[:, :100], original[:, :100], equal_nan=True)
    white = solvers.finish(original, restored, whiten=100)
    assert np.array_equal(np.isfinite(white), np.isfinite(original))


@pytest.mark.parametrize("shape", [(1, 1), (1, 50, 3), (7, 3, 2)])
@pytest.mark.parametrize("value", [0, 200])
def test_tiny_and_flat_images_are_finished(shape, value):
    image = np.full(shape, value, np.uint8)
    result = solvers.finish(image, image + 1, grain=100, defringe=100, whiten=100)
    assert result.shape == shape
    assert np.isfinite(result).all()


@pytest.mark.parametrize(
    ("restored", "options", "cause"),
    [(SHARP[1:], {}, "one shape"), (SHARP, {"amount": 101}, "amount must be from 0 to 100")],
)
def test_bad_input_is_refused_by_name(restored, options, cause):
    with pytest.raises(ValueError, match=cause):
        solvers.finish(BLURRED, restored, **options)
