"""The light or star that the caller points at."""

import numpy as np

from solvers.estimation.candidates import Candidate, FreeFormKernel
from solvers.estimation.refine.taps import adjusted
from solvers.estimation.scene.lights import REACH, light_at, relief
from solvers.estimation.scene.pyramid import Scene
from solvers.estimation.score.scorer import Scorer

_AIM, _REDUCED_AIM = 5, 1.5  # by how much a click may miss: in pixels, and in those of a scale
_WIDEST = 0.4  # of the picture: what is wider is a group of lights
_SHARES = 0.12, 0.2, 0.3, 0.45, 0.6
_LEAST_CLARITY = 2
_WHOLE = 0.7  # of the greatest height at any scale: a scale that sees less sees only a part


def light_kernel_at(scene: Scene, point: tuple[int, int]) -> FreeFormKernel | None:
    """Returns the light near a pixel of the scene, at the finest scale that holds all of it."""
    found = []
    for scale in reversed(scene.scales):
        row, col = (at // scale for at in point)
        top, left = max(row - 2 * REACH, 0), max(col - 2 * REACH, 0)
        plane = scene.with_lights(scale)[top : row + 2 * REACH, left : col + 2 * REACH]
        heights = relief(plane)
        down, across = np.ogrid[top : top + plane.shape[0], left : left + plane.shape[1]]
        aim = max(_AIM / scale, _REDUCED_AIM)
        near = np.where(np.hypot(down - row, across - col) <= aim, heights, -np.inf)
        peak = divmod(int(near.argmax()), near.shape[1])
        cuts = filter(None, (light_at(plane, heights, peak, share) for share in _SHARES))
        fitting = (cut for cut in cuts if cut.extent * scale <= _WIDEST * min(scene.shape))
        if light := next((cut for cut in fitting if cut.clarity > _LEAST_CLARITY), None):
            found.append((heights[peak], FreeFormKernel(light.taps, scale)))
    greatest = max((height for height, _ in found), default=0)
    return next((shake for height, shake in found if height >= _WHOLE * greatest), None)


def propose(light: FreeFormKernel, scorer: Scorer, widest: float) -> list[Candidate]:
    """Returns the light as it is, and refined if it is large enough to show at this scale."""
    if scorer.scale > 1 and light.extent < 8 * scorer.scale:
        return [light]
    return [light, adjusted(scorer.scene, light, scorer.scale)]
