"""Refining the few parameters of a named blur, against the zeros of the spectrum."""

import math
from collections.abc import Callable

import numpy as np

from solvers.estimation.candidates import Shape
from solvers.estimation.score.spectrum import Spectrum
from solvers.estimation.work import Work

_TRIALS = 40  # for each parameter


def fit_to_spectrum(spectrum: Spectrum, shape: Shape) -> Work[Shape]:
    """The nearby blur of the same family that fits the spectrum best."""
    scale = spectrum.scale
    return _descend(shape, lambda s: spectrum.misfit(s.kernel(scale)), scale / 2, scale / 16)


def _descend(
    shape: Shape, cost: Callable[[Shape], float], step: float, precision: float
) -> Work[Shape]:
    """A compass search round ``shape``, halving the step down to ``precision``."""
    known: dict[tuple[float, ...], float] = {}

    def at(point: np.ndarray) -> float:
        key = tuple(np.round(point, 6).tolist())
        if key not in known:
            trial = Shape(shape.kind, key)
            known[key] = cost(trial) if 0.5 <= trial.extent <= 1.5 * shape.extent + 2 else math.inf
        return known[key]

    point = np.array(shape.lengths)
    moves = np.array([[1, 1], [0, 2]]) if shape.kind == "toeplitz" else np.eye(len(point))
    while step >= precision and len(known) < _TRIALS * max(len(point), 2):
        start = point
        for move in moves:
            point = min(point, point + step * move, point - step * move, key=at)
            yield
        if point is start:
            step /= 2
    return Shape(shape.kind, tuple(point.tolist()))
