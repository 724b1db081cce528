"""Votes from every patch for one smoothly varying streak or disc.

A streak's spectrum has evenly spaced zeros, which put a dip in the cepstrum at the streak's own
vector; a disc's put a ring at its diameter. One patch's dip is lost among the scene's, but those of
a whole lattice line up.
"""

from collections.abc import Callable
from itertools import product

import numpy as np
from scipy import fft, ndimage

from solvers.estimation.scene.planes import Floats
from solvers.estimation.varying.lattice import Lattice

_SHORTEST = 2.5  # pixels: nearer lags hold the scene's own falloff
_MOST_VOTE = 5.0  # standard deviations: a patch that repeats must not outvote the rest
_FASTEST = np.radians(6)
_FREEDOM = 1.08  # of the vote: three more parameters gain a little by chance
_RING_STEP = 0.5
_ROLL, _ZOOM = np.array([[0, -1], [1, 0]]), np.eye(2)


class Cepstra:
    def __init__(self, lattice: Lattice) -> None:
        side = lattice.patches.shape[1]
        self._places, self._reach = lattice.places, 3 * side // 8
        self._radius = max(float(np.hypot(*lattice.places.T).max()), 1)
        taper = np.sin(np.pi * (np.arange(side - 1) + 0.5) / (side - 1)).astype(np.float32)
        slopes = np.diff(lattice.patches, axis=1)[:, :, 1:], np.diff(lattice.patches)[:, 1:]
        power = sum(
            np.abs(fft.rfft2(s * np.outer(taper, taper), (side, side))) ** 2 for s in slopes
        )
        power = np.log(power + 0.05 * np.mean(power, axis=(1, 2), keepdims=True) + 1e-20)
        lags = np.arange(-self._reach, self._reach + 1)
        dips = -fft.irfft2(power, (side, side))[:, lags[:, None], lags]
        self._distance = distance = np.hypot(lags[:, None], lags)
        dips *= distance >= _SHORTEST
        # The scene's own cepstrum fades with the lag.
        rings = distance.round().astype(int)
        usual = np.sqrt(ndimage.mean(np.mean(dips**2, axis=0), rings, np.arange(rings.max() + 1)))
        self._dips = (dips / (usual[rings] + usual.mean() + 1e-9) * 2).clip(-_MOST_VOTE, _MOST_VOTE)

    def streaks(self) -> tuple[float, np.ndarray]:
        """The vote, in standard deviations, and the sweep from end to end: t, and A by rows."""
        count = int(min(_FASTEST * self._radius, 2 * self._reach))
        rates = np.arange(count + 1) / self._radius
        tried = [self._best_shift(rate * way) for way, rate in product((_ROLL, _ZOOM), rates)]
        units = np.diag([1, 1, *[1 / self._radius] * 4])
        turns = np.array([[0, 0, *way.ravel()] for way in (_ROLL, _ZOOM)]) / self._radius
        start = max(tried, key=lambda each: each[0])[1]
        plain = _climbed(self._streak_vote, start, [*units[:2], turns[int(start[2] != 0)]])
        free = _climbed(self._streak_vote, plain[1], [*turns, *units])
        return free if free[0] > _FREEDOM * plain[0] else plain

    def discs(self, terms: np.ndarray) -> tuple[float, np.ndarray]:
        """The vote, and the radius as a constant plus so much of each of the patches' ``terms``."""
        diameters = np.arange(0, self._reach, _RING_STEP)
        rings = np.maximum(1 - np.abs(self._distance.ravel() - diameters[:, None]), 0)
        rings /= np.sqrt(2 * np.sum(rings**2, axis=1, keepdims=True))
        votes = (self._dips.reshape(len(terms), -1) @ rings.T).clip(-_MOST_VOTE, 2 * _MOST_VOTE)
        terms = np.column_stack([np.ones(len(terms)), terms])

        def vote(amounts: np.ndarray) -> np.ndarray:
            at = (2 * np.abs(amounts @ terms.T) / _RING_STEP).round().astype(int)
            each = votes[np.arange(len(terms)), np.minimum(at, len(diameters) - 1)]
            return np.sum(each * (at < len(diameters)), axis=-1) / len(terms) ** 0.5

        changes = np.arange(-self._reach // 4, self._reach // 4 + 1, 0.5)
        axes = np.meshgrid(diameters[3:] / 2, *[changes] * (terms.shape[1] - 1))
        tried = np.stack(axes, axis=-1).reshape(-1, terms.shape[1])
        return _climbed(vote, tried[vote(tried).argmax()], list(np.eye(terms.shape[1]) / 2))

    def _best_shift(self, A: np.ndarray) -> tuple[float, np.ndarray]:
        side = self._dips.shape[1]
        offsets = (self._places @ A.T).round().astype(int)
        far = int(np.abs(offsets).max())
        total = np.zeros((side + 2 * far, side + 2 * far), np.float32)
        for dips, (top, left) in zip(self._dips, (far - offsets).tolist(), strict=True):
            total[top : top + side, left : left + side] += dips
        shift = np.subtract(np.unravel_index(total.argmax(), total.shape), far + self._reach)
        return float(total.max()), np.array([*shift, *A.ravel()], float)

    def _streak_vote(self, sweep: np.ndarray) -> Floats:
        at = sweep[:2] + self._places @ sweep[2:].reshape(2, 2).T + self._reach
        votes = ndimage.map_coordinates(self._dips, [np.arange(len(at)), *at.T], order=1)
        return votes.sum() / len(at) ** 0.5


def _climbed(
    vote: Callable[[np.ndarray], np.ndarray], start: np.ndarray, ways: list[np.ndarray]
) -> tuple[float, np.ndarray]:
    best = float(vote(start))
    for stride in (1, 1, 0.5, 0.5, 0.25, 0.25, 0.1):
        for way, sign in product(ways, (stride, -stride)):
            if (tried := float(vote(start + sign * way))) > best:
                best, start = tried, start + sign * way
    return best, start
