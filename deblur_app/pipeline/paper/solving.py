"""Solving AXB = C from files into a file."""

import math
from collections.abc import Mapping
from pathlib import Path

from deblur_app.errors import UserError, naming
from deblur_app.files.matrices import check_matrix_destination, read_matrix, write_matrix
from deblur_app.pipeline.clashes import check_matrix_sources
from deblur_app.pipeline.paper.catalogue import Progress
from solvers.kaczmarz.settings import SolveSettings
from solvers.kaczmarz.solve import Solution, solve_steps
from solvers.kaczmarz.stopping import tolerance
from solvers.kaczmarz.system import checked_matrix

_MATLAB_NAMES = {"x0": "X0", "reference": "X"}
_SECONDS_BETWEEN_UPDATES = 0.1


def solve_files(
    sources: Mapping[str, str | None],
    output: Path,
    settings: SolveSettings,
    overwrite: bool,
    progress: Progress,
) -> Solution:
    """``sources`` names the files for ``A``, ``B``, ``C``, and perhaps ``x0`` and ``reference``."""
    check_matrix_destination(output, overwrite)
    check_matrix_sources(output, sources)
    matrices = {}
    for name, source in sources.items():
        if source is not None:
            with naming(source):
                matrix = read_matrix(source, _MATLAB_NAMES.get(name, name))
                matrices[name] = checked_matrix(name, matrix)[0]
    is_complex = any(matrix.dtype.kind == "c" for matrix in matrices.values())
    check_matrix_destination(output, overwrite, is_complex)
    done = shown_at = 0.0
    try:
        for step in solve_steps(**matrices, **vars(settings)):
            if step.seconds - shown_at >= _SECONDS_BETWEEN_UPDATES:
                done, shown_at = max(done, _fraction(step, settings)), step.seconds
                progress(done, f"Step {step.iterations}, residual {step.residual:.1e}")
    except MemoryError:
        columns = matrices["B"].shape[0] if "B" in matrices else matrices["C"].shape[-1]
        shape = f"{matrices['A'].shape[1]}×{columns}"
        raise UserError(f"there is not enough memory: X ({shape}) and C are held dense") from None
    write_matrix(output, step.x, overwrite)
    return step


def _fraction(step: Solution, settings: SolveSettings) -> float:
    """How near the first limit is. Convergence is linear, so digits gained measure it."""
    shares = [step.iterations / max(settings.max_iter, 1)]
    if settings.max_seconds:
        shares.append(step.seconds / settings.max_seconds)
    tol = tolerance(settings, step.x.dtype, step.error is not None)
    measure = step.residual if step.error is None else step.error
    if 0 < tol < measure < 1:
        shares.append(math.log(measure) / math.log(tol))
    return min(max(shares), 1.0)
