"""The rounds of the learned prior: after each solve a small network supplies the next Z."""

from collections.abc import Iterator

import numpy as np

from solvers.blur.convolution import Floats
from solvers.restoration.blocks.kernel import Damping
from solvers.restoration.colour import is_colour
from solvers.restoration.defects.weights import PixelWeights
from solvers.restoration.gaussian.learned import network
from solvers.restoration.gaussian.learned.conditions import ITERATIONS, TRAINED_NOISE, Conditions
from solvers.restoration.gaussian.learned.denoiser import LearnedDenoiser
from solvers.restoration.gaussian.learned.zoom import reduction
from solvers.restoration.gaussian.prior import Round, TileProblem
from solvers.restoration.scales import reduced_kernel

_TOLERANCE = 0.02  # of a projection, relative to the network's unit
_CHROMA_ITERATIONS = 5  # With two, coloured specks appear along the seams between blocks.
_FINE_DETAIL = 0.015
"""The size of what a reduced network cannot see. A last solve adds it, with λ = (σ / this)²."""


def rounds(problem: TileProblem, X: Floats, pixel_weights: PixelWeights) -> Iterator[Round]:
    observation, factor = problem.observation, reduction(problem.blur.kernel)
    noise = problem.noise / observation.range.contrast / factor
    told = float(np.clip(noise, *TRAINED_NOISE))
    compressed = problem.model.texture.is_compressed and factor == 1
    conditions = Conditions(
        told, problem.kernel_uncertainty, compressed, is_colour(X), observation.range.linear
    )
    features = conditions.features(reduced_kernel(problem.blur.kernel, factor))
    denoiser = LearnedDenoiser(problem, X, pixel_weights, conditions, features, factor)
    dampings = network.dampings(features)[: 1 if problem.settings.draft else None]
    has_last_solve = factor > 1 and not problem.settings.draft
    count, tolerance = len(dampings) + has_last_solve, _TOLERANCE * conditions.scale
    for number, (lam, steps) in enumerate(zip(dampings, ITERATIONS, strict=False), 1):
        is_alike = problem.model.is_colourful or steps <= _CHROMA_ITERATIONS
        chroma = None if is_alike else _CHROMA_ITERATIONS
        damping = Damping(max(lam * noise / told, problem.least_damping), tolerance, steps, chroma)
        yield Round(X, damping, number / count, denoiser.step(number, len(dampings)))
    if has_last_solve:
        lam = max((factor * noise / _FINE_DETAIL) ** 2, damping.lam)
        yield Round(X, Damping(lam, tolerance, ITERATIONS[-1]), 1)
