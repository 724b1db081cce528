import numpy as np
import pytest

from solvers import solve


def corrupted(whole_row=False, size=1e3):
    rng = np.random.default_rng(0)
    A, X, B = rng.normal(size=(60, 4)), rng.normal(size=(4, 3)), rng.normal(size=(3, 30))
    C = A @ X @ B
    wrong = rng.random(C.shape) < 0.03
    wrong[7] |= whole_row
    return A, B, C + wrong * size * rng.normal(size=C.shape), X


@pytest.mark.parametrize("method", ["grbk", "grabk-c", "grabk-a", "grk", "rk"])
@pytest.mark.parametrize(("whole_row", "size"), [(False, 1e9), (True, 3)])
def test_gross_errors_do_not_move_the_solution(method, whole_row, size):
    A, B, C, X = corrupted(whole_row, size)
    result = solve(A, B, C, method=method, block_size=(10, 6), quantile=0.85)
    assert result.converged
    np.testing.assert_allclose(result.x, X, atol=1e-4)
    believing = solve(A, B, C, method=method, block_size=(10, 6), max_iter=200)
    assert not believing.converged


@pytest.mark.parametrize("method", ["grbk", "grabk-a"])
def test_it_goes_with_damping(method):
    A, B, C, X = corrupted()
    result = solve(A, B, C, method=method, quantile=0.9, damping=1e-3, max_iter=150)
    np.testing.assert_allclose(result.x, X, atol=1e-2)


@pytest.mark.parametrize("settings", [{"quantile": 0.1}, {"quantile": 0.9, "method": "rbcd"}])
def test_a_quantile_that_cannot_work_is_refused(settings):
    with pytest.raises(ValueError, match="quantile"):
        solve(np.eye(2), np.eye(2), np.eye(2), **settings)
