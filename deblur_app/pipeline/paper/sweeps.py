"""Figures 1 to 4: GRABK's error at several step sizes η, or block sizes τ."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from deblur_app.pipeline.paper.catalogue import ExperimentPlan, Progress
from deblur_app.pipeline.paper.report import Report, text_table
from solvers.kaczmarz.settings import DEFAULT_ETA
from solvers.kaczmarz.solve import solve_steps
from solvers.problems import Problem, consistent_problem, type_1, type_2

_M, _P, _RANK, _TAU = 500, 250, 150, 50
_QUICK_SHRINKS_BY = 5
_ETAS = {"grabk-c": (0.5, 1.0, 1.5, 1.75, 1.95), "grabk-a": (0.5, 0.75, 1.0, 1.25, 1.5, 1.75)}
_TAUS = (10, 25, 50, 100, 250, 500)
_POINTS_A_CURVE = 200


def run_sweep(plan: ExperimentPlan, progress: Progress) -> Report:
    varied, _, rule = plan.name.partition("-")
    method, shrink = f"grabk-{rule}", 1 if plan.full else _QUICK_SHRINKS_BY
    m, p, rank, papers_tau = (size // shrink for size in (_M, _P, _RANK, _TAU))
    rng = np.random.default_rng(plan.seed)
    problems = {
        "I": consistent_problem(type_1(m, p, rank, rng), type_1(p, m, rank, rng), rng),
        "II": consistent_problem(type_2(m, p, rng), type_2(p, m, rng), rng),
    }
    papers = DEFAULT_ETA[method], papers_tau
    if varied == "eta":
        choices = [(eta, papers_tau) for eta in _ETAS[method]]
    else:
        choices = [(DEFAULT_ETA[method], tau // shrink) for tau in _TAUS]

    figure = Figure(figsize=(11, 8), layout="constrained")
    figure.suptitle(f"{plan.experiment.summary}; A is {m}×{p}, B is {p}×{m}")
    records: list[dict[str, Any]] = []
    lines: list[list[object]] = [["Type", "η", "τ", "Steps", "Seconds", "RE"]]
    for (kind, problem), pair in zip(problems.items(), figure.subplots(2, 2), strict=True):
        for eta, tau in choices:
            label = f"η = {eta:g}" if varied == "eta" else f"τ = {tau}"
            progress((len(lines) - 1) / (2 * len(choices)), f"Type {kind}, {label}")
            curve = _curve(problem, method=method, eta=eta, block_size=tau, seed=plan.seed)
            is_papers = (eta, tau) == papers
            for axes, along in zip(pair, curve.T, strict=False):
                axes.semilogy(
                    along,
                    curve[:, 2],
                    label=label + " (the paper's choice)" * is_papers,
                    linewidth=3 if is_papers else 1.3,
                )
            records += [
                {"type": kind, "method": method, "eta": eta, "tau": tau, "papers_choice": is_papers}
                | {"iterations": int(k), "seconds": round(seconds, 5), "RE": f"{error:.4e}"}
                for k, seconds, error in curve.tolist()
            ]
            steps, seconds, error = curve[-1]
            lines.append([kind, eta, tau, int(steps), f"{seconds:.2f}", f"{error:.1e}"])
        for axes, along in zip(pair, ("Steps", "Seconds"), strict=True):
            axes.set(title=f"Type {kind}", xlabel=along, ylabel="RE")
            axes.set_xscale("linear" if varied == "eta" else "log")
            axes.grid(color="0.9")
    keys = figure.axes[0].get_legend_handles_labels()
    figure.legend(*keys, loc="outside lower center", ncols=len(choices), frameon=False)
    return Report(records, figure, text_table(lines))


def _curve(problem: Problem, **settings: Any) -> np.ndarray:
    """Steps, seconds and RE, thinned so as to draw well on a linear axis or a logarithmic one."""
    A, B, C, X_star = problem
    steps = solve_steps(A, B, C, reference=X_star, **settings)
    points = np.array([(step.iterations, step.seconds, step.error) for step in steps])
    kept = np.geomspace(1, len(points), _POINTS_A_CURVE).round().astype(int)
    return points[np.unique(kept) - 1]
