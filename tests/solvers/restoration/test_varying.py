import numpy as np
import pytest
from scipy import ndimage
from skimage import data

import solvers
from solvers.blur.field import Field, as_grid, central
from solvers.blur.field_convolution import FieldConvolution, blur_with_field
from solvers.options import METHODS, PRIORS, RestoreSettings
from solvers.restoration.blocks.field import FieldOperator, _windows
from solvers.restoration.blocks.kernel import Damping
from solvers.restoration.blocks.sweeps import BlockSolver
from solvers.restoration.blocks.weighting import EquationWeights

SHARP = data.camera()[90:210, 180:330] / 255
NOISE = 0.003


def noisy(image):
    return image + NOISE * np.random.default_rng(0).standard_normal(image.shape)


GRID = solvers.blur_field("roll:degrees=7,length=2", SHARP.shape)
BLURRED = noisy(blur_with_field(SHARP, GRID))


@pytest.mark.parametrize("method", METHODS)
def test_sweeps_reach_the_dense_solution(method):
    rng, shape, lam = np.random.default_rng(1), (14, 17), 0.2
    field = Field(as_grid(rng.random((3, 2, 3, 5)) ** 4), shape)
    H = FieldConvolution(field, np.s_[0:14, 0:17])
    A = H.forward(np.eye(16 * 21, dtype=np.float32).reshape(-1, 16, 21)).reshape(16 * 21, -1).T
    C, w = rng.random((2, 1, *shape), np.float32)
    w[w < 0.2] = 0
    weighted = A.T * w.ravel()
    expected = np.linalg.solve(weighted @ A + lam * np.eye(16 * 21), weighted @ C.ravel())
    X = np.zeros((1, 16, 21), np.float32)
    solver = BlockSolver(FieldOperator(field), C, RestoreSettings(method, block_size=9), map)
    list(solver.solve(X, Damping(lam, 1e-6), EquationWeights(w), effort=3))
    np.testing.assert_allclose(X.ravel(), expected, atol=3e-3)


@pytest.mark.parametrize("prior", [prior for prior in PRIORS if prior != "auto"])
def test_the_field_restores_what_its_middle_kernel_cannot(prior):
    with_field, with_one = (
        solvers.restore(BLURRED, k, prior=prior).x for k in (GRID, central(GRID))
    )
    best_other = max(solvers.psnr(SHARP, other) for other in (BLURRED, with_one))
    assert solvers.psnr(SHARP, with_field) > best_other + 3


def test_a_sharp_part_is_taken_for_neither_noise_nor_marks():
    grid = solvers.blur_field("tilt:radius=3,change=3", SHARP.shape)
    result = solvers.restore(noisy(blur_with_field(SHARP, grid)), grid, draft=True)
    assert result.left_out is None
    assert result.noise < 2.5 * NOISE


def test_a_region_has_its_own_kernels():
    sharp = data.camera()[100:180] / 255
    grid = solvers.blur_field("streaks:length=8,angle=45,turn=45", sharp.shape)
    blurred, region = noisy(blur_with_field(sharp, grid)), np.s_[10:70, 250:330]
    whole, part = (solvers.restore(blurred, grid, region=r, draft=True).x for r in (None, region))
    assert solvers.psnr(whole[region], part, peak=1) > 40


@pytest.fixture(scope="module")
def passing():
    """A disc that moved in front of a sharp ground."""
    ground, kernel = (
        data.gravel()[:120, :150] / 255,
        solvers.blur_kernel("motion:length=11,angle=20"),
    )
    mask = np.hypot(*np.ogrid[-60:60, -75:75]) < 45
    cover = ndimage.convolve(mask * 1.0, kernel)
    blurred = noisy(ndimage.convolve(SHARP * mask, kernel) + (1 - cover) * ground)
    return blurred.astype(np.float32), kernel, mask


@pytest.mark.parametrize(("looseness", "gain"), [(0, 4)])
def test_a_subject_gains_and_nothing_else_changes(passing, looseness, gain):
    blurred, kernel, mask = passing
    given = ndimage.distance_transform_edt(~mask) <= looseness
    x = solvers.restore(blurred, kernel, subject=given).x
    assert np.std((x - SHARP)[mask]) < np.std((blurred - SHARP)[mask]) / 10 ** (gain / 20)
    np.testing.assert_array_equal(x[~given], blurred[~given])


def test_a_region_of_a_subject_is_that_part_of_the_whole(passing):
    blurred, kernel, mask = passing
    whole = solvers.restore(blurred, kernel, subject=mask, draft=True).x
    for region in np.s_[50:110, 0:70], np.s_[0:4, 0:4]:
        part = solvers.restore(blurred, kernel, subject=mask, region=region, draft=True).x
        np.testing.assert_array_equal(part, whole[region])


@pytest.mark.parametrize(("rows", "message"), [(0, "is empty"), (2, "too narrow")])
def test_a_subject_that_cannot_be_restored_is_refused(passing, rows, message):
    mask = np.zeros(SHARP.shape, bool)
    mask[50 : 50 + rows] = True
    with pytest.raises(ValueError, match=message):
        solvers.restore(passing[0], passing[1], subject=mask)


@pytest.mark.parametrize("total", [97, 130, 288, 415])
@pytest.mark.parametrize("points", [2, 5, 30])
def test_the_squares_of_the_preconditioner_s_windows_sum_to_one(total, points):
    starts, window, _ = _windows(np.ones((total, points), np.float32), 15)
    covered = sum(np.roll(np.pad(window**2, (0, 2 * total)), start)[:total] for start in starts)
    np.testing.assert_allclose(covered, 1, atol=1e-5)
