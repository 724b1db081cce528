"""Camera shake from small lights, each of which draws the kernel (Hu, Cho, Wang and Yang, 2014)."""

import math

import numpy as np
from scipy import ndimage
from scipy.signal import fftconvolve

from solvers.estimation.candidates import Candidate, Trail
from solvers.estimation.refine.taps import adjusted
from solvers.estimation.scene.lights import Light, light_at, relief
from solvers.estimation.scene.planes import Floats
from solvers.estimation.scene.pyramid import Scene
from solvers.estimation.score.scorer import Scorer
from solvers.estimation.work import Work

_MOST_PIXELS = 1_500_000
_PEAKS, _CLEAREST, _SCORED = 60, 10, 3
_SHARES = 0.2, 0.45
_EXTENTS = 9, 52  # reduced pixels
_LEAST_CLARITY = 4
_SLENDER, _PLAIN_CLARITY = 7, 10
_LEAST_SUPPORT = 1.5  # in lights of just the same shape, itself among them


def propose(scorer: Scorer, widest: float) -> Work[list[Candidate]]:
    """The light that explains the picture best, as it is and refined."""
    scene, scale = scorer.scene, scorer.scale
    scored = []
    for light in (yield from _shared(scene, scale, widest))[:_SCORED]:
        trail = Trail(light.taps, scale)
        scored.append(((yield from scorer.score(trail.kernel())), trail))
    if not scored:
        return []
    best = max(scored, key=lambda pair: pair[0])[1]
    return [best, (yield from adjusted(scene, best, scale))]


def plain_streak(scene: Scene) -> Work[Trail | None]:
    """A long, thin streak that several lights share: a sign of shake, whatever it scores."""
    for scale in reversed(scene.scales[-3:]):
        for light in (yield from _shared(scene, scale, math.inf)):
            if light.extent > _SLENDER * light.thickness and light.clarity > _PLAIN_CLARITY:
                return Trail(light.taps, scale)
    return None


def _shared(scene: Scene, scale: int, widest: float) -> Work[list[Light]]:
    """The lights whose shape others have too, the most telling first."""
    if math.prod(scene.shape_at(scale)) > _MOST_PIXELS:
        return []
    longest = min(_EXTENTS[1], widest / scale, min(scene.shape) / scale / 2.5)
    lights = yield from _clearest(scene.with_lights(scale), longest)
    return [light for light in lights if _support(light, lights) > _LEAST_SUPPORT]


def _clearest(plane: Floats, longest: float) -> Work[list[Light]]:
    heights = relief(plane)
    yield
    rows, cols = np.nonzero((heights == ndimage.maximum_filter(heights, 15)) & (heights > 0.05))
    crowding = ndimage.uniform_filter(np.abs(heights), 41)[rows, cols]
    lights = []
    for i in np.argsort(-heights[rows, cols] / (crowding + 0.02), kind="stable")[:_PEAKS]:
        cuts = [light_at(plane, heights, (rows[i], cols[i]), share) for share in _SHARES]
        # The lowest cut that stands clear holds the most of the streak.
        lights += [
            light
            for light in cuts
            if light and _EXTENTS[0] <= light.extent <= longest and light.clarity > _LEAST_CLARITY
        ][:1]
        yield
    # A thin light is a small lamp, and shows the kernel best. One streak may have several peaks.
    distinct: list[Light] = []
    for light in sorted(lights, key=lambda light: -light.clarity / light.thickness):
        if all(math.dist(light.corner, other.corner) > other.extent / 3 for other in distinct):
            distinct.append(light)
    return distinct[:_CLEAREST]


def _support(light: Light, lights: list[Light]) -> float:
    """Lamps differ, but their blur does not: a shape that others share is the kernel."""
    units = [other.taps / np.linalg.norm(other.taps) for other in (light, *lights)]
    return sum(fftconvolve(units[0], u[::-1, ::-1]).max() ** 6 for u in units[1:])
