"""What `solve` has beyond the paper, against the plain formulas and against dense solvers."""

from itertools import product

import numpy as np
import pytest
from numpy.linalg import norm
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.linalg import pinv
from scipy.optimize import lsq_linear
from scipy.sparse.linalg import aslinearoperator
from skimage import data

import solvers
from solvers.kaczmarz import plain
from solvers.kaczmarz.matrices import dense
from solvers.kaczmarz.settings import METHODS
from solvers.problems import consistent_problem, imaging_problem, type_1, type_2

MAIN_METHODS = ["grbk", "grabk-c", "grabk-a", "grabk-m"]


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def problem(rng):
    return consistent_problem(type_1(17, 6, 5, rng), type_1(5, 13, 4, rng), rng)


def spans(count, tau):
    return [slice(start, min(start + tau, count)) for start in range(0, count, tau)]


def scattered(m, p, rng, each=3):
    places = np.repeat(np.arange(m), each), rng.integers(p, size=each * m)
    return sparse.csr_array((rng.normal(size=each * m), places), (m, p))


def tikhonov(A, B, C, lam):
    K = np.kron(dense(A), dense(B).T)
    x = np.linalg.solve(K.conj().T @ K + lam * np.eye(K.shape[1]), K.conj().T @ C.ravel())
    return x.reshape(A.shape[1], B.shape[0])


def test_momentum_follows_its_formula(problem):
    A, B, C, X = *problem[:3], np.zeros((6, 5))
    W = np.zeros_like(C)
    options = {"method": "grabk-m", "block_size": (9, 7), "tol": 0, "max_iter": 16}
    for step in solvers.solve_steps(A, B, C, **options):
        X, W[step.block] = plain.grabk_m(A, B, C, X, *step.block, W[step.block])
        assert_allclose(step.x, X, atol=1e-8)


def test_momentum_deblurs_faster_than_grabk_a():
    A, B, C, X = imaging_problem(data.camera()[::4, ::4] / 255)
    options = {"block_size": 64, "tol": 0, "reference": X}
    fast = solvers.solve(A, B, C, method="grabk-m", max_iter=120, **options)
    assert fast.error < solvers.solve(A, B, C, method="grabk-a", max_iter=300, **options).error


@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_momentum_stays_at_the_solution_long_after_reaching_it(problem, dtype):
    given = (M.astype(dtype) for M in problem[:3])
    steps = solvers.solve_steps(*given, method="grabk-m", reference=problem[3], tol=0, max_iter=400)
    assert max([step.error for step in steps][100:]) < 1e-6


def test_grabk_p_follows_its_formula(problem):
    A, B, C, X = *problem[:3], np.zeros((6, 5))
    for step in solvers.solve_steps(A, B, C, method="grabk-p", block_size=4, tol=0, max_iter=8):
        X = plain.grabk_p(A, B, C, X, *step.block)
        assert_allclose(step.x, X, atol=1e-8)


def test_the_default_for_a_large_sparse_system_needs_no_factors_and_ignores_scaling(rng):
    A = sparse.diags_array(rng.uniform(0.5, 2, 30_000)) @ scattered(30_000, 4100, rng, 6)
    B, X = np.array([[1, 1, 0], [1, 1.01, 0]]), rng.normal(size=(4100, 2))
    result = solvers.solve(A, B, A @ X @ B)
    assert (result.method, result.converged) == ("grabk-p", True)
    assert norm(result.x - X) < 1e-3 * norm(X)
    with_intercept = sparse.hstack([A, np.full((30_000, 1), 3)])
    for matrix, options in ((A, {"method": "grbk"}), (A, {"block_size": 64}), (with_intercept, {})):
        assert solvers.solve(matrix, A @ X, max_iter=0, **options).method == "grbk"


@pytest.mark.parametrize("options", [{}, {"method": "grabk-a", "bounds": (-0.5, 0.5)}])
@pytest.mark.parametrize("kind", ["dense", "banded", "scattered"])
def test_greedy_sampling_takes_the_pair_that_the_whole_residual_points_to(kind, options, rng):
    A, B = {
        "dense": (type_2(23, 9, rng), type_2(8, 14, rng)),
        "banded": (solvers.uniform_toeplitz(43, 1), solvers.gaussian_toeplitz(38, 2, 1.0)),
        "scattered": (scattered(43, 300, rng), scattered(38, 200, rng).T),
    }[kind]
    C, X = A @ rng.normal(size=(A.shape[1], B.shape[0])) @ B, np.zeros((A.shape[1], B.shape[0]))
    pairs = list(product(spans(len(C), 5), spans(C.shape[1], 4)))
    options = options | {"sampling": "greedy", "block_size": (5, 4), "max_iter": 12}
    for step in solvers.solve_steps(A, B, C, **options):
        assert step.block == plain.greedy_pair(dense(A), dense(B), C, X, pairs)
        X = step.x.copy()


