"""``solvers.solve`` beside the paper's formulas, ``pinv``, LSQR and sparse LU, on the same data.

    python benchmarks/solvers_speed.py [formulas] [steps] [peers] [large] [imaging] [--repeats 5]

Times are medians of CPU time with one BLAS thread, after a warm-up.
Exits with 1 if a target is missed.
"""

import argparse
import itertools
import statistics
import sys
import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, lsqr, splu
from skimage import data
from threadpoolctl import threadpool_limits

import solvers
from deblur_app.pipeline.paper.cases import table_cases
from deblur_app.pipeline.paper.report import text_table
from solvers.kaczmarz import plain
from solvers.kaczmarz.matrices import Array, Matrix, dense
from solvers.kaczmarz.sampling import Probabilities, independent
from solvers.kaczmarz.settings import DEFAULT_ETA
from solvers.problems import (
    Problem,
    consistent_problem,
    imaging_problem,
    least_norm_solution,
    type_1,
    type_2,
)

TOL = 1e-6
Lines = list[list[object]]


def medians(repeats: int, *rivals: Callable[[], object]) -> list[float]:
    seconds: list[list[float]] = [[] for _ in rivals]
    for _ in range(repeats + 1):
        for rival, times in zip(rivals, seconds, strict=True):
            started = time.process_time()
            rival()
            times.append(time.process_time() - started)
    return [statistics.median(times[1:]) for times in seconds]


def verdict(theirs: float, ours: float, target: int) -> list[object]:
    times = [f"{1000 * seconds:.1f}" for seconds in (theirs, ours)]
    return [*times, f"{theirs / ours:.1f}×", f"{target}×" + " MISSED" * (theirs < target * ours)]


def transcription(A: Array, B: Array, C: Array, method: str, tau: tuple) -> Iterator[Array]:
    """The paper's iterates, from the same draws as ``solve`` makes."""
    rows, columns = (
        [slice(start, start + size) for start in range(0, count, size)]
        for count, size in zip(C.shape, tau, strict=True)
    )
    P_I = np.array([np.sum(A[I] ** 2) for I in rows]) / np.sum(A**2)
    P_J = np.array([np.sum(B[:, J] ** 2) for J in columns]) / np.sum(B**2)
    step = plain.grbk if method == "grbk" else plain.grabk_a
    if method == "grabk-c":
        alpha = DEFAULT_ETA[method] / (plain.beta(A, rows) * plain.beta(B.T, columns)) ** 2
        step = partial(plain.grabk_c, alpha=alpha)
    X = np.zeros((A.shape[1], B.shape[0]))
    for i, j in independent(Probabilities(P_I, P_J), np.random.default_rng(0)):
        yield (X := step(A, B, C, X, rows[i], columns[j]))


def transcribed_solve(problem: Problem, method: str, tau: tuple) -> int:
    A, B, C, X_star = problem
    enough = TOL * np.linalg.norm(X_star) ** 2
    iterates = enumerate(transcription(A, B, C, method, tau), 1)
    return next(k for k, X in iterates if np.linalg.norm(X - X_star) ** 2 < enough)


def formulas(repeats: int) -> Lines:
    """Whole solves to RE < 1e-6 on the 1000×200 rows of tables 1 and 2, setting up included."""
    lines: Lines = [["A, B", "Method", "Steps", "Formulas, ms", "solve, ms", "Ratio", "Target"]]
    for case in table_cases(1) + table_cases(2):
        if case.A.shape != (1000, 200):
            continue
        rng, tau = np.random.default_rng(0), (case.A.tau, case.B.tau)
        problem = consistent_problem(case.A.draw(rng), case.B.draw(rng), rng)
        for method in ("grbk", "grabk-c", "grabk-a"):
            settings = {"method": method, "block_size": tau, "reference": problem.X_star}
            ours = partial(solvers.solve, *problem[:3], **settings)
            times = medians(repeats, partial(transcribed_solve, problem, method, tau), ours)
            target = 3 if method == "grbk" else 1
            lines.append([case.label, method, ours().iterations, *verdict(*times, target)])
    return lines


