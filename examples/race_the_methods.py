"""Race the block methods on the paper's imaging problem, and plot their errors to race.png."""

from matplotlib.figure import Figure
from skimage import data

import solvers

A, B, C, X_star = solvers.problems.imaging_problem(data.camera()[::4, ::4] / 255)

figure = Figure(layout="constrained")
axes = figure.add_subplot(xlabel="Steps", ylabel="Squared relative error", yscale="log")
for method in ("grbk", "grabk-c", "grabk-a", "grabk-m"):
    steps = solvers.solve_steps(
        A, B, C, method=method, block_size=64, reference=X_star, tol=0, max_iter=200
    )
    errors = [step.error for step in steps]
    axes.plot(range(1, len(errors) + 1), errors, label=method)
    print(f"{method}: {errors[-1]:.1e}")
axes.legend()
figure.savefig("race.png")