def test_greedy_sampling_with_damping_reaches_the_minimiser(problem, rng):
    A, B, C, _ = problem
    C = C + rng.normal(size=C.shape)
    result = solvers.solve(A, B, C, sampling="greedy", damping=0.3, block_size=4)
    assert_allclose(result.x, tikhonov(A, B, C, 0.3), atol=1e-4)


def test_the_extended_method_follows_its_formula(problem, rng):
    A, B, C, X = *problem[:3], np.zeros((6, 5))
    Z = C = C + rng.normal(size=C.shape)
    options = {"method": "grabk-a", "sampling": "cyclic", "block_size": 3, "extended": True}
    steps = solvers.solve_steps(A, B, C, **options)
    for (K, L), step in zip(product(spans(6, 3), spans(5, 3)), steps, strict=False):
        X, Z = plain.extended(A, B, C, X, Z, *step.block, K, L)
        assert_allclose(step.x, X, atol=1e-8)


@pytest.mark.parametrize(
    "options", [{"method": method} for method in MAIN_METHODS] + [{"sampling": "greedy"}]
)
def test_the_extended_method_reaches_least_squares(problem, rng, options):
    A, B, C, _ = problem
    A[4:9] = 0
    C = C + rng.normal(size=C.shape)
    result = solvers.solve(sparse.csr_array(A), B, C, extended=True, block_size=4, **options)
    assert result.converged
    assert_allclose(result.x, pinv(A) @ C @ pinv(B), atol=1e-3)


def test_the_extended_method_factors_nothing(problem, rng, monkeypatch):
    for name in ("inverse_gram", "pinv_by_qr", "squared_spectral_norm"):
        monkeypatch.delattr(f"solvers.kaczmarz.matrices.{name}")
    monkeypatch.delattr(np.linalg, "svd")
    noise = rng.normal(size=problem.C.shape)
    assert solvers.solve(*problem[:2], noise, method="grabk-a", extended=True).converged


@pytest.fixture
def complex_system(rng):
    def draw(*shape):
        return rng.normal(size=shape) + 1j * rng.normal(size=shape)

    A, B = (np.linalg.qr(draw(n, 3)).Q @ np.linalg.qr(draw(k, 3)).Q.T for n, k in ((9, 5), (3, 8)))
    return A, B, A @ draw(5, 3) @ B, draw(9, 8)


@pytest.mark.parametrize("form", [np.asarray, np.complex64, sparse.csr_array, aslinearoperator])
@pytest.mark.parametrize("method", METHODS)
def test_complex_systems(complex_system, method, form):
    A, B, C, _ = complex_system
    given = C.astype("F") if form is np.complex64 else C
    result = solvers.solve(form(A), form(B), given, method=method, block_size=(5, 2))
    assert (result.converged, result.x.dtype) == (True, given.dtype)
    assert_allclose(result.x, pinv(A) @ C @ pinv(B), atol=1e-3)


@pytest.mark.parametrize("method", ["grbk", "grabk-m"])
def test_complex_systems_with_noise(complex_system, method):
    A, B, C, noise = complex_system
    options = {"method": method, "block_size": 2}
    damped = solvers.solve(A, B, C + noise, damping=0.01, sampling="greedy", **options)
    assert_allclose(damped.x, tikhonov(A, B, C + noise, 0.01), atol=1e-3)
    extended = solvers.solve(A, B, C + noise, extended=True, **options)
    assert_allclose(extended.x, pinv(A) @ (C + noise) @ pinv(B), atol=1e-3)
    assert "inconsistent" in solvers.solve(A, B, C + noise, **options).reason


@pytest.mark.parametrize("method", ["grbk", "grabk-p"])
def test_complex_banded_and_scattered_blocks(method, rng):
    A = sparse.diags_array([0.2j, 1, 0.3], offsets=[-1, 0, 1], shape=(150, 150))
    B = (scattered(130, 900, rng, 9) + 1j * scattered(130, 900, rng, 9)).T
    C = A @ rng.normal(size=(150, 900)) @ B
    result = solvers.solve(A, B, C, method=method, block_size=150, tol=1e-4)
    assert norm(A @ result.x @ B - C) < 1e-4 * norm(C)


def test_bounded_steps_follow_their_formula(problem):
    A, B, C, U = *problem[:3], np.zeros((6, 5))
    for step in solvers.solve_steps(A, B, C, bounds=(0.1, 1), block_size=3, max_iter=10):
        U = plain.bounded(A, B, C, U, *step.block, 0.1, 1)
        assert_allclose(step.x, U.clip(0.1, 1), atol=1e-8)


