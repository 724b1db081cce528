"""The paper's convergence factors: ``E ‖X_k − X*‖²_F ≤ ρᵏ ‖X_0 − X*‖²_F``."""

from typing import Any

import numpy as np

from solvers.kaczmarz.blocks import Partition, partitions
from solvers.kaczmarz.matrices import dense, in_double, rank_tolerance
from solvers.kaczmarz.settings import PAPER_METHODS, SolveSettings
from solvers.kaczmarz.system import checked_matrix, precision
from solvers.kaczmarz.weights import AveragingWeights, both_weights


def convergence_factor(A: Any, B: Any, **settings: Any) -> float:
    """Compute the paper's ρ for ``solve(A, B, C, **settings)`` on a consistent system.

    For GRBK, GRK, RK and GRABK with norm weights it is

        ρ = 1 − η (2 − η) · σ²_min(A) / (‖A‖²_F β²(A)) · σ²_min(B) / (‖B‖²_F β²(B)),

    where σ_min is the smallest singular value above zero. For other weights it is that of
    Theorem 2 (GRABK-c) or Theorem 3 (GRABK-a). It takes a dense SVD of A and of B.

    Examples
    --------
    >>> round(convergence_factor(np.eye(4), np.eye(4), method="grbk", block_size=2), 6)
    0.75
    """
    chosen = SolveSettings(**settings)
    if chosen.method == "rbcd" or chosen.sampling != "independent" or chosen.damping:
        raise ValueError("the paper gives no bound for rbcd, for sweeps or with damping")
    if chosen.method not in (None, *PAPER_METHODS) or chosen.extended or chosen.bounds is not None:
        raise ValueError("the paper gives no bound for methods that are not its own")
    A, B = checked_matrix("A", A)[0], checked_matrix("B", B)[0]
    eps, eta = precision(A, B), chosen.relaxation
    sides = partitions(A, B, eps, chosen)
    gain = eta * (2 - eta)
    for side, weights in zip(sides, both_weights(*sides, chosen), strict=True):
        if not weights.used.any():
            return 1.0
        gain *= _smallest_singular_value(side, eps) ** 2 * _block_factor(side, weights, chosen)
    return max(1 - gain, 0.0)


def _block_factor(side: Partition, weights: AveragingWeights, settings: SolveSettings) -> float:
    constant = settings.method == "grabk-c"
    total = float(side.energies.sum())
    if settings.has_norm_weights and not (constant and settings.step_size == "theorem"):
        return 1 / (total * side.largest_squared_norm(weights.u_hat))  # 1 / (‖A‖²_F β²)
    u_min, u_max = weights.extremes
    phi_or_psi = (u_min / u_max) ** (2 if constant else 1) / weights.gamma_squared()
    P = side.for_each_row(side.energies / total)
    sigma_min_D_squared = (P[weights.used] / side.row_energies[weights.used]).min()
    return phi_or_psi * float(sigma_min_D_squared)


def _smallest_singular_value(side: Partition, eps: float) -> float:
    sigma = np.linalg.svd(in_double(dense(side.matrix)), compute_uv=False)
    return float(sigma[sigma > sigma[0] * rank_tolerance(side.matrix, eps)][-1])
