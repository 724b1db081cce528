"""Compare ways to solve AXB = C when the blur is ill-conditioned and C is noisy."""

import numpy as np
from skimage import data

import solvers

X, noise = data.camera()[::8, ::8] / 255, 0.01
A, B, C, _ = solvers.problems.imaging_problem(X)
C = C + np.random.default_rng(0).normal(0, noise, C.shape)

for name, choices in {
    "No precaution": {},
    "Stopped at the noise level": {"noise": noise},
    "Damped": {"damping": 0.005},
    "Damped, and between 0 and 1": {"damping": 0.005, "bounds": (0, 1)},
}.items():
    result = solvers.solve(A, B, C, method="grabk-m", max_iter=300, **choices)
    print(f"{name}: {solvers.psnr(X, result.x):.1f} dB after {result.iterations} steps")
