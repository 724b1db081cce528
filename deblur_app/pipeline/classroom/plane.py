"""The geometry of a problem with two unknowns, for the window and for the sheet."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from deblur_app.pipeline.classroom.problem import ImagingProblem
from deblur_app.pipeline.classroom.trials import Trial, trial_steps

Box = NDArray[np.float64]
"""The lower left and the upper right corner of a part of the plane."""

_MOST_CORNERS = 300
_LEAST_VIEW = np.array([[-0.05, -0.08], [1.1, 0.6]])
_LARGEST_COORDINATE = 3
_PRINTED_ERROR = 0.001
_UNMOVED = 1e-9
_CORNERS_IN_CLOSE_UP = 6
_LEAST_MAGNIFICATION = 4


def path_of(problem: ImagingProblem, trial: Trial) -> NDArray[np.float64]:
    """Returns the start, and the points where the first steps land."""
    corners = [trial.start(problem).ravel()]
    for step in trial_steps(problem, trial.for_steps(_MOST_CORNERS)):
        corners.append(step.planes().ravel())
    return np.array(corners)


def lines_of(problem: ImagingProblem, trial: Trial) -> NDArray[np.float64]:
    """Returns (a, b, c) for each equation ``a x₁ + b x₂ = c``."""
    A, B, C, _ = trial.system(problem)
    return np.column_stack([A[0, 0] * B.T.toarray(), C.ravel()])


def equations(lines: NDArray) -> list[str]:
    """Prints the equations with enough digits for a student's solution to be the right one."""

    def crossing(lines: NDArray) -> NDArray:
        return np.linalg.lstsq(lines[:, :2], lines[:, 2])[0]

    for digits in range(3, 17):
        texts = [[f"{value:.{digits}g}" for value in line] for line in lines]
        if abs(crossing(np.array(texts, float)) - crossing(lines)).max() < _PRINTED_ERROR:
            break
    return [f"{a} x₁ + {b} x₂ = {c}" for a, b, c in texts]


def segment(line: NDArray, box: Box) -> NDArray:
    """Returns two points of a line, far enough apart for it to cross the whole box."""
    normal, middle = line[:2] / np.hypot(*line[:2]), box.mean(axis=0)
    foot = middle + normal * (line[2] / np.hypot(*line[:2]) - normal @ middle)
    along = np.array([-normal[1], normal[0]]) * 10 * np.ptp(box, axis=0).max()
    return np.array([foot - along, foot + along])


def whole_view(paths: Iterable[NDArray]) -> Box:
    corners = np.concatenate([_LEAST_VIEW, *paths]).clip(-_LARGEST_COORDINATE, _LARGEST_COORDINATE)
    return np.array([corners.min(axis=0), corners.max(axis=0)])


def moves(path: NDArray) -> list[int]:
    """Returns the start and the steps that went somewhere."""
    return [0, *(1 + np.flatnonzero(abs(np.diff(path, axis=0)).max(axis=1) > _UNMOVED)).tolist()]


def close_up(path: NDArray, view: Box) -> Box | None:
    """Returns a square round the path's last moves, if they are too small to see in the view."""
    last = path[moves(path)[-_CORNERS_IN_CLOSE_UP:]]
    side = 1.5 * np.ptp(last, axis=0).max()
    if len(last) < 3 or side * _LEAST_MAGNIFICATION > np.ptp(view, axis=0).max():
        return None
    return (last.min(axis=0) + last.max(axis=0)) / 2 + np.array([[-side], [side]]) / 2


def numbered(path: NDArray, gap: float, box: Box) -> list[int]:
    """Returns the steps in the box whose numbers have room, when each needs ``gap``."""
    chosen: list[int] = []
    for step in moves(path):
        is_inside = ((box[0] <= path[step]) & (path[step] <= box[1])).all()
        if is_inside and all(np.hypot(*(path[step] - path[other])) > gap for other in chosen):
            chosen.append(step)
    return chosen
