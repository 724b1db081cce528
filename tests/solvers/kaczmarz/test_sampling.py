from collections import Counter
from itertools import islice, product

import numpy as np
import pytest

import solvers
from solvers.kaczmarz.sampling import SAMPLERS, Probabilities


def test_the_default_draws_blocks_in_proportion_to_their_squared_norms():
    A, B = np.diag([1, 1, 2, 2, 0, 0]), np.diag([1, 3])
    steps = solvers.solve_steps(A, B, np.ones((6, 2)), block_size=(2, 1), tol=0, max_iter=5000)
    counts = Counter((step.block[0].start, step.block[1].start) for step in steps)
    shares = {pair: count / 5000 for pair, count in counts.items()}
    assert shares == pytest.approx(
        {(0, 0): 0.02, (0, 1): 0.18, (2, 0): 0.08, (2, 1): 0.72}, abs=0.02
    )


@pytest.mark.parametrize("name", ["shuffled", "cyclic"])
def test_a_sweep_visits_each_nonzero_pair_once(name):
    P_I, P_J = np.array([0.1, 0, 0.4, 0.5]), np.full(6, 1 / 6)
    pairs = SAMPLERS[name](Probabilities(P_I, P_J), np.random.default_rng(0))
    first, second = list(islice(pairs, 18)), list(islice(pairs, 18))
    assert sorted(first) == sorted(second) == list(product([0, 2, 3], range(6)))
    assert (first == second) == (name == "cyclic")
