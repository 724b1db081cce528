"""Solve a sparse, inconsistent system in the least-squares sense, and compare with LSQR."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import lsqr

import solvers

rng = np.random.default_rng(0)
A = sparse.random_array((5000, 500), density=0.02, rng=rng, data_sampler=rng.normal)
b = A @ rng.normal(size=500) + rng.normal(0, 0.1, 5000)

result = solvers.solve(A, b, method="grabk-a", extended=True, block_size=500)
print(f"{result.iterations} steps, {result.reason}")
print(f"Largest difference from LSQR: {abs(result.x - lsqr(A, b, atol=1e-12)[0]).max():.1e}")
