import pickle
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from scipy.linalg import pinv
from skimage import data

import solvers
from solvers.kaczmarz import matrices
from solvers.kaczmarz.settings import BLOCK_METHODS, METHODS, SAMPLINGS
from solvers.problems import type_1

KACZMARZ = [method for method in METHODS if method != "rbcd"]


def system(rank_A=6, rank_B=5, seed=0):
    rng = np.random.default_rng(seed)
    A, B = type_1(17, 6, rank_A, rng), type_1(5, 13, rank_B, rng)
    return A, B, A @ rng.normal(size=(6, 5)) @ B


def assert_solves(result, A, B, C, atol=1e-4):
    assert result.converged, result.reason
    np.testing.assert_allclose(result.x, pinv(A) @ C @ pinv(B), atol=atol)


@pytest.mark.parametrize(
    ("method", "sampling"), sorted(set(product(METHODS, SAMPLINGS)) - {("rbcd", "greedy")})
)
def test_every_method_and_order_reaches_the_least_norm_solution(method, sampling):
    A, B, C = system(rank_A=3)
    result = solvers.solve(A, B, C, method=method, sampling=sampling, block_size=(4, 3))
    assert_solves(result, A, B, C)
    assert result.residual == pytest.approx(
        np.linalg.norm(C - A @ result.x @ B) / np.linalg.norm(C)
    )
    assert result.residual < 1e-6


@pytest.mark.parametrize(
    "form", [np.asarray, np.asfortranarray, sparse.csc_matrix, sparse.coo_array]
)
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("method", KACZMARZ)
def test_low_rank_with_zero_rows_and_blocks(method, dtype, form):
    A, B, _ = system(3, 2)
    A[4:9], B[:, :4] = 0, 0
    C = A @ np.ones((6, 5)) @ B
    result = solvers.solve(*(form(M.astype(dtype)) for M in (A, B, C)), method=method, block_size=4)
    assert result.x.dtype == dtype
    assert_solves(result, A, B, C, atol=3e-4)


@settings(max_examples=60)
@given(st.lists(st.integers(1, 9), min_size=8, max_size=8), st.sampled_from(BLOCK_METHODS))
def test_any_shape_rank_and_block_size(sizes, method):
    m, p, q, n, rank_A, rank_B, tau1, tau2 = sizes
    rng = np.random.default_rng(sizes)
    A, B = type_1(m, p, min(m, p, rank_A), rng), type_1(q, n, min(q, n, rank_B), rng)
    C = A @ rng.normal(size=(p, q)) @ B
    assert_solves(solvers.solve(A, B, C, method=method, block_size=(tau1, tau2)), A, B, C)


@pytest.mark.parametrize("method", BLOCK_METHODS)
@pytest.mark.parametrize(
    ("dtype", "scale"), [("f4", 1e-12), ("f4", 1e12), ("f8", 1e-20), ("f8", 1e20)]
)
def test_scale_does_not_matter(method, dtype, scale):
    A, B, C = system()
    scaled = (M.astype(dtype) for M in (A * scale, B * scale, C * scale**2))
    assert_solves(solvers.solve(*scaled, method=method, block_size=4), A, B, C)


def test_integers_and_lists_are_taken_as_floats():
    np.testing.assert_allclose(solvers.solve([[2]], np.uint8([[200]]), [[100]]).x, 0.25)


@pytest.mark.parametrize("method", KACZMARZ)
def test_a_start_leads_to_the_solution_nearest_to_it_and_nothing_is_changed(method):
    A, B, C = system(3, 2)
    x0 = np.arange(30.0).reshape(6, 5)
    for M in (A, B, C, x0):
        M.flags.writeable = False
    result = solvers.solve(A, B, C, x0=x0, method=method, block_size=4)
    np.testing.assert_allclose(result.x, x0 + pinv(A) @ (C - A @ x0 @ B) @ pinv(B), atol=1e-4)


def test_records_lead_to_the_same_result_and_the_seed_decides_it():
    A, B, C = system()
    X_star = pinv(A) @ C @ pinv(B)
    options = {"block_size": 3, "reference": X_star, "seed": 4}
    errors = []
    for k, step in enumerate(solvers.solve_steps(A, B, C, **options), 1):
        assert step.iterations == k
        assert step.error == pytest.approx(np.sum((step.x - X_star) ** 2) / np.sum(X_star**2))
        assert (step.reason is None) == (step.error >= 1e-6)
        errors.append(step.error)
    assert errors[-1] < 1e-6 <= errors[-2]
    result = pickle.loads(pickle.dumps(solvers.solve(A, B, C, **options)))
    np.testing.assert_array_equal(result.x, step.x)
    assert not np.array_equal(solvers.solve(A, B, C, **options | {"seed": 5}).x, step.x)


