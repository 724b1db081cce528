"""Tables 1 to 3: mean steps and seconds to RE < 1e-6, beside the paper's steps."""

from dataclasses import dataclass, field
from pathlib import Path
from statistics import fmean
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from deblur_app.errors import UserError
from deblur_app.pipeline.paper.cases import LIMIT, WRONG_LIMIT, Outcome, Side, TableRow, table_cases
from deblur_app.pipeline.paper.catalogue import ExperimentPlan, Progress
from deblur_app.pipeline.paper.report import LABELS, Report, text_table
from solvers.kaczmarz.matrices import Matrix
from solvers.kaczmarz.solve import solve_steps
from solvers.problems import Problem, consistent_problem

_NOT_RUN = "not-run"
_MARKS = {LIMIT: ">", WRONG_LIMIT: "–", _NOT_RUN: "not run"}
_LEGEND = "Mean steps: ours (the paper's). >: out of steps or time. –: converged, but not to X*."
_LARGEST_QUICK_M = 500
_MAX_SECONDS = 120
_MAX_STEPS = {1: 50_000, 2: 50_000, 3: 200_000}  # table 3 has counts above the stated limit
_SOLVED_RESIDUAL = 1e-6
_STEPS_BETWEEN_UPDATES = 100


@dataclass
class _TableCell:
    """One method on one row. After a run that fails, no more are made."""

    steps: list[int] = field(default_factory=list)
    seconds: list[float] = field(default_factory=list)
    failure: str | None = None

    @property
    def outcome(self) -> Outcome:
        return self.failure or round(fmean(self.steps), 1)


Results = list[tuple[TableRow, dict[str, _TableCell]]]


def run_table(plan: ExperimentPlan, progress: Progress) -> Report:
    table = int(plan.name[-1])
    cases = _chosen_cases(table, plan)
    stored: dict[Side, Matrix] = {}
    notes = [_LEGEND]
    if plan.matrices is not None:
        cases, stored, skipped = _with_matrices(cases, plan.matrices)
        notes += skipped
    trials = plan.trials or (10 if plan.full else 3)
    results: Results = []
    for index, case in enumerate(cases):
        cells = {m: _TableCell() for m in LABELS if m in (plan.methods or LABELS)}
        for method, cell in cells.items():
            if case.published[method] == LIMIT and not plan.full:
                cell.failure = _NOT_RUN
        for trial in range(trials):
            done = (index + trial / trials) / len(cases)
            progress(done, f"Row {case.row}, run {trial + 1}")
            rng = np.random.default_rng([plan.seed, table, case.row, trial])
            A, B = (stored[side] if side in stored else side.draw(rng) for side in (case.A, case.B))
            problem, seed = consistent_problem(A, B, rng), int(rng.integers(2**32))
            for method, cell in cells.items():
                if cell.failure is None:
                    settings = {"method": method, "seed": seed, "max_iter": _MAX_STEPS[table]}
                    _run_once(problem, case, settings, cell, progress, done)
        results.append((case, cells))
    if not plan.full and not plan.rows:
        notes.append("This was the quick size; --full runs every row and method ten times.")
    return Report(_records(results), _figure(results, plan), _summary(results), notes)


def _chosen_cases(table: int, plan: ExperimentPlan) -> list[TableRow]:
    cases = table_cases(table)
    if plan.rows:
        if not set(plan.rows) <= {case.row for case in cases}:
            raise UserError(f"table {table} has rows 1 to {len(cases)}")
        return [case for case in cases if case.row in plan.rows]
    return [case for case in cases if plan.full or case.A.shape[0] <= _LARGEST_QUICK_M]


def _with_matrices(
    cases: list[TableRow], folder: Path
) -> tuple[list[TableRow], dict[Side, Matrix], list[str]]:
    """The cases whose matrices are in the folder, those matrices, and notes on the rest."""
    if not folder.is_dir():
        raise UserError(f"{folder}: there is no such folder")
    # The collection's archives unpack into a folder each.
    found = {path.name.lower(): path for pattern in ("*/*", "*") for path in folder.glob(pattern)}
    stored: dict[Side, Matrix] = {}
    kept, notes, all_lacking = [], [], set()
    for case in cases:
        names = {side: str(side.file_name) for side in (case.A, case.B)}
        if lacking := [name for name in names.values() if name not in found]:
            notes.append(f"Skipped row {case.row}: no {' or '.join(lacking)} in {folder}")
            all_lacking.update(lacking)
        else:
            kept.append(case)
            stored |= {side: side.read(found[name]) for side, name in names.items()}
    if not kept:
        raise UserError(f"{folder}: no row can run; it lacks {', '.join(sorted(all_lacking))}")
    return kept, stored, notes


