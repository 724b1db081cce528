"""Telling a slightly soft photograph from a sharp one, which is never quite crisp either."""

import math

from solvers.blur.kernels import point
from solvers.estimation.candidates import ParametricKernel
from solvers.estimation.refine.gaussian import best_gaussian, crisp_patches
from solvers.estimation.score.evidence import evidence
from solvers.estimation.score.scorer import Scorer

_SHARP_SIGMA = 0.68  # pixels: sharp photographs measure from 0.35 to 0.64
_MOST_SIGMA = 1.2
_LEAST_GAIN = 0.2  # nats a pixel


def slight_softness(scorer: Scorer) -> ParametricKernel | None:
    """Fits a Gaussian, if the richest and the crispest parts are softer than sharp ones are."""
    if scorer.scale > 1:
        return None
    sigmas = []
    for patches in scorer.patch, crisp_patches(scorer.scene, 1):
        soft = best_gaussian(patches, 1)
        gain = evidence(patches, soft.kernel()) - (evidence(patches, point()))
        if gain < _LEAST_GAIN:
            return None
        sigmas.append(soft.values()["sigma"])
    sigma = math.sqrt(math.prod(sigmas))
    return (
        ParametricKernel("gaussian", (4 * sigma,)) if _SHARP_SIGMA < sigma < _MOST_SIGMA else None
    )
