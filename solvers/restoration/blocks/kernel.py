"""The blur of one block by any kernel, and the projection onto its equations.

It works on a stack of planes, each a problem of its own.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from solvers.blur.convolution import Floats, ValidConvolution
from solvers.restoration.blocks.margins import Margins

_WIDEST_MARGIN = 64  # Beyond it, factorising costs more than conjugate gradients do.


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
    _latest: tuple[float, Margins] | None = None

    @cached_property
    def norm_squared(self) -> float:
        """An upper bound on σ²_max(H)."""
        return float(self.power.max())

    def project(
        self, R: Floats, weights: np.ndarray | None, damping: Damping
    ) -> tuple[Floats, Floats]:
        """Gives ``HᵀW`` and ``(λ/w) W``, with ``W = (H Hᵀ + λ/w)⁻¹ R``."""
        if max(np.subtract(self.scene_shape, self.image_shape)) > _WIDEST_MARGIN:
            return self._by_conjugate_gradients(R, weights, damping)
        if weights is None or (is_whole := (weights == 1).all(axis=(1, 2))).all():
            return self._by_margins(R, damping)
        rest = self._by_conjugate_gradients(R[~is_whole], weights[~is_whole], damping)
        if not is_whole.any():
            return rest
        return interleaved(is_whole, self._by_margins(R[is_whole], damping), rest)

    def _by_margins(self, R: Floats, damping: Damping) -> tuple[Floats, Floats]:
        least_step = (damping.tolerance / 2) ** 2 * R[0].size
        W = self._margins(damping.lam).multipliers(self.spectrum(R), damping.iterations, least_step)
        change = self.values(W * self.adjoint_response, self.scene_shape)
        return change, np.float32(damping.lam) * self.values(W, self.image_shape)

    def _margins(self, lam: float) -> Margins:
        """Keeps the factorisation for the latest λ, which all the blocks of a sweep share."""
        if (latest := self._latest) is None or latest[0] != lam:
            inverse = 1 / (self.power + np.float32(lam))
            self._latest = latest = lam, Margins(inverse, self.grid, self.image_shape)
        return latest[1]

    def _by_conjugate_gradients(
        self, R: Floats, weights: np.ndarray | None, damping: Damping
    ) -> tuple[Floats, Floats]:
        """The preconditioner is exact but for the weights and the block's rim.

        Each step brings X closer to the projection, so stopping early is safe.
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


def interleaved(
    is_first: np.ndarray, first: tuple[Floats, Floats], second: tuple[Floats, Floats]
) -> tuple[Floats, Floats]:
    """Joins the steps that were taken on two parts of a stack of planes."""
    change, slack = (np.empty((len(is_first), *part.shape[1:]), np.float32) for part in first)
    change[is_first], slack[is_first] = first
    change[~is_first], slack[~is_first] = second
    return change, slack


def inner(first: Floats, second: Floats) -> Floats:
    """Gives the inner product of each pair of planes."""
    return np.vecdot(first, second).sum(axis=1)[:, None, None]
