"""Fitting one smooth path of poses to the whole frame, by climbing the evidence of every patch.

The steps are those of ``refine.taps``, but each patch's kernel is made by the same poses, and they
lie on a polynomial in time. So a patch with little detail gets its kernel from the others.
"""

import numpy as np
from scipy import fft

from solvers.blur.poses import Poses, moves
from solvers.estimation.fourier import response
from solvers.estimation.refine.taps import derivatives
from solvers.estimation.scene.planes import Floats
from solvers.estimation.score.evidence import Posterior
from solvers.estimation.varying.lattice import Lattice
from solvers.estimation.work import checkpoint

_POSES = 96
_WARMING, _DESCENT = 3, 16
_LEAST_NOISE = 0.007
_SOFTNESS = 0.4  # pixels: a sharp photograph's own, which is not to go into the path
_CAUTION = 1.2
_STRIDE = 0.3  # pixels
_NOT_ROLL = 0.4  # how readily a pose zooms or shears, beside rolling
_ROLL = np.array([0, -1, 1, 0]) / 2**0.5


def straight(sweep: np.ndarray) -> Poses:
    """Returns the poses of an even movement through ``sweep``, which is t and A end to end."""
    times = (np.arange(_POSES) + 0.5) / _POSES - 0.5
    return np.column_stack([np.full(_POSES, 1 / _POSES), np.outer(times, sweep)])


def at_scale(poses: Poses, scale: float) -> Poses:
    return poses / [1, scale, scale, 1, 1, 1, 1]


def fitted(poses: Poses, lattice: Lattice, degree: int, steps: int) -> Poses:
    """The mean pose stays at rest, since the picture cannot tell what it was."""
    poses, places = at_scale(poses, lattice.scale), lattice.places
    reach = min(1.15 * np.abs(moves(poses, places)).max() + 3, lattice.patches.shape[1] / 2 - 1)
    side = 2 * int(reach) + 1
    terms = np.polynomial.legendre.legvander(np.linspace(-1, 1, len(poses)), degree)
    basis = np.linalg.qr(terms)[0][:, 1:]
    beliefs = [Posterior(patch[None], (side, side), _LEAST_NOISE) for patch in lattice.patches]
    grid, lags = beliefs[0].grid, (2 * side - 1,) * 2
    softness = np.exp(-0.5 * _SOFTNESS**2 * grid.roughness)
    small = (fft.next_fast_len(lags[0], real=True),) * 2
    for step in range(-_WARMING, steps):
        slopes, curvatures = [], []
        for belief, kernel in zip(beliefs, _Splat(poses, places, side).kernels, strict=True):
            belief.update(K := response(kernel, grid.shape) * softness)
            if step >= 0:
                slope, information = derivatives(belief, K)
                slopes.append(grid.taps(slope, kernel.shape))
                curvatures.append(response(grid.taps(_CAUTION * information, lags), small).real)
        checkpoint()
        if step >= 0:
            poses = _descended(poses, places, basis, np.array(slopes), np.array(curvatures))
            checkpoint()
    return at_scale(poses, 1 / lattice.scale)


def _descended(
    poses: Poses, places: np.ndarray, basis: np.ndarray, slopes: Floats, curvatures: Floats
) -> Poses:
    """Takes Adam's steps on each patch's quadratic. ``curvatures`` is its Hessian's spectrum."""
    side, grid = slopes.shape[1], (curvatures.shape[1],) * 2
    poses, start = poses.copy(), _Splat(poses, places, side).kernels
    radius = max(np.sqrt(np.mean(places**2)), 1)
    momentum, energy = np.zeros((len(poses), 6)), 0.0
    for step in range(_DESCENT):
        splat = _Splat(poses, places, side)
        bend = fft.irfft2(fft.rfft2(splat.kernels - start, grid) * curvatures, grid)
        pull = splat.gradient(slopes + bend[:, :side, :side])
        turning = np.einsum("pni,pj->nij", pull, places / radius).reshape(-1, 4)
        roll = np.outer(turning @ _ROLL, _ROLL)
        slope = basis @ (basis.T @ np.hstack([pull.sum(0), roll + _NOT_ROLL * (turning - roll)]))
        momentum += 0.4 * (slope - momentum)
        energy += (np.sum(slope**2) / len(poses) - energy) / min(step + 1, 8)
        change = _STRIDE * (1 - step / _DESCENT) * momentum / np.sqrt(energy + 1e-30)
        poses[:, 1:] -= change / [1, 1, *[radius] * 4]
    return poses


class _Splat:
    """Each pose's light falls on the four taps round where it moves each place to."""

    def __init__(self, poses: Poses, places: np.ndarray, side: int) -> None:
        at = (moves(poses, places) + side // 2).clip(0, side - 1.001)
        corner = at.astype(np.intp)
        self._down, self._right = down, right = np.moveaxis(at - corner, 2, 0)
        first = (np.arange(len(places))[:, None] * side + corner[..., 0]) * side + corner[..., 1]
        self._taps = first + np.array([0, 1, side, side + 1])[:, None, None]
        shares = np.array([1 - down, down])[:, None] * [1 - right, right] * poses[:, 0]
        light = np.bincount(self._taps.ravel(), shares.ravel(), len(places) * side**2)
        self.kernels = light.reshape(-1, side, side).astype(np.float32)

    def gradient(self, values: Floats) -> np.ndarray:
        """Returns the gradient of each place's picture, where each pose lies in it."""
        a, b, c, d = values.ravel()[self._taps]
        twist = d - c - b + a
        return np.stack([c - a + self._right * twist, b - a + self._down * twist], axis=2)
