"""Homework: the problem's matrices for a student to solve, and the student's X to be scored."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from deblur_app.errors import UserError, naming, one_line
from deblur_app.files.reading import read_pictures
from deblur_app.pipeline.classroom.problem import ImagingProblem, as_image, as_planes, original_of
from deblur_app.pipeline.classroom.trials import StudentAnswer

KINDS = {"NumPy": (".npz",), "MATLAB": (".mat",)}
MATRIX_ENDINGS = (".npy", ".npz", ".mat", ".mtx", ".csv", ".tsv", ".txt")
_LARGEST_ENTRY = float(np.finfo(np.float32).max)


def write_homework(path: Path, problem: ImagingProblem) -> None:
    """Writes A, B, C and X just as the solvers get them, and the noise level in C's units."""
    from deblur_app.files.matrices import write_matrices  # it loads SciPy, which is slow

    matrices = {
        "A": problem.A.toarray(),
        "B": problem.B.toarray(),
        "C": as_image(problem.C),
        "X": as_image(problem.X),
        "noise": problem.damage.error * problem.gain,
    }
    write_matrices(path, matrices)


def read_answer(path: Path, problem: ImagingProblem) -> StudentAnswer:
    """Reads a matrix on the scale of the exported X, or a picture, whose white is taken as 1."""
    with naming(path):
        X, wanted = _read(path), as_image(problem.X).shape
        if X.dtype.kind not in "biuf":
            raise ValueError("X must hold real numbers")
        if problem.damage.two_pixels and X.size == problem.X.size:
            X = X.reshape(wanted)
        if X.ndim == 3 and len(wanted) == 2 and X.size and (X[..., :1] == X).all():
            X = X[..., 0]  # a grey picture that was saved in colour
        if X.shape != wanted:
            raise ValueError(f"X must be {_size(wanted)}, as the original is, not {_size(X.shape)}")
        if not (np.abs(X.astype(np.float64)) <= _LARGEST_ENTRY).all():
            raise ValueError("X contains NaN, infinity or numbers too large to show")
    return StudentAnswer(one_line(path.name), np.ascontiguousarray(as_planes(X), np.float32))


def scale_warning(answer: StudentAnswer, problem: ImagingProblem) -> str:
    """Points out the commonest slip. The answer is scored as it is."""
    if 128 < np.median(answer.planes) / (np.median(problem.X) or np.inf) < 512:
        return f"{answer.name} seems to run from 0 to 255, but the true X runs from 0 to 1."
    return ""


def _read(path: Path) -> NDArray:
    from deblur_app.files.matrices import MissingVariable, read_matrix
    from solvers.kaczmarz.matrices import dense

    if path.suffix.lower() not in MATRIX_ENDINGS:
        return original_of(read_pictures(path)[0]).pixels
    try:
        return dense(read_matrix(path, "X"))
    except MissingVariable as error:
        raise UserError(f"{path}: holds {error.names}; save your answer under the name X") from None


def _size(shape: tuple[int, ...]) -> str:
    return "×".join(map(str, shape)) or "one number"
