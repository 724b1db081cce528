import numpy as np
import pytest
from PIL import Image
from scipy import fft, ndimage

from solvers.estimation.fourier import PeriodicGrid, gradient, gradient_adjoint, response
from solvers.estimation.kernel_measures import spread
from solvers.estimation.scene.noise import grain
from solvers.estimation.scene.planes import resampled
from solvers.imaging.scales import reduced_kernel


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def test_a_response_convolves_as_scipy_does(rng):
    plane, kernel = rng.random((20, 24)), rng.random((5, 7))
    ours = fft.irfft2(fft.rfft2(plane) * response(kernel, plane.shape))
    np.testing.assert_allclose(ours, ndimage.convolve(plane, kernel, mode="wrap"), rtol=1e-5)


def test_the_gradient_its_adjoint_and_its_power_agree(rng):
    grid = PeriodicGrid(rng.random((2, 17, 22), np.float32), (5, 5))
    x = grid.bridged()
    g = rng.random((2, *x.shape), np.float32)
    assert np.vdot(gradient(x), g) == pytest.approx(np.vdot(x, gradient_adjoint(g)), abs=1e-3)
    by_spectrum = grid.values(fft.rfft2(x) * grid.roughness)
    np.testing.assert_allclose(gradient_adjoint(gradient(x)), by_spectrum, atol=1e-4)
    assert grid.mean(grid.roughness) == pytest.approx(4)


@pytest.mark.parametrize("ratio", [0.5, 1.25, 2])
def test_a_part_is_resampled_as_the_whole_would_be(rng, ratio):
    plane = rng.random((80, 100), np.float32)
    size = round(100 / ratio), round(80 / ratio)
    whole = np.asarray(Image.fromarray(plane).resize(size, Image.Resampling.LANCZOS))
    np.testing.assert_allclose(resampled(plane, ratio, (9, 12), (20, 25)), whole[9:29, 12:37], 1e-4)


def test_a_reduced_kernel_keeps_the_low_frequencies(rng):
    kernel = rng.random((13, 9))
    kernel /= kernel.sum()
    fine, coarse = response(kernel, (128, 128)), response(reduced_kernel(kernel, 4), (32, 32))
    np.testing.assert_allclose(coarse[:9, :9], fine[:9, :9], atol=0.01)


def test_spread_is_taken_along_the_streak():
    assert spread(np.eye(11)) == pytest.approx(np.sqrt(2) * np.std(np.arange(11)))


def test_grain_sees_the_noise_and_not_the_scene(rng):
    scene = np.add.outer(np.arange(100) // 50, np.sin(np.arange(100) / 5))
    assert grain(scene + rng.normal(0, 0.02, (3, 100, 100))) == pytest.approx(0.02, rel=0.06)
