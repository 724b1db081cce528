"""No prior but the blurred image itself: one damped solve, which is a linear filter."""

from collections.abc import Iterator

from solvers.blur.convolution import Floats
from solvers.restoration.blocks.kernel import Damping
from solvers.restoration.defects.weights import PixelWeights
from solvers.restoration.gaussian.prior import Round, TileProblem


def rounds(problem: TileProblem, X: Floats, pixel_weights: PixelWeights) -> Iterator[Round]:
    noise = problem.noise / problem.observation.range.unit
    detail = 0.06 * (noise / 0.004) ** 0.3
    lam = max((noise / detail) ** 2, problem.least_damping)
    if problem.settings.draft:
        yield Round(X, Damping(lam, 1e-3, iterations=4), 1)
    else:
        yield Round(X, Damping(lam, 1e-4), 1, effort=6)
