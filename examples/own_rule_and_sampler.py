"""Race a step rule and a sampler of your own against the paper's, on one of its problems."""

import numpy as np

import solvers
from solvers.problems import consistent_problem, type_2


def steepest_descent(block, R, eta):
    """Goes along the gradient as far as makes the block's residual smallest."""
    G = block.adjoint(R)
    HG = block.forward(G)
    return eta * block.inner(G, G) / (block.inner(HG, HG) or 1) * G


def worst_of_three(pairs, rng):
    """Draws three pairs of blocks, and takes the one with the largest residual."""
    while True:
        rows = rng.choice(len(pairs.P_I), 3, p=pairs.P_I)
        columns = rng.choice(len(pairs.P_J), 3, p=pairs.P_J)
        drawn = zip(rows, columns, strict=True)
        yield max(drawn, key=lambda pair: np.linalg.norm(pairs.residual(*pair)))


rng = np.random.default_rng(0)
A, B, C, X_star = consistent_problem(type_2(200, 40, rng), type_2(40, 200, rng), rng)
for name, choices in {
    "GRABK-a": {"method": "grabk-a"},
    "Own rule": {"method": steepest_descent},
    "Own sampler": {"method": "grabk-a", "sampling": worst_of_three},
}.items():
    result = solvers.solve(A, B, C, block_size=20, reference=X_star, **choices)
    print(f"{name}: {result.iterations} steps, {result.reason}")