def steps(repeats: int) -> Lines:
    """One step on the Toeplitz pair, r = 3, σ = 7, τ = n / 2, float64, once blocks are prepared."""
    lines: Lines = [["n", "Method", "Formula, ms", "solve, ms", "Ratio", "Target"]]
    for n, method, target in ((512, "grbk", 10), (2048, "grabk-c", 20), (2048, "grabk-a", 20)):
        A, B = solvers.uniform_toeplitz(n, 3), solvers.gaussian_toeplitz(n, 3, 7)
        C, tau = A @ np.random.default_rng(0).random((n, n)) @ B, (n // 2, n // 2)
        C = np.ascontiguousarray(C)
        ours = solvers.solve_steps(A, B, C, method=method, block_size=tau, tol=0)
        next(itertools.islice(ours, 10, None))
        theirs = transcription(dense(A), dense(B), C, method, tau)
        times = medians(repeats, partial(next, theirs), partial(next, ours))
        lines.append([n, method, *verdict(*times, target)])
    return lines


def kronecker_lsqr(A: Matrix, B: Matrix, C: Array) -> Array:
    shape = A.shape[1], B.shape[0]
    operator = LinearOperator(
        (C.size, shape[0] * shape[1]),
        matvec=lambda x: (A @ (x.reshape(shape) @ B)).ravel(),
        rmatvec=lambda r: ((A.T @ r.reshape(C.shape)) @ B.T).ravel(),
        dtype=C.dtype,
    )
    return lsqr(operator, C.ravel(), atol=0, btol=TOL, conlim=0)[0].reshape(shape)


def sparse_lu(A: Matrix, B: Matrix, C: Array) -> Array:
    """This needs A and B to be square and invertible."""
    return splu(B.T.tocsc()).solve(splu(A.tocsc()).solve(C).T).T


def scattered(m: int, p: int, each: int, rng: np.random.Generator) -> Matrix:
    return sparse.random_array((m, p), density=each / p, rng=rng, data_sampler=rng.normal).tocsr()


def peer_problems(rng: np.random.Generator) -> Iterator[tuple[str, Matrix, Matrix, tuple]]:
    yield "Type I, 1000×200", type_1(1000, 200, 100, rng), type_1(200, 1000, 200, rng), (200, 100)
    yield "Type II, 1000×200", type_2(1000, 200, rng), type_2(200, 1000, rng), (200, 100)
    yield "Type II, 4000×100", type_2(4000, 100, rng), type_2(100, 4000, rng), (200, 200)
    A, B = (scattered(1500, 150, 5, rng) for _ in "AB")
    yield "Sparse, 1500×150, 5 a row", A, B.T, (150, 150)
    band = solvers.gaussian_toeplitz(1500, 2, 0.5)
    yield "Banded, 1500×1500, σ = 0.5", band, band, (128, 128)


def peers(repeats: int) -> Lines:
    """Milliseconds to a relative residual of 1e-6 with no reference (and the RE reached)."""
    lines: Lines = [["A and Bᵀ", "pinv", "splu", "LSQR", "GRBK", "GRBK, shuffled", "GRABK-a"]]
    rng = np.random.default_rng(0)
    for name, A, B, tau in peer_problems(rng):
        _, _, C, X_star = consistent_problem(A, B, rng)
        ours = partial(solvers.solve, A, B, C, block_size=tau)
        rivals = [
            partial(least_norm_solution, A, B, C),
            partial(sparse_lu, A, B, C) if A.shape[0] == A.shape[1] else None,
            partial(kronecker_lsqr, A, B, C),
            ours,
            partial(ours, sampling="shuffled"),
            partial(ours, method="grabk-a"),
        ]
        lines.append([name, *(timed(rival, X_star, repeats) if rival else "–" for rival in rivals)])
    return lines


def timed(rival: Callable[[], Any], X_star: Array, repeats: int) -> str:
    results = []
    (seconds,) = medians(max(1, repeats // 3), lambda: results.append(rival()))
    error = np.sum((getattr(results[0], "x", results[0]) - X_star) ** 2) / np.sum(X_star**2)
    return f"{1000 * seconds:.0f}" + (f" ({error:.0e})" if error else "")


def large(repeats: int) -> Lines:
    """Seconds to a relative residual of 1e-6, with a sparse A of 200,000×20,000 and B of 4×6."""
    lines: Lines = [["Entries a row", "Condition of B", "LSQR", "Default", "GRBK", "Target"]]
    rng = np.random.default_rng(0)
    for each, condition in ((5, 1), (10, 1), (10, 10)):
        A = scattered(200_000, 20_000, each, rng)
        B = np.linalg.qr(type_2(6, 4, rng)).Q.T * np.geomspace(1, condition, 4)[:, None]
        C = A @ type_2(20_000, 4, rng) @ B
        ours = partial(solvers.solve, A, B, C)
        rivals = partial(kronecker_lsqr, A, B, C), ours, partial(ours, method="grbk")
        times = medians(max(1, repeats // 3), *rivals)
        missed = times[1] > 2 * times[0] or not ours().converged
        target = "2 × LSQR" + " MISSED" * missed
        lines.append([each, condition, *(f"{seconds:.2f}" for seconds in times), target])
    return lines


def imaging(_: int) -> Lines:
    """The paper's imaging experiment on ``camera``, with τ = n / 2."""
    lines: Lines = [["Method", "Steps to 30 dB", "dB after 400 steps", "ms a step"]]
    A, B, C, _ = imaging_problem(X := data.camera() / 255)
    for method, sampling in (
        *((method, "independent") for method in ("grbk", "grabk-a", "grabk-m")),
        ("grabk-a", "greedy"),
    ):
        settings = {"method": method, "sampling": sampling, "block_size": 256}
        steps = partial(solvers.solve_steps, A, B, C, tol=0, max_iter=400, **settings)
        scores = np.array([solvers.psnr(X, step.x) for step in steps()])
        (seconds,) = medians(1, lambda steps=steps: list(itertools.islice(steps(), 100)))
        label = method + ", greedy" * (sampling == "greedy")
        lines.append(
            [label, (scores >= 30).argmax() + 1, f"{scores[-1]:.1f}", f"{10 * seconds:.1f}"]
        )
    return lines


def main() -> int:
    parts = {part.__name__: part for part in (formulas, steps, peers, large, imaging)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(parts))
    parser.add_argument("--repeats", type=int, default=5)
    args = parser.parse_args()
    if not set(args.parts) <= set(parts) or args.repeats < 1:
        parser.error(f"the parts are {', '.join(parts)}, and --repeats is 1 or more")
    missed = False
    with threadpool_limits(1):
        for name in args.parts or parts:
            table = text_table(parts[name](args.repeats))
            print(parts[name].__doc__, table, sep="\n\n", end="\n\n", flush=True)
            missed |= "MISSED" in table
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
