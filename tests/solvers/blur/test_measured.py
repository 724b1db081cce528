"""Kernels that are measured or resampled, against what they should be."""

import numpy as np
import pytest
from scipy.special import erf

import solvers
from solvers.blur.measured import is_in_corners, recentred
from solvers.science import measure_kernel, resample_kernel


def gaussian(shape, centre, sigmas):
    """Integrated over each pixel."""
    total = np.ones(())
    for side, at, sigma in zip(shape, centre, sigmas, strict=True):
        edges = (np.arange(side + 1) - 0.5 - at) / (sigma * 2**0.5)
        total = np.multiply.outer(total, np.diff(erf(edges)) / 2)
    return total


def error(kernel, sigmas):
    return np.abs(kernel - gaussian(kernel.shape, np.array(kernel.shape) // 2, sigmas)).sum()


def field(shape, places, sigmas):
    rng = np.random.default_rng(0)
    spots = (rng.uniform(2e4, 9e4) * gaussian(shape, at, sigmas) for at in places)
    return rng.poisson(sum(spots) + 300).astype(float)


@pytest.mark.parametrize("shape", [(25, 25), (16, 16), (8, 20, 21)])
def test_light_in_the_corners_is_recentred(shape):
    kernel = gaussian(shape, np.array(shape) // 2, [1.2] * len(shape))
    shifted = np.fft.ifftshift(kernel)
    assert is_in_corners(shifted) and is_in_corners(shifted + 5) and not is_in_corners(kernel)
    assert np.array_equal(recentred(shifted), kernel)


@pytest.mark.parametrize(
    "spec", ["motion:length=9,angle=135", "lens:radius=6,hole=0.9", "toeplitz"]
)
def test_kernels_that_reach_their_corners_are_left_alone(spec):
    assert not is_in_corners(solvers.blur_kernel(spec))
    assert not is_in_corners(np.diag([1.0, 0, 0, 0, 0, 0, 1]))


@pytest.mark.parametrize(("sigma", "scale"), [(6, 0.2525), (2, 1.7), (3, (1, 0.5))])
def test_resampling_gives_the_kernel_of_the_other_pixel_size(sigma, scale):
    given = gaussian((61, 61), (30, 30), (sigma, sigma))
    assert error(resample_kernel(given, scale), sigma * np.broadcast_to(scale, 2)) < 0.02


def test_found_stars_give_the_kernel_despite_galaxies_hot_pixels_and_clipping():
    places = np.mgrid[20:150:28, 20:150:28].reshape(2, -1).T + np.linspace(0, 3, 50).reshape(-1, 2)
    image = field((160, 160), places, (1.5, 2.2))
    image += 4e5 * gaussian(image.shape, (62, 62), (5, 5))
    image += 3e6 * gaussian(image.shape, (146, 146), (1.5, 2.2))
    image[34, 90:140:9] = 9000
    assert error(measure_kernel(image.clip(max=12_000)), (1.5, 2.2)) < 0.06


def test_a_click_may_miss_its_star_a_little():
    image = field((80, 80), [(30.3, 50.6)], (2, 2))
    assert error(measure_kernel(image, [(33, 48)]), (2, 2)) < 0.12
    with pytest.raises(ValueError, match="no star or bead stands out at column 10, row 65"):
        measure_kernel(image, [(65, 10)])


def test_beads_give_a_volumes_kernel():
    places = [(14.2, 15, 15.5), (15, 15.7, 45), (16.5, 44, 30)]
    kernel = measure_kernel(field((32, 60, 60), places, (2, 1.2, 1.2)), volume=True)
    assert error(kernel, (2, 1.2, 1.2)) < 0.15


def test_noise_has_no_stars():
    with pytest.raises(ValueError, match="no star or bead"):
        measure_kernel(np.random.default_rng(0).normal(size=(90, 90)))
