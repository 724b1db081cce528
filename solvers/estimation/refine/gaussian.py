"""Sizing a Gaussian blur. It leaves no zeros in the spectrum, so only the evidence can."""

import math

import numpy as np

from solvers.blur.kernels import gaussian
from solvers.estimation.candidates import ParametricKernel
from solvers.estimation.scene.planes import Floats
from solvers.estimation.scene.pyramid import Scene
from solvers.estimation.score.evidence import evidence
from solvers.imaging.scales import reduced_kernel

_SIGMAS = np.geomspace(0.35, 4.3, 12)  # in reduced pixels
_UNBIASED_SIGMA = 1.25  # reduced pixels, or up to twice that
_OWN_SOFTNESS = 0.35  # what a sharp photograph measures
_MOST_GROWTH = 1.05
_PATCH, _PATCHES = 80, 6


def best_gaussian(patches: Floats, scale: int) -> ParametricKernel:
    """Climbs a ladder of widths, and interpolates between the top three."""
    found: dict[int, float] = {}
    best, last = len(_SIGMAS) // 2, len(_SIGMAS) - 1
    while untried := [i for i in (best, best - 1, best + 1) if 0 <= i <= last and i not in found]:
        kernel = reduced_kernel(gaussian(_SIGMAS[untried[0]] * scale), scale)
        found[untried[0]] = evidence(patches, kernel)
        best = max(found, key=found.__getitem__)
    sigma = _SIGMAS[best]
    if 0 < best < last:
        below, above = found[best] - found[best - 1], found[best] - found[best + 1]
        sigma *= (_SIGMAS[1] / _SIGMAS[0]) ** ((below - above) / (below + above + 1e-12) / 2)
    return ParametricKernel("gaussian", (4 * float(sigma) * scale,))


def crisp_patches(scene: Scene, scale: int) -> Floats:
    return scene.crispest(scale, _PATCH, _PATCHES)


def measure_again(scene: Scene, rough: ParametricKernel) -> ParametricKernel:
    """Sizes it again on the crispest parts, since too wide a Gaussian does the greater harm."""
    sigma = rough.values()["sigma"]
    scale = max((s for s in scene.scales if sigma >= _UNBIASED_SIGMA * s), default=1)
    patches = crisp_patches(scene, scale)
    again = best_gaussian(patches, scale).values()["sigma"]
    variance = min(again, _MOST_GROWTH * sigma) ** 2 - _OWN_SOFTNESS**2
    return ParametricKernel("gaussian", (4 * math.sqrt(max(variance, 0.01)),))
