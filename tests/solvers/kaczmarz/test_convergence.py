import numpy as np
import pytest
from numpy.linalg import norm

import solvers
from solvers.problems import consistent_problem, type_1

RNG = np.random.default_rng(0)
A, B, C, X_STAR = consistent_problem(type_1(12, 5, 3, RNG), type_1(4, 9, 3, RNG), RNG)
GIVEN = RNG.uniform(1, 1.3, 12), RNG.uniform(1, 1.3, 9)


@pytest.mark.parametrize(
    "options",
    [
        *({"method": method} for method in ("grbk", "grk", "rk", "grabk-c", "grabk-a")),
        {"method": "grabk-c", "eta": 1},
        {"method": "grabk-c", "eta": 1, "weights": "uniform"},
        {"method": "grabk-c", "eta": 1, "weights": GIVEN, "step_size": "theorem"},
        {"method": "grabk-a", "weights": GIVEN},
    ],
)
def test_the_mean_error_stays_under_the_bound(options):
    options = options | {"block_size": (4, 3), "tol": 0, "max_iter": 25}
    runs = (solvers.solve_steps(A, B, C, reference=X_STAR, seed=s, **options) for s in range(100))
    mean = np.mean([[step.error for step in run] for run in runs], axis=0)
    rho = solvers.convergence_factor(A, B, **options)
    assert 0 < rho < 1
    assert (mean <= rho ** np.arange(1, 26)).all()


def test_the_factors_are_the_papers_formulas():
    sides = {"beta": 1.0, "grk": 1.0, "uniform": 1.0}
    for M, tau in ((A, 4), (B.T, 3)):
        blocks, sigma_min = M.reshape(3, tau, -1), np.linalg.svd(M, compute_uv=False)[2]
        sides["grk"] *= (sigma_min / norm(M)) ** 2
        sides["beta"] *= (sigma_min / norm(M) / max(norm(b, 2) / norm(b) for b in blocks)) ** 2
        gamma = max(norm(b / norm(b, axis=1)[:, None], 2) for b in blocks)
        sigma_min_D = min(norm(b) / norm(M) / norm(b, axis=1).max() for b in blocks)
        sides["uniform"] *= (sigma_min * sigma_min_D / gamma) ** 2

    def gain(**options):
        return 1 - solvers.convergence_factor(A, B, block_size=(4, 3), **options)

    assert gain(method="grk") == pytest.approx(sides["grk"])
    assert gain(method="grbk") == pytest.approx(sides["beta"])
    assert gain(method="grabk-c") == pytest.approx(1.95 * 0.05 * sides["beta"])
    assert gain(method="grabk-a", weights="uniform") == pytest.approx(sides["uniform"])


@pytest.mark.parametrize("options", [{"method": "rbcd"}, {"sampling": "cyclic"}, {"damping": 1}])
def test_no_bound_is_made_up(options):
    with pytest.raises(ValueError, match="no bound"):
        solvers.convergence_factor(A, B, **options)
