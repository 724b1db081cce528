"""The rounds of the learned prior: after each solve a small network supplies the next Z."""

from collections.abc import Iterator

import numpy as np

from solvers.blur.convolution import Floats
from solvers.imaging.colour import is_colour
from solvers.restoration.blocks.kernel import Damping
from solvers.restoration.defects.weights import PixelWeights
from solvers.restoration.gaussian.learned import network
from solvers.restoration.gaussian.learned.conditions import ITERATIONS, TRAINED_NOISE, Conditions
from solvers.restoration.gaussian.learned.denoiser import LearnedDenoiser
from solvers.restoration.gaussian.prior import Round, TileProblem

_TOLERANCE = 0.02  # of a projection, relative to the network's unit
_CHROMA_ITERATIONS = 5  # With two, coloured specks appear along the seams between blocks.


def rounds(problem: TileProblem, X: Floats, pixel_weights: PixelWeights) -> Iterator[Round]:
    values, model = problem.observation.range, problem.model
    noise = problem.noise / values.contrast
    told = float(np.clip(noise, *TRAINED_NOISE))
    conditions = Conditions(
        told, problem.kernel_uncertainty, model.texture.is_compressed, is_colour(X), values.linear
    )
    features = conditions.features(problem.blur.kernel)
    denoiser = LearnedDenoiser(problem, X, pixel_weights, conditions, features)
    dampings = network.dampings(features, conditions.is_clean or model.is_small)
    taken = list(dampings)[: 1 if problem.settings.draft else None]
    for done, number in enumerate(taken, 1):
        steps = ITERATIONS[number]
        chroma = None if model.is_colourful or steps <= _CHROMA_ITERATIONS else _CHROMA_ITERATIONS
        lam = max(dampings[number] * noise / told, problem.least_damping)
        damping = Damping(lam, _TOLERANCE * conditions.scale, steps, chroma)
        yield Round(X, damping, done / len(taken), denoiser.step(number))
