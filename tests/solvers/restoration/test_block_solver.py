"""The regularised block steps, against dense linear algebra."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import convolution_matrix
from scipy.signal import convolve2d

from solvers import blur_kernel
from solvers.blur.kernels import as_kernel
from solvers.imaging.colour import from_luma_chroma, to_luma_chroma
from solvers.imaging.windows import whole
from solvers.kaczmarz.rules import grbk
from solvers.kaczmarz.sweep import sweep
from solvers.options import METHODS, RestoreSettings
from solvers.restoration.blocks.convolution import BlurOperator
from solvers.restoration.blocks.covers import border_cover, full_cover
from solvers.restoration.blocks.equations import Equations
from solvers.restoration.blocks.interior import InteriorBlock
from solvers.restoration.blocks.kernel import Damping, KernelBlock
from solvers.restoration.blocks.sweeps import BlockSolver
from solvers.restoration.blocks.toeplitz import ToeplitzBlock
from solvers.restoration.blocks.weighting import EquationWeights

SHAPE = 14, 19
VERTICAL, HORIZONTAL = np.array([0.5, 0.3, 0.2]), np.array([0.1, 0.1, 0.2, 0.2, 0.4])
KERNELS = {
    "separable": np.outer(VERTICAL, HORIZONTAL),
    "general": np.random.default_rng(0).dirichlet(np.ones(15)).reshape(3, 5),
}


def scene_shape(kernel, shape=SHAPE):
    return tuple(np.add(shape, kernel.shape) - 1)


def block_operator(kernel, shape):
    return BlurOperator(kernel).at(whole(shape))


def dense(kernel):
    scene = scene_shape(kernel)
    points = np.eye(np.prod(scene)).reshape(-1, *scene)
    return np.array([convolve2d(point, kernel, mode="valid").ravel() for point in points]).T


def dense_solution(kernel, c, z, weights, lam):
    H = dense(kernel)
    normal = H.T * weights @ H + lam * np.eye(z.size)
    return np.linalg.solve(normal, H.T * weights @ c.ravel() + lam * z.ravel()).reshape(z.shape)


def test_a_separable_kernel_is_the_kronecker_product_and_takes_that_path():
    A = convolution_matrix(VERTICAL, SHAPE[0] + 2, mode="valid")
    B = convolution_matrix(HORIZONTAL, SHAPE[1] + 4, mode="valid").T
    np.testing.assert_allclose(dense(KERNELS["separable"]), np.kron(A, B.T))
    assert isinstance(block_operator(KERNELS["separable"], SHAPE), ToeplitzBlock)
    assert isinstance(block_operator(KERNELS["general"], SHAPE), KernelBlock)


@pytest.mark.parametrize("name", KERNELS)
@pytest.mark.parametrize("shape", [SHAPE, (1, 1), (101, 130)])
def test_a_block_blurs_as_scipy_does_and_has_its_adjoint(name, shape):
    kernel, rng = KERNELS[name], np.random.default_rng(1)
    H = block_operator(kernel, shape)
    X, R = rng.random(scene_shape(kernel, shape), np.float32), rng.random(shape, np.float32)
    np.testing.assert_allclose(
        H.forward(X[None])[0], convolve2d(X, kernel, mode="valid"), atol=1e-5
    )
    np.testing.assert_allclose(H.adjoint(R[None])[0], convolve2d(R, kernel[::-1, ::-1]), atol=1e-5)


@pytest.mark.parametrize("name", KERNELS)
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("block_size", [None, (6, 8)])
@pytest.mark.parametrize("gaps", [None, "left out", "graded"])
def test_every_method_reaches_the_dense_regularised_solution(name, method, block_size, gaps):
    kernel, rng, lam = KERNELS[name], np.random.default_rng(2), 0.05
    C, Z = rng.random((3, *SHAPE), np.float32), rng.random((3, *scene_shape(kernel)), np.float32)
    usable = rng.random(C.shape) > (0.2 if gaps else -1)
    if gaps == "graded":
        usable = usable * rng.uniform(0.05, 1, C.shape).astype(np.float32)
    settings = RestoreSettings(method, block_size=block_size)
    solver, X = (
        BlockSolver(BlurOperator(kernel), to_luma_chroma(C), settings, map),
        to_luma_chroma(Z),
    )
    effort = 60 if method == "grbk" else 8
    list(solver.solve(X, Damping(lam, 1e-5), EquationWeights(usable) if gaps else None, effort))
    X = from_luma_chroma(X)

    for plane, (c, z, rows) in enumerate(zip(C, Z, usable.reshape(3, -1), strict=True)):
        np.testing.assert_allclose(X[plane], dense_solution(kernel, c, z, rows, lam), atol=2e-3)


@pytest.mark.parametrize("name", KERNELS)
def test_luminance_alone_is_solved_from_the_pixels_that_have_every_channel(name):
    kernel, rng, lam = KERNELS[name], np.random.default_rng(2), 0.05
    C, Z = rng.random((3, *SHAPE), np.float32), rng.random((3, *scene_shape(kernel)), np.float32)
    left_out, X = rng.random(C.shape) < 0.1, Z[:1].copy()
    solver = BlockSolver(BlurOperator(kernel), C, RestoreSettings(), map)
    list(solver.solve(X, Damping(lam, 1e-5), EquationWeights(~left_out), 10))
    expected = dense_solution(kernel, C[0], Z[0], ~left_out.any(axis=0).ravel(), lam)
    np.testing.assert_allclose(X[0], expected, atol=2e-3)


@pytest.mark.parametrize("width", [22, 23])
def test_one_step_is_exact_when_the_preconditioner_is(width):
    H = KernelBlock(np.array([[0.0, 1.0, 0.0]]), (6, width))
    R = np.random.default_rng(6).random((1, 6, width), np.float32)
    np.testing.assert_allclose(H.project(R, None, Damping(1, 0, 1))[1], R / 2, atol=1e-5)


@pytest.mark.parametrize("width", [19, 20, 21])
def test_each_plane_of_a_stack_is_projected_as_if_alone(width):
    H, rng = KernelBlock(KERNELS["general"], (14, width)), np.random.default_rng(5)
    R = rng.standard_normal((4, 14, width), np.float32) * np.float32(
        [[[1e-3]], [[1]], [[0]], [[9]]]
    )
    usable, damping = rng.random(R.shape) > 0.1, Damping(0.01, 1e-3)
    alone = [H.project(R[[plane]], usable[[plane]], damping)[0][0] for plane in range(4)]
    np.testing.assert_allclose(H.project(R, usable, damping)[0], alone, atol=1e-4)


@pytest.mark.parametrize("name", KERNELS)
@pytest.mark.parametrize("method", METHODS)
def test_steps_on_a_solved_block_do_not_divide_zero_by_zero(name, method):
    kernel = KERNELS[name]
    X = np.zeros((1, *scene_shape(kernel)), np.float32)
    solver = BlockSolver(
        BlurOperator(kernel), np.zeros((1, *SHAPE), np.float32), RestoreSettings(method), map
    )
    list(solver.solve(X, Damping(1e-4, 0)))
    assert not X.any()


def test_the_inside_step_is_the_dense_projection_of_a_residual_far_from_the_border():
    kernel, shape, lam = KERNELS["general"], (90, 141), 0.05
    R = np.zeros((1, *shape), np.float32)
    R[0, 35:55, 50:90] = np.random.default_rng(3).standard_normal((20, 40))
    X = np.random.default_rng(4).random((1, *scene_shape(kernel, shape)), np.float32)
    C = convolve2d(X[0], kernel, mode="valid") + R
    expected = X + KernelBlock(kernel, shape).project(R, None, Damping(lam, 1e-7))[0]
    equations = Equations(BlurOperator(kernel), np.float32(C), None, X, Damping(lam, 0))
    list(sweep([InteriorBlock(equations, map)], grbk, 1))
    np.testing.assert_allclose(X, expected, atol=1e-3)


def covered(cover, shape, taps):
    """Which equations are in some block, having checked that no group shares an unknown."""
    equations = np.zeros(shape, bool)
    for group in cover.groups:
        unknowns = np.zeros(np.add(shape, taps) - 1, int)
        for rows, columns in group:
            equations[rows, columns] = True
            unknowns[
                rows.start : rows.stop + taps[0] - 1, columns.start : columns.stop + taps[1] - 1
            ] += 1
        assert unknowns.max() <= 1
    return equations


sides = st.tuples(st.integers(1, 900), st.integers(1, 900))
odd = st.integers(0, 20).map(lambda reach: 2 * reach + 1)


@given(
    sides, st.tuples(odd, odd), st.none() | st.tuples(st.integers(30, 400), st.integers(30, 400))
)
def test_a_full_cover_leaves_no_equation_out(shape, taps, size):
    assert covered(full_cover(shape, taps, size), shape, taps).all()


@given(
    st.tuples(st.integers(800, 999), st.integers(800, 999)), st.tuples(odd, odd), st.integers(0, 99)
)
def test_a_border_cover_holds_the_border_and_every_gap(shape, taps, seed):
    gaps = np.random.default_rng(seed).random(shape) < 4e-6
    gaps[-1, -70] = gaps[-1, -1] = True
    equations = covered(border_cover(shape, taps, gaps, draft=True), shape, taps)
    equations[40:-40, 40:-40] |= ~gaps[40:-40, 40:-40]
    assert equations.all()


def test_a_small_image_is_not_worth_a_border_cover():
    assert border_cover((200, 200), blur_kernel("disc:radius=4").shape, None, False) is None


@pytest.mark.parametrize("taps", [(1, 6), (7, 1), (5, 8), (3, 3)])
@pytest.mark.parametrize("shape", [(1, 1), (13, 17), (20, 18)])
def test_the_margins_give_the_dense_projection_of_a_whole_block(taps, shape):
    rng, lam = np.random.default_rng(7), 0.002
    kernel = as_kernel(rng.random(taps))
    R, Z = rng.random((2, *shape), np.float32), np.zeros(scene_shape(kernel, shape))
    H = KernelBlock(kernel, shape)
    change, slack = H.project(R, None, Damping(lam, 0, iterations=200))
    points = np.eye(Z.size).reshape(-1, *Z.shape)
    matrix = np.array([convolve2d(point, kernel, "valid").ravel() for point in points]).T
    W = np.linalg.solve(matrix @ matrix.T + lam * np.eye(len(matrix)), R.reshape(2, -1).T).T
    np.testing.assert_allclose(change.reshape(2, -1), W @ matrix, atol=2e-3)
    np.testing.assert_allclose(slack.reshape(2, -1), lam * W, atol=2e-3)