def _run_once(
    problem: Problem,
    case: TableRow,
    settings: dict[str, Any],
    cell: _TableCell,
    progress: Progress,
    done: float,
) -> None:
    A, B, C, X_star = problem
    method, tau = settings["method"], (case.A.tau, case.B.tau)
    for step in solve_steps(
        A, B, C, reference=X_star, block_size=tau, max_seconds=_MAX_SECONDS, **settings
    ):
        if step.iterations % _STEPS_BETWEEN_UPDATES == 0:
            progress(done, f"Row {case.row}, {LABELS[method]}, step {step.iterations}")
        if method == "rbcd" and step.residual < _SOLVED_RESIDUAL and not step.converged:
            cell.failure = WRONG_LIMIT
            return
    cell.steps.append(step.iterations)
    cell.seconds.append(step.seconds)
    cell.failure = None if step.converged else LIMIT


def _records(results: Results) -> list[dict[str, Any]]:
    records = []
    for case, cells in results:
        A, B = case.A, case.B
        columns = ("row", "A", "B", "m", "p", "rank_A", "tau1", "q", "n", "rank_B", "tau2")
        values = (case.row, A.name, B.name, *A.shape, A.rank, A.tau, *B.shape, B.rank, B.tau)
        for method, cell in cells.items():
            ours, theirs = cell.outcome, case.published[method]
            comparable = isinstance(ours, float) and isinstance(theirs, float)
            records.append(
                dict(zip(columns, values, strict=True))
                | {
                    "method": method,
                    "iterations": ours,
                    "paper_iterations": theirs,
                    "ratio": round(float(ours) / float(theirs), 3) if comparable else None,
                    "seconds": None if cell.failure else round(fmean(cell.seconds), 4),
                    "trials": None if cell.failure else len(cell.steps),
                }
            )
    return records


def _summary(results: Results) -> str:
    def short(outcome: Outcome) -> str:
        return _MARKS[outcome] if isinstance(outcome, str) else f"{outcome:.0f}"

    lines: list[list[object]] = [["Row", "A, B", *(LABELS[method] for method in results[0][1])]]
    for case, cells in results:
        pairs = [f"{short(c.outcome)} ({short(case.published[m])})" for m, c in cells.items()]
        lines.append([case.row, case.label, *pairs])
    return text_table(lines)


def _figure(results: Results, plan: ExperimentPlan) -> Figure:
    """A band for each row of the table, and in it a line from the paper's count to ours."""
    methods = list(results[0][1])
    height = 1.8 + len(results) * (0.15 + 0.09 * len(methods))
    figure = Figure(figsize=(10, height), layout="constrained")
    axes, colours = figure.subplots(), {m: f"C{index}" for index, m in enumerate(LABELS)}
    for y, (case, cells) in enumerate(results):
        axes.axhspan(y - 0.5, y + 0.5, color="0.95" if y % 2 else "white", zorder=0)
        for place, method in enumerate(methods, 1):
            at, colour = y - 0.5 + place / (len(methods) + 1), colours[method]
            theirs, ours = (
                np.nan if isinstance(outcome, str) else outcome
                for outcome in (case.published[method], cells[method].outcome)
            )
            axes.plot([theirs, ours], [at, at], color=colour, linewidth=1)
            axes.plot(theirs, at, "o", color=colour, markerfacecolor="none", markersize=9)
            axes.plot(ours, at, "o", color=colour, markersize=4.5)
    axes.set_yticks(range(len(results)), [case.label for case, _ in results])
    axes.set(xscale="log", xlim=(10, 2e5), ylim=(len(results) - 0.5, -0.5))
    axes.set_xlabel("Mean steps to RE < 10⁻⁶ (no mark: not reached, or not run)")
    axes.grid(axis="x", color="0.85")
    axes.set_title(plan.experiment.summary)
    keys = [Line2D([], [], color=colours[m], linewidth=4, label=LABELS[m]) for m in methods]
    dot: dict[str, Any] = {"color": "black", "marker": "o", "linestyle": ""}
    keys.append(Line2D([], [], markersize=4.5, label="ours", **dot))
    keys.append(Line2D([], [], markersize=9, markerfacecolor="none", label="the paper", **dot))
    figure.legend(handles=keys, loc="outside lower center", ncols=len(keys), frameon=False)
    return figure