def test_a_block_is_factored_once(monkeypatch):
    calls, real = [], matrices.inverse_gram
    monkeypatch.setattr(matrices, "inverse_gram", lambda M: calls.append(M) or real(M))
    solvers.solve(*system(), block_size=(6, 7), tol=0, max_iter=200)
    assert len(calls) == 3 + 2


@pytest.mark.parametrize("method", BLOCK_METHODS)
def test_a_sparse_matrix_too_large_to_hold_dense(method):
    rng = np.random.default_rng(0)
    m, p = 600, 3_000_000
    places = np.repeat(np.arange(m), 3), rng.integers(p, size=3 * m)
    A, C = sparse.coo_array((1 + rng.random(3 * m), places), (m, p)), rng.random((m, 1))
    result = solvers.solve(A, [[2.0]], C, method=method, sampling="shuffled", tol=1e-4)
    assert result.converged
    np.testing.assert_allclose(2 * (A @ result.x), C, atol=1e-2)


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize(
    "options",
    [{"method": method} for method in (*BLOCK_METHODS, "grk")]
    + [{"method": method, "weights": "uniform"} for method in ("grabk-c", "grabk-a")],
)
def test_the_regularised_form_equals_a_dense_kronecker_solve(options, form):
    A, B, C = system(3, 4)
    rng, lam = np.random.default_rng(1), 2.0
    A[4:9] = 0
    C, x0 = C + rng.normal(size=C.shape), rng.normal(size=(6, 5))
    K = np.kron(A, B.T)
    expected = np.linalg.solve(K.T @ K + lam * np.eye(30), K.T @ C.ravel() + lam * x0.ravel())
    result = solvers.solve(form(A), form(B), C, x0=x0, damping=lam, block_size=4, **options)
    assert result.converged
    np.testing.assert_allclose(result.x.ravel(), expected, atol=1e-4)


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize("method", BLOCK_METHODS)
@pytest.mark.parametrize("lam", [1e-6, 1e-2])
def test_light_damping_settles_a_tall_noisy_system(lam, method, form):
    A, B, C = system()
    C, K = C + np.random.default_rng(1).normal(0, 0.1, C.shape), np.kron(A, B.T)
    expected = np.linalg.solve(K.T @ K + lam * np.eye(30), K.T @ C.ravel())
    result = solvers.solve(form(A), form(B), C, damping=lam, method=method, block_size=4)
    assert result.converged
    assert result.iterations < 2000
    np.testing.assert_allclose(result.x.ravel(), expected, atol=1e-4)


@pytest.mark.parametrize(
    ("method", "low", "high"), [("grbk", 45, 50), ("grabk-c", 29, 31), ("grabk-a", 29, 31)]
)
def test_the_papers_imaging_experiment(method, low, high):
    X = data.camera() / 255
    A, B = solvers.uniform_toeplitz(512, 3), solvers.gaussian_toeplitz(512, 3, 7)
    result = solvers.solve(A, B, A @ X @ B, method=method, block_size=256, tol=0, max_iter=400)
    assert low < solvers.psnr(X, result.x) < high


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("A", np.ones(17)),
        ("A", np.ones((17, 0))),
        ("A", [[1, 2], [3]]),
        ("A", "text"),
        ("A", np.full((17, 6), 1e200)),
        ("A", np.ma.masked_equal(np.eye(17, 6), 1)),
        ("B", sparse.csr_array(np.full((5, 13), np.inf))),
        ("C", np.ones((13, 17))),
        ("C", np.full((17, 13), np.nan)),
        ("x0", np.ones((5, 6))),
        ("reference", np.ones((6, 5)) * 1j),
        ("method", "lsqr"),
        ("sampling", "sorted"),
        ("step_size", 1.0),
        ("block_size", (0, 3)),
        ("block_size", (1, 2, 3)),
        ("block_size", 2.5),
        *(("eta", eta) for eta in (0, 2, -1, np.nan, "1")),
        ("damping", -1),
        ("tol", np.nan),
        ("max_iter", -1),
        ("max_seconds", -1),
        ("seed", -1),
        ("weights", "even"),
        ("weights", (np.ones(17), np.ones(12))),
        ("weights", (np.zeros(17), np.ones(13))),
    ],
)
def test_a_wrong_argument_is_named_before_the_first_step(name, value):
    arguments = dict(zip("ABC", system(), strict=True)) | {"method": "grabk-c", name: value}
    with pytest.raises(ValueError, match=rf"^{name}\b"):
        solvers.solve_steps(**arguments)


@pytest.mark.parametrize("options", [{"weights": "uniform"}, {"damping": 1, "method": "rbcd"}])
def test_a_setting_that_would_change_the_answer_is_never_ignored(options):
    with pytest.raises(ValueError, match=f"^{next(iter(options))}"):
        solvers.solve(*system(), **options)
