"""What is decided before the solve, and what is checked after it."""

import inspect
import pickle

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter
from scipy.signal import fftconvolve

from benchmarks.marked import with_mark
from solvers import blur_kernel, psnr, restore, restore_steps
from solvers.blur.kinds import NamedBlur
from solvers.blur.trust import Trust
from solvers.estimation.result import Estimate
from solvers.options import RestoreSettings
from solvers.restoration import cross_validation
from solvers.restoration.restore import resolve

DISC, GAUSSIAN = blur_kernel("disc:radius=2.5"), blur_kernel("gaussian:sigma=1.6")


def dots(side=96):
    cells = np.random.default_rng(0).random((side // 2, side // 2)) < 0.08
    return np.kron(np.where(cells, 0.9, 0.1), np.ones((2, 2)))


def stars(count, kernel=GAUSSIAN):
    rng, sky = np.random.default_rng(count), np.full((108, 108), 150.0)
    sky[*rng.integers(10, 98, (2, count))] += 10 ** rng.uniform(3.5, 4.8, count)
    return rng.poisson(fftconvolve(sky, kernel, "valid").round(3)).astype(np.uint16)


@pytest.mark.parametrize("function", [restore, restore_steps])
def test_every_option_is_a_documented_keyword_with_the_table_s_default(function):
    keywords = inspect.signature(function).parameters
    for name in RestoreSettings.options():
        assert keywords[name].default == getattr(RestoreSettings(), name)
    assert all(name in restore.__doc__ for name in keywords)


def test_a_drawing_gets_the_prior_that_predicts_it_best(degrade):
    blurred, truth = degrade(dots(), DISC, 0.001)
    result = restore(blurred, DISC)
    assert result.prior == "edges" and "cross-validation" in result.notes[0]
    assert psnr(truth, result.x) > psnr(truth, restore(blurred, DISC, prior="learned").x) + 2


def test_a_photograph_pays_for_no_trial(sharp, degrade, monkeypatch):
    monkeypatch.delattr(cross_validation, "carry_out")
    assert resolve(degrade(sharp, DISC, 0.003)[0], DISC).prior == "learned"


def test_a_pattern_is_not_taken_for_the_blocks_of_a_jpeg(degrade):
    cells = np.random.default_rng(0).random((11, 11)) < 0.4
    blurred, _ = degrade(np.kron(np.where(cells, 0.1, 0.9), np.ones((16, 16))), DISC, 0.002)
    plan = resolve(blurred, DISC)
    assert not plan.models[0].texture.is_compressed
    assert plan.prior == "edges"


@pytest.mark.parametrize(
    ("count", "spec"),
    [
        *((count, "gaussian:sigma=1.6") for count in (10, 150, 400)),
        (300, "disc:radius=4"),
        (300, "motion:length=9,angle=25"),
    ],
)
def test_a_field_of_stars_keeps_its_light_however_crowded(count, spec):
    image = stars(count, kernel := blur_kernel(spec))
    result = restore(image, kernel)
    assert result.plan.noise_model == "poisson"
    assert result.x.sum() == pytest.approx(image.sum(), rel=0.02)
    assert not any("warning" in note for note in result.notes)


def test_a_well_lit_planet_is_restored_as_a_photograph(sharp):
    scene = 100 + (np.hypot(*np.ogrid[-70:70, -70:70]) < 40) * (2000 + 8000 * sharp[:140, :140])
    image = np.random.default_rng(0).poisson(fftconvolve(scene, DISC, "valid")).astype(np.uint16)
    default, counted = (restore(image, DISC, prior=prior).x for prior in ("auto", "photons"))
    truth = scene[2:-2, 2:-2]
    assert psnr(truth, default, peak=1e4) > psnr(truth, counted, peak=1e4) + 0.5
    assert default.sum() == pytest.approx(image.sum(), rel=0.02)


def test_a_result_that_has_lost_light_says_so():
    image = stars(300)
    result = restore(image, GAUSSIAN, prior="learned", noise=0.005, outliers=False)
    assert result.x.sum() < 0.9 * image.sum()
    assert any("has lost" in note for note in result.notes)


def test_a_result_that_misses_its_equations_says_so(sharp):
    result = restore(sharp, blur_kernel("gaussian:sigma=4"), noise=0.002, outliers=False)
    assert any("misses the image" in note for note in result.notes)


def test_a_volume_that_misses_its_equations_says_so():
    kernel = gaussian_filter(np.pad([[[1.0]]], 4), (1.5, 1, 1))
    rng, beads = np.random.default_rng(0), np.zeros((16, 40, 40))
    beads[*rng.integers(4, (12, 36, 36), (12, 3)).T] = 1e5
    stack = rng.poisson(20 + fftconvolve(beads, kernel, "same"))
    assert not restore(stack, kernel, volume=True).notes
    too_wide = np.ones((9, 9, 9)) + 30 * kernel
    assert any("misses the image" in note for note in restore(stack, too_wide, volume=True).notes)


def test_a_preview_with_the_export_s_plan_has_its_pixels(sharp, degrade):
    marked, _ = with_mark(np.dstack([degrade(sharp, DISC, 0.005)[0]] * 3), "dead row")
    export, region = restore(marked, DISC), np.s_[70:150, 60:140]
    plan = pickle.loads(pickle.dumps(resolve(marked, DISC, region=region, draft=True, strength=2)))
    assert plan == export.plan
    preview = restore(marked, DISC, region=region, plan=plan)
    assert preview.plan.models is plan.models
    assert psnr(export.x[region], preview.x) > 50


def test_another_page_keeps_the_choices_and_has_its_own_noise(sharp, degrade):
    plan = resolve(degrade(dots(), DISC, 0.001)[0], DISC)
    page = restore(degrade(sharp[:96, :96], DISC, 0.02)[0], DISC, plan=plan)
    assert (page.prior, page.noise) == ("edges", pytest.approx(0.02, rel=0.25))
    with pytest.raises(ValueError, match="differs"):
        restore(sharp, DISC, plan=plan, prior="learned")


def test_an_option_with_no_effect_gets_a_note(sharp):
    assert "gain has no effect" in restore(sharp[:40, :40], DISC, prior="damping", gain=2).notes[0]
    assert "ringing has no" in restore(stars(10), GAUSSIAN, prior="photons", ringing=0.5).notes[0]


def test_an_estimate_brings_its_strength_ringing_and_fallback(sharp, degrade):
    blurred, trust = degrade(sharp[:80, :80], DISC, 0.005)[0], Trust.of([[0, 0, 1, 1]])
    estimate = Estimate(
        NamedBlur.parse("disc:radius=2.5"), DISC, False, 0.5, (), ringing=0.4, trust=trust
    )
    result, plain = restore(blurred, estimate).x, restore(blurred, DISC, strength=0.5, ringing=0.4)
    np.testing.assert_allclose(result[:, :25], blurred[:, :25], atol=1e-6)
    np.testing.assert_allclose(result[:, 50:], plain.x[:, 50:], atol=1e-6)
