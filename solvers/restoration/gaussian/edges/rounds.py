"""The rounds of the edge-preserving prior."""

from collections.abc import Iterator
from functools import partial

from solvers.blur.convolution import Floats
from solvers.imaging.colour import is_colour
from solvers.imaging.windows import split, whole
from solvers.restoration.defects.weights import PixelWeights
from solvers.restoration.gaussian.edges.iterates import Iterates
from solvers.restoration.gaussian.edges.schedule import DRAFT, FULL
from solvers.restoration.gaussian.edges.stages import EdgeStage, stages
from solvers.restoration.gaussian.prior import Round, TileProblem

_UNEVEN = 5e-4  # of the pixels: with more clipped in some channels only, luminance needs chroma
_CELL_SIDE = 480  # what one thread denoises at a time


def rounds(problem: TileProblem, X: Floats, pixel_weights: PixelWeights) -> Iterator[Round]:
    observation, mapper = problem.observation, problem.mapper
    cells, iterates = (
        split(whole(X.shape[1:]), _CELL_SIDE),
        Iterates(X, observation.range.darkest, pixel_weights),
    )

    def denoise(stage: EdgeStage, planes: Floats, begun: int) -> Iterator[float]:
        if stage.remove_ripples is not None:
            stage.remove_ripples(planes, mapper)
        for done, _ in enumerate(mapper(partial(iterates.denoise, stage, planes), cells), 1):
            yield done / len(cells)
        momenta = [stage.momentum if plane < begun else 0 for plane in range(len(planes))]
        list(mapper(partial(iterates.move_on, momenta, planes), cells))

    def can_skip_chroma() -> bool:
        if not is_colour(X) or problem.model.is_colourful:
            return False
        return pixel_weights.weights is None or pixel_weights.weights.uneven_share < _UNEVEN

    plan = DRAFT if problem.settings.draft else FULL
    noise, kernel = problem.noise / observation.range.unit, problem.blur.kernel
    begun = 0  # planes that have had a round, and so have momentum
    every = stages(noise, problem.model.shot_noise, kernel, problem.least_damping, plan)
    for number, stage in enumerate(every, 1):
        planes = X if stage.needs_chroma or not can_skip_chroma() else X[:1]
        yield Round(planes, stage.damping, number / len(every), denoise(stage, planes, begun))
        begun = max(begun, len(planes))
