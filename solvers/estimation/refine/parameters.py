"""Refining the few parameters of a named blur, against the zeros of the spectrum."""

import math
from collections.abc import Callable

import numpy as np

from solvers.estimation.candidates import ParametricKernel
from solvers.estimation.score.spectrum import Periodogram
from solvers.estimation.work import checkpoint

_TRIALS = 40  # for each parameter


def fit_to_spectrum(spectrum: Periodogram, shape: ParametricKernel) -> ParametricKernel:
    """Returns the nearby blur of the same family that fits the spectrum best."""
    scale = spectrum.scale
    return _descend(shape, lambda s: spectrum.misfit(s.kernel(scale)), scale / 2, scale / 16)


def _descend(
    shape: ParametricKernel,
    cost: Callable[[ParametricKernel], float],
    step: float,
    precision: float,
) -> ParametricKernel:
    """Runs a compass search round ``shape``, halving the step down to ``precision``."""
    known: dict[tuple[float, ...], float] = {}

    def at(point: np.ndarray) -> float:
        key = tuple(np.round(point, 6).tolist())
        if key not in known:
            trial = ParametricKernel(shape.kind, key)
            known[key] = cost(trial) if 0.5 <= trial.extent <= 1.5 * shape.extent + 2 else math.inf
        return known[key]

    point = np.array(shape.lengths)
    moves = np.array([[1, 1], [0, 2]]) if shape.kind == "toeplitz" else np.eye(len(point))
    while step >= precision and len(known) < _TRIALS * max(len(point), 2):
        start = point
        for move in moves:
            point = min(point, point + step * move, point - step * move, key=at)
            checkpoint()
        if point is start:
            step /= 2
    return ParametricKernel(shape.kind, tuple(point.tolist()))
