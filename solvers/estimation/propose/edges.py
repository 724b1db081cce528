"""Camera shake from strong edges: a kernel grown from a few pixels as the image gets finer."""

import numpy as np

from solvers.blur.kernels import gaussian
from solvers.estimation.candidates import Candidate, FreeFormKernel
from solvers.estimation.refine.steps import fit_to_edges, sharpen
from solvers.estimation.scene.pyramid import Scene
from solvers.estimation.score.scorer import Scorer

_SIDES = (5, 7, 9, 13, 19, 27)  # of the kernel, on levels √2 apart
_ALTERNATIONS = 8  # a level
_TRACING_COSTS = 6e-3, 1.5e-3  # of an edge, first and last
_TRACING_SUM = 1.06


def propose(scorer: Scorer, widest: float) -> list[Candidate]:
    return [*trace(scorer.scene, scorer.scale, widest, on_ink=False)]


def propose_longer(scorer: Scorer, widest: float) -> list[Candidate]:
    """Starts half an octave coarser. A long shake is found only in a frame that just holds it."""
    scene, scale = scorer.scene, scorer.scale
    if scale == 1 or 2 * scale not in scene.scales:
        return []
    return [sharpen(scene, shake, scale) for shake in trace(scene, scale * 2**0.5, widest, False)]


def trace(scene: Scene, scale: float, widest: float, on_ink: bool) -> list[FreeFormKernel]:
    """Returns the shake that best fits the scene, up to ``widest`` and 27 reduced pixels across."""
    sides = [side for side in _SIDES if side * scale <= min(widest, min(scene.shape) / 2.5)]
    if not sides:
        return []
    costs = np.geomspace(*_TRACING_COSTS, len(sides) * _ALTERNATIONS)
    shake = FreeFormKernel(gaussian(0.8), scale * 2 ** ((len(sides) - 1) / 2))
    for level, side in enumerate(sides):
        at = scale * 2 ** ((len(sides) - 1 - level) / 2)
        patches = scene.patches(at, min(256, 128 + 8 * side))
        part = costs[level * _ALTERNATIONS :][:_ALTERNATIONS]
        taps = fit_to_edges(patches, shake.framed(at, side), part, _TRACING_SUM, on_ink)
        shake = FreeFormKernel(taps, at, on_ink)
    return [shake]
