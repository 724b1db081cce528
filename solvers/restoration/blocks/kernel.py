"""The blur of one block by any kernel, and the projection onto its equations.

It works on a stack of planes, each a problem of its own.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from solvers.blur.convolution import Floats, ValidConvolution


@dataclass(frozen=True)
class Damping:
    """λ, and how closely a projection that has to be iterated is worked out."""

    lam: float
    tolerance: float
    """The error that may be left in X, a pixel."""
    iterations: int = 40
    chroma_iterations: int | None = None
    """A lower limit for chroma, in which a photograph has little detail."""


class KernelBlock(ValidConvolution):
    @cached_property
    def norm_squared(self) -> float:
        """An upper bound on σ²_max(H)."""
        return float(self.power.max())

    def project(
        self, R: Floats, weights: np.ndarray | None, damping: Damping
    ) -> tuple[Floats, Floats]:
        """Gives ``HᵀW`` and ``(λ/w) W``, with ``W = (H Hᵀ + λ/w)⁻¹ R`` found by conjugate
        gradients.

        The preconditioner is exact but for the weights and the block's rim, which is all that
        needs iterating. Each step brings X closer to the projection, so stopping early is safe.
        """
        lam = np.float32(damping.lam)
        gram = self.power + lam
        inverse = 1 / gram
        count, rows, columns = R.shape
        # The vectors span the whole grid, zero outside the equations, to spare padding each time.
        residual, direction, W = np.zeros((3, count, *self.grid), np.float32)
        w = np.zeros((1 if weights is None else count, *self.grid), np.float32)
        w[:, :rows, :columns] = 1 if weights is None else weights
        is_graded = weights is not None and weights.dtype != bool
        used, extra, shrink = w, None, None
        if is_graded:
            used, typical = (w > 0).astype(np.float32), self.power.mean()
            extra = np.divide(lam * (1 - w), w, out=np.zeros_like(w), where=w > 0)
            shrink = np.sqrt((typical + lam) / (typical + lam + extra))
        np.multiply(R, used[:, :rows, :columns], out=residual[:, :rows, :columns])

        previous = np.full((count, 1, 1), np.inf, np.float32)
        for step in range(damping.iterations):
            if shrink is None:
                towards = self._filtered(residual, inverse)
            else:
                towards = self._filtered(residual * shrink, inverse) * shrink
            energy = inner(residual, towards)
            goes_on = energy > (damping.tolerance**2 * rows * columns if step else 1e-30)
            if not goes_on.any():
                break
            towards *= used
            direction *= energy / previous
            direction += towards
            pushed = self._filtered(direction, gram)
            if extra is not None:
                pushed += extra * direction
            length = goes_on * energy / np.where(goes_on, inner(direction, pushed), 1)
            W += np.multiply(direction, length, out=towards)
            pushed *= used
            pushed *= length
            residual -= pushed
            previous = np.where(goes_on, energy, np.float32(np.inf))
        slack = W * (lam if extra is None else lam + extra)
        return self.adjoint(W), slack[:, :rows, :columns]

    def _filtered(self, values: Floats, factor: Floats) -> Floats:
        spectrum = self.spectrum(values)
        spectrum *= factor
        return self.values(spectrum, self.grid)


def inner(first: Floats, second: Floats) -> Floats:
    """Gives the inner product of each pair of planes."""
    return np.vecdot(first, second).sum(axis=1)[:, None, None]
