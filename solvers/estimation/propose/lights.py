"""Camera shake from small lights, each of which draws the kernel (Hu, Cho, Wang and Yang, 2014)."""

import math

import numpy as np
from scipy import fft, ndimage

from solvers.blur.kernels import Kernel
from solvers.estimation.candidates import Candidate, FreeFormKernel
from solvers.estimation.refine.taps import adjusted
from solvers.estimation.scene.lights import Light, light_at, relief
from solvers.estimation.scene.planes import Floats
from solvers.estimation.scene.pyramid import Scene
from solvers.estimation.score.scorer import Scorer
from solvers.estimation.work import checkpoint
from solvers.imaging.scales import reduced_kernel

_MOST_PIXELS = 1_500_000
_PEAKS, _CLEAREST, _SCORED = 60, 10, 3
_SHARES = 0.2, 0.45
_EXTENTS = 9, 52  # reduced pixels
_LEAST_CLARITY = 4
_SLENDER, _PLAIN_CLARITY = 7, 10
_CONFIRMED_SLENDER, _CONFIRMING_SUPPORT = 3, 1.0
_LEAST_SUPPORT = 1.5  # in lights of just the same shape, itself among them


def propose(scorer: Scorer, widest: float) -> list[Candidate]:
    """Returns the light that explains the picture best, as it is and refined."""
    scene, scale = scorer.scene, scorer.scale
    scored = []
    for light in _shared(scene, scale, widest)[:_SCORED]:
        shake = FreeFormKernel(light.taps, scale)
        scored.append((scorer.score(shake.kernel()), shake))
    if not scored:
        return []
    best = max(scored, key=lambda pair: pair[0])[1]
    return [best, adjusted(scene, best, scale)]


def plain_streak(scene: Scene) -> FreeFormKernel | None:
    """A long, thin streak that several lights share: a sign of shake, whatever it scores."""
    for scale in reversed(scene.scales[-3:]):
        for light in _shared(scene, scale, math.inf):
            if light.extent > _SLENDER * light.thickness and light.clarity > _PLAIN_CLARITY:
                return FreeFormKernel(light.taps, scale)
    return None


def lights_confirm(scene: Scene, shake: FreeFormKernel) -> bool:
    """Tells whether several lights draw this kernel. Any round lamp would draw a compact one."""
    scale = next((s for s in reversed(scene.scales) if shake.extent <= _EXTENTS[1] * s), None)
    if scale is None or math.prod(scene.shape_at(scale)) > _MOST_PIXELS:
        return False
    # A lamp is wider than a point, and so is its streak.
    taps = ndimage.gaussian_filter(np.pad(reduced_kernel(shake.kernel(), scale), 3), 1)
    thickness = scale / np.sum(taps**2) / shake.extent
    if shake.extent / scale < _CONFIRMED_SLENDER * thickness:
        return False
    lights = _clearest(scene.with_lights(scale), _EXTENTS[1])
    return bool(lights) and _support(taps, lights) > _CONFIRMING_SUPPORT


def _shared(scene: Scene, scale: int, widest: float) -> list[Light]:
    """Returns the lights whose shape others have too, the most telling first."""
    if math.prod(scene.shape_at(scale)) > _MOST_PIXELS:
        return []
    longest = min(_EXTENTS[1], widest / scale, min(scene.shape) / scale / 2.5)
    lights = _clearest(scene.with_lights(scale), longest)
    return [light for light in lights if _support(light.taps, lights) > _LEAST_SUPPORT]


def _clearest(plane: Floats, longest: float) -> list[Light]:
    heights = relief(plane)
    checkpoint()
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
        checkpoint()
    # A thin light is a small lamp, and shows the kernel best. One streak may have several peaks.
    distinct: list[Light] = []
    for light in sorted(lights, key=lambda light: -light.clarity / light.thickness):
        if all(math.dist(light.corner, other.corner) > other.extent / 3 for other in distinct):
            distinct.append(light)
    return distinct[:_CLEAREST]


def _support(taps: Kernel, lights: list[Light]) -> float:
    """Lamps differ, but their blur does not: a shape that others share is the kernel."""
    shapes = [taps, *(light.taps for light in lights)]
    grid = (fft.next_fast_len(2 * max(max(shape.shape) for shape in shapes), real=True),) * 2
    own, *others = (fft.rfft2(shape / np.linalg.norm(shape), grid) for shape in shapes)
    return sum(fft.irfft2(own * other.conj(), grid).max() ** 6 for other in others)
