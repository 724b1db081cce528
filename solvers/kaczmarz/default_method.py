"""The method for a solve that names no method."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from solvers.kaczmarz.blocks import large_block_size
from solvers.kaczmarz.matrices import Matrix, adjoint_of, energy, reciprocal, row_energies
from solvers.kaczmarz.settings import SolveSettings

_LEAST_LARGE_SIDE = 4096
_MOST_COUPLING = 0.25
"""This is twice the coupling of τ random rows of length p, which is τ / p, at τ = p / 8."""
_SAMPLED_BLOCKS = 5
_PROBES = 4


def with_method(settings: SolveSettings, A: Matrix) -> SolveSettings:
    """Chooses GRBK, unless factoring the blocks would gain nothing, or would do harm."""
    if settings.method is not None:
        return settings
    is_free = settings.block_size is None and not settings.damping and settings.quantile == 1
    is_large = sparse.issparse(A) and min(A.shape) >= _LEAST_LARGE_SIDE
    if is_free and is_large and _rows_are_nearly_orthogonal(A):
        return replace(settings, method="grabk-p")
    # A projection fits the noise in its first step, which leaves nothing to stop before.
    stops_early = settings.noise and not (settings.damping or settings.extended)
    return replace(settings, method="grabk-a" if stops_early else "grbk")


def _rows_are_nearly_orthogonal(A: Matrix) -> bool:
    tau = large_block_size(A)
    starts = np.linspace(0, A.shape[0] - tau, _SAMPLED_BLOCKS).astype(int)
    return all(_coupling(A[start : start + tau]) <= _MOST_COUPLING for start in starts)


def _coupling(rows: Matrix) -> float:
    """Estimates the sum of a row's squared cosines with the other rows, on average."""
    scale = reciprocal(np.sqrt(row_energies(rows)))[:, None]
    probes = np.random.default_rng(0).standard_normal((len(scale), _PROBES)) * (scale > 0)
    off_diagonal = scale * (rows @ (adjoint_of(rows) @ (scale * probes))) - probes
    return energy(off_diagonal) / (energy(probes) or 1)
