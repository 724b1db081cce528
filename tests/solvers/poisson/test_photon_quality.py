"""Counts: nothing is invented, correlated noise is allowed for, and stars stay round."""

import numpy as np
import pytest
from scipy import ndimage
from scipy.signal import fftconvolve

import solvers
from benchmarks.specimens import Specimen, richardson_lucy
from solvers.estimation.star_field import estimate_from_stars
from solvers.restoration.poisson.target import widened
from solvers.science import measure_kernel

ROWS, COLUMNS = np.indices((150, 150))
PLACES = np.mgrid[21:140:27, 21:140:27].reshape(2, -1).T + np.linspace(0, 4, 50).reshape(-1, 2)
FLUX = np.geomspace(8000, 100_000, 25)


def moffat_field(fwhm, flux=FLUX, seed=0):
    """Stars at fractions of a pixel, with β = 3, on a sky of 400."""
    alpha = fwhm / 2 / (2 ** (1 / 3) - 1) ** 0.5
    stars = (
        each * 2 / (np.pi * alpha**2) / (1 + (distance(place) / alpha) ** 2) ** 3
        for place, each in zip(PLACES, flux, strict=True)
    )
    return np.random.default_rng(seed).poisson(sum(stars) + 400).astype(float)


def distance(place):
    return np.hypot(ROWS - place[0], COLUMNS - place[1])


def light_within(radius, x):
    return np.array([np.sum(x[distance(place) <= radius] - 400) for place in PLACES])


def widths(x, place):
    """The full widths down and across of the Gaussian with the star's second moments."""
    light = (x - 400) * (distance(place) <= 5)
    return [
        2.355 * np.average((axis - at) ** 2, weights=light) ** 0.5
        for axis, at in zip((ROWS, COLUMNS), place, strict=True)
    ]


@pytest.mark.parametrize(
    ("kind", "photons", "lens", "gain"),
    [
        ("cells", 30, "plane", 5),
        ("nucleus", 50, "confocal", 1),
        ("nucleus", 1000, "widefield", -1),
        ("points", 1000, "confocal", 2),
    ],
)
def test_specimens_match_richardson_lucy_with_no_more_false_peaks(kind, photons, lens, gain):
    each = Specimen.of(kind, photons, lens, seed=0)
    x = solvers.restore(each.image, each.kernel, prior="photons", volume=lens != "plane").x
    plain = max(richardson_lucy(each.image, each.kernel, 50, 200), key=each.psnr)
    assert each.psnr(x) > each.psnr(plain) + gain
    assert each.false_peaks(x) <= each.false_peaks(plain) + 20


def test_the_data_set_the_steps_unless_they_are_given():
    def steps(photons, **options):
        each = Specimen.of("filaments", photons, "plane", seed=0)
        return solvers.restore(each.image, each.kernel, prior="photons", **options).iterations

    assert steps(20) < steps(20_000) and steps(20, steps=7) == 7


def test_a_stack_with_correlated_noise_is_measured_and_restored_as_stars():
    image = ndimage.gaussian_filter(moffat_field(4), 0.8)
    sky = np.all([distance(place) > 11 for place in PLACES], axis=0)
    result = solvers.restore(image, estimate_from_stars(image), full_scale=1)
    noise = ndimage.gaussian_filter(np.random.default_rng(1).normal(0, 20, sky.shape), 0.8).std()
    assert result.prior == "photons" and result.noise == pytest.approx(noise, rel=0.3)
    assert result.x[sky].std() < noise
    assert np.median(light_within(8, result.x) / FLUX) == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize(("asked", "expected"), [(None, 2), (3, 3)])
def test_bright_stars_come_back_round_at_the_target_width(asked, expected):
    kernel = solvers.blur_kernel("moffat:fwhm=4,beta=3")
    x = solvers.restore(moffat_field(4), kernel, target_fwhm=asked).x
    found = np.array([widths(x, place) for place in PLACES[-10:]])
    assert found == pytest.approx(expected, rel=0.2)
    assert found[:, 0] == pytest.approx(found[:, 1], rel=0.15)


def test_a_target_wider_than_the_blur_is_cut_with_a_note():
    kernel = solvers.blur_kernel("gaussian:fwhm=4")
    notes = solvers.restore(moffat_field(4)[:64, :64], kernel, target_fwhm=9, steps=2).notes
    assert any("the target was cut to 3.6" in note for note in notes)


def test_widening_keeps_the_flux_and_leaves_wide_sources_alone():
    point = np.pad([[1000.0]], 20).astype(np.float32)
    wide = ndimage.gaussian_filter(point, 2) + 50
    assert widened(wide, (1, 1)) == pytest.approx(wide, rel=1e-4)
    spread = widened(point + 50, (1, 1)) - 50
    assert spread.sum() == pytest.approx(1000, rel=1e-3)
    assert spread.sum(axis=0) @ np.arange(-20, 21) ** 2 == pytest.approx(1000, rel=0.1)


def test_white_stars_stay_white_when_the_colours_differ_in_width():
    image = np.dstack([moffat_field(fwhm, seed=seed) for seed, fwhm in enumerate((4, 3.4, 4.8))])
    x = solvers.restore(image, estimate_from_stars(image)).x
    cores = np.array([light_within(2, x[..., colour]) for colour in range(3)])
    assert np.median(cores.max(axis=0) / cores.min(axis=0)) < 1.1


def test_a_measured_kernel_has_wings_and_leaves_no_ring():
    image = moffat_field(4, np.where(np.arange(25) == 12, 1e6, FLUX))
    kernel, true = measure_kernel(image), solvers.blur_kernel("moffat:fwhm=4,beta=3")
    found, wanted = (each[len(each) // 2, len(each) // 2 + 16] for each in (kernel, true))
    assert found == pytest.approx(wanted, rel=0.5)
    x = solvers.restore(image, kernel).x
    rings = ndimage.mean(x - 400, distance(PLACES[12]).round(), np.arange(7, 20))
    assert np.abs(rings).max() < 2 * 400**0.5


def test_a_kernel_off_its_centre_says_how_far_the_result_moves():
    kernel = np.pad(solvers.blur_kernel("gaussian:sigma=1.5"), ((6, 0), (0, 4)))
    scene = np.pad([[50_000.0]], 24)
    light = fftconvolve(scene, solvers.blur_kernel("gaussian:sigma=1.5"), "same") + 50
    result = solvers.restore(np.random.default_rng(0).poisson(light), kernel, prior="photons")
    assert np.unravel_index(result.x.argmax(), scene.shape) == (21, 26)
    assert any("-3 along y, +2 along x" in note for note in result.notes)