@pytest.mark.parametrize("method", MAIN_METHODS)
def test_bounds_with_damping_give_the_bounded_minimiser(problem, method):
    A, B, C, _ = problem
    upper = np.linspace(0.2, 1, 30).reshape(6, 5)
    K = np.vstack([np.kron(A, B.T), np.eye(30)])
    expected = lsq_linear(K, np.r_[C.ravel(), np.zeros(30)], (0, upper.ravel()), "bvls").x
    result = solvers.solve(A, B, C, method=method, block_size=9, damping=1, bounds=(0, upper))
    assert result.converged
    assert_allclose(result.x.ravel(), expected, atol=1e-3)


def test_a_bound_finds_a_sparse_solution_that_least_norm_misses(rng):
    A, x = type_2(30, 40, rng), np.r_[np.ones(3), np.zeros(37)]
    assert_allclose(solvers.solve(A, A @ x, bounds=(0, None)).x, x, atol=1e-4)
    assert "bounds" in solvers.solve(A, A @ x, bounds=(2, 3), max_iter=50).reason


@pytest.mark.parametrize("method", ["grabk-c", None, "grabk-m"])
def test_stopping_at_the_noise_level_comes_before_the_noise_is_amplified(method, rng):
    A, B, C, X = imaging_problem(data.camera()[::8, ::8] / 255)
    C = C + rng.normal(0, 0.01, C.shape)
    options = {"method": method, "reference": X, "max_iter": 500}
    stopped = solvers.solve(A, B, C, noise=0.01, **options)
    assert stopped.converged
    assert np.sqrt(np.mean((A @ stopped.x @ B - C) ** 2)) == pytest.approx(0.01, rel=0.1)
    assert stopped.error == pytest.approx(norm(stopped.x - X) ** 2 / norm(X) ** 2)
    assert stopped.error < solvers.solve(A, B, C, **options | {"method": stopped.method}).error / 2


def test_a_tall_system_reaches_its_noise_level_but_not_a_lower_one(problem, rng):
    A, B, C, _ = problem
    C, options = C + rng.normal(0, 0.01, C.shape), {"method": "grabk-a", "block_size": 6}
    assert solvers.solve(A, B, C, noise=0.012, **options).converged
    assert solvers.solve(A, B, C, noise=0.005, **options).reason.startswith("stalled")


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
def test_the_papers_rule_and_order_written_by_a_user_give_our_iterates(problem, form):
    def projection(block, R, eta):
        return eta * pinv(block.A) @ R @ pinv(block.B)

    def in_order(pairs, rng):
        while True:
            yield from np.ndindex(len(pairs.P_I), len(pairs.P_J))

    given, options = (*map(form, problem[:2]), problem.C), {"block_size": 3, "max_iter": 40}
    own = solvers.solve(*given, method=projection, sampling=in_order, **options)
    assert own.method == "projection"
    assert_allclose(own.x, solvers.solve(*given, sampling="cyclic", **options).x, atol=1e-9)


@pytest.mark.parametrize("method", ["grbk", "grabk-c"])
def test_a_sampler_may_draw_a_zero_block_and_may_end(method):
    options = {"method": method, "eta": 1, "block_size": 1}
    result = solvers.solve(np.diag([0, 2]), [0, 4], sampling=lambda *_: [(0, 0)], **options)
    assert (result.iterations, result.converged) == (1, False)
    assert "sampler" in result.reason
    result = solvers.solve(np.diag([0, 2]), [0, 4], sampling=lambda *_: [(0, 0), (1, 0)], **options)
    assert (result.converged, result.x.tolist()) == (True, [0, 2])


@pytest.mark.parametrize(
    "options",
    [
        {"method": lambda block, R, eta: R},
        {"method": lambda block, R, eta: None},
        {"method": lambda block, R, eta: block.adjoint(R), "damping": 1},
        {"sampling": lambda pairs, rng: [(0, 1)]},
        {"sampling": lambda pairs, rng: [0]},
        {"sampling": lambda pairs, rng: None},
        {"sampling": "greedy", "method": "rbcd"},
        {"bounds": (1, 0)},
        {"bounds": (np.nan, 1)},
        {"bounds": (np.zeros(7), 1)},
        {"bounds": 1},
        {"bounds": (0, 1), "extended": True},
        {"damping": 1, "extended": True},
        {"quantile": 0.9, "sampling": "greedy"},
        {"noise": -1},
        {"extended": "yes"},
    ],
)
def test_a_mistake_is_named(problem, options):
    with pytest.raises(ValueError, match=f"^{next(iter(options))} "):
        solvers.solve(*problem[:3], **options)
