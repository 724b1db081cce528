"""Patches from all over the frame, each small enough to have one kernel."""

import math
from dataclasses import dataclass
from itertools import product

import numpy as np

from solvers.estimation.scene.planes import Floats, resampled
from solvers.estimation.scene.pyramid import Scene

_LEAST_ACROSS = 3
_TRIES = 3  # places each way in a zone that is wider than its patch


@dataclass(frozen=True)
class Lattice:
    patches: Floats
    places: np.ndarray
    """Where each patch's detail lies from the middle of the scene, in pixels of the scale."""
    scale: float

    @classmethod
    def of(cls, scene: Scene, scale: float, side: int, most: int, apart: float = 1) -> "Lattice":
        """Cuts about ``most`` zones, and takes from each the patch that is richest in edges.

        They are at least ``apart`` times their side apart.
        """
        level = 2 ** min(int(math.log2(scale) + 1e-9), int(math.log2(min(scene.shape) / 8)))
        plane, shape = scene.plane(level), scene.shape_at(scale)
        side = min(side, *shape)
        zone = max(apart * side, math.sqrt(math.prod(shape) / most))
        patches, places = [], []
        for tops, lefts in product(*(_starts(length, side, zone) for length in shape)):

            def richness(corner: tuple[int, int]) -> float:
                top, left, length = (round(n * scale / level) for n in (*corner, side))
                return float(_edges(plane[top : top + length : 4, left : left + length : 4]).sum())

            corner = max(product(tops, lefts), key=richness)
            patch = resampled(plane, scale / level, corner, (side, side))
            edges = _edges(patch[::2, ::2]) + 1e-12
            middle = [
                np.average(2 * np.arange(len(edges)) + 1, weights=edges.sum(a)) for a in (1, 0)
            ]
            patches.append(patch)
            places.append(np.add(corner, middle) + 0.5 - np.divide(scene.shape, 2 * scale))
        return cls(np.stack(patches), np.array(places), scale)


def _starts(length: int, side: int, zone: float) -> list[list[int]]:
    count = max(round(length / zone), _LEAST_ACROSS)
    slack = length / count - side
    if slack < side / 4:
        return [[at] for at in np.unique(np.linspace(0, length - side, count).astype(int)).tolist()]
    offsets = np.linspace(0, slack, _TRIES)
    return [(index * length / count + offsets).astype(int).tolist() for index in range(count)]


def _edges(patch: Floats) -> Floats:
    corner = patch[:-1, :-1]
    return np.hypot(patch[1:, :-1] - corner, patch[:-1, 1:] - corner) ** 1.5
