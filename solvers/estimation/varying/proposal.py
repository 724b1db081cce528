"""Proposing a blur that varies, refining it, and scoring it on patches all over the frame."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from itertools import product

import numpy as np

from solvers.blur.kernels import Kernel, point
from solvers.estimation.scene.pyramid import Scene
from solvers.estimation.score.evidence import converged
from solvers.estimation.varying.candidates import CameraPath, DiscField, Varying
from solvers.estimation.varying.cepstra import Cepstra
from solvers.estimation.varying.lattice import Lattice
from solvers.estimation.varying.path import fitted, straight
from solvers.estimation.work import checkpoint
from solvers.imaging.scales import reduced_kernel

_VOTERS = 64, 144, 0.6  # a patch's side, how many, and how far apart
_JUDGES = 72, 16
_FITTED = 64, 25
_LEAST_PATCHES_ACROSS = 2
_ROUNDS = 5
_PLAIN = 4.5  # standard deviations: most scenes with no such blur stay below it
_AS_PLAIN = 1.5
_LEAST_VARIATION = 0.2  # pixels of the scale
# In nats a pixel.
_WORTH_FITTING = 0.08
_BEND = 0.035  # a straight path gains up to 0.025 from being free to bend


@dataclass(frozen=True)
class Proposal:
    candidate: Varying
    vote: float
    lattice: Lattice
    gains: np.ndarray
    """Each patch's evidence, over that with no blur."""
    plain: np.ndarray
    """The evidence with no blur."""

    @property
    def gain(self) -> float:
        return float(self.gains.mean())

    @property
    def places(self) -> np.ndarray:
        return self.lattice.places * self.lattice.scale

    def instead(self, candidate: Varying) -> "Proposal":
        kernels = partial(candidate.kernel, scale=self.lattice.scale)
        gains = _evidence(self.lattice, kernels) - self.plain
        return replace(self, candidate=candidate, gains=gains)

    def lead_over(self, kernel: Kernel) -> np.ndarray:
        """Returns how far this proposal leads a uniform kernel, patch by patch."""
        taps = reduced_kernel(kernel, round(self.lattice.scale))
        return self.gains + self.plain - _evidence(self.lattice, lambda _: taps)


def proposed(scene: Scene) -> Proposal | None:
    """Returns the best blur that varies, refined, or None if none has a case."""
    votes = _votes(scene)
    if not votes:
        return None
    # The finest scale at which the votes are about as plain is the most exact.
    loudest = max(vote for vote, _, _ in votes)
    close = [each for each in votes if each[0] > loudest / _AS_PLAIN]
    vote, candidate, scale = min(close, key=lambda each: (each[2], -each[0]))
    lattice = Lattice.of(scene, scale, *_JUDGES)
    if candidate.variation(lattice.places * scale) < _LEAST_VARIATION * scale:
        return None
    sharp = _evidence(lattice, lambda _: point())
    best = Proposal(candidate, vote, lattice, sharp, sharp).instead(candidate)
    if best.gain < _WORTH_FITTING:
        return None
    if isinstance(best.candidate, DiscField):
        return _refined_discs(best, best.candidate)
    return _refined_path(scene, best, best.candidate)


def _votes(scene: Scene) -> list[tuple[float, Varying, int]]:
    """Returns the plain votes, each with its candidate and its scale."""
    votes: list[tuple[float, Varying, int]] = []
    unit = math.hypot(*scene.shape) / 2
    for scale in scene.scales:
        if min(scene.shape_at(scale)) < _LEAST_PATCHES_ACROSS * _VOTERS[0]:
            continue
        lattice = Lattice.of(scene, scale, *_VOTERS)
        checkpoint()
        cepstra = Cepstra(lattice)
        vote, sweep = cepstra.streaks()
        votes.append((vote, CameraPath(straight(sweep * [scale, scale, 1, 1, 1, 1])), scale))
        checkpoint()
        for is_tilt in (True, False):
            vote, amounts = cepstra.discs(DiscField.terms(lattice.places * scale / unit, is_tilt))
            votes.append((vote, DiscField(amounts * scale, unit), scale))
            checkpoint()
    return [each for each in votes if each[0] > _PLAIN]


def _refined_path(scene: Scene, start: Proposal, path: CameraPath) -> Proposal:
    lattice = Lattice.of(scene, start.lattice.scale, *_FITTED)
    bent = fitted(path.poses, lattice, 4, 10)
    if start.instead(CameraPath(bent)).gain > start.gain + _BEND:
        return start.instead(CameraPath(fitted(bent, lattice, 5, 12)))
    return start  # the zeros measure a straight path more exactly than the evidence does


def _refined_discs(best: Proposal, discs: DiscField) -> Proposal:
    ways = best.lattice.scale * np.eye(len(discs.amounts))
    for stride, way in product((0.3, 0.12), ways):
        for step in (stride * way, -stride * way):
            tried = best.instead(moved := DiscField(discs.amounts + step, discs.unit))
            if tried.gain > best.gain:
                best, discs = tried, moved
                break
    return best


def _evidence(lattice: Lattice, kernel_at: Callable[[np.ndarray], Kernel]) -> np.ndarray:
    each = []
    for patch, place in zip(lattice.patches, lattice.places * lattice.scale, strict=True):
        each.append(converged(patch[None], kernel_at(place), _ROUNDS).evidence())
    return np.array(each)
