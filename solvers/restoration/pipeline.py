"""The one loop that carries out a plan: over the channels, their tiles, and each tile's steps."""

from collections.abc import Iterator

from solvers.restoration.canvas import ResultCanvas
from solvers.restoration.focus.solver import FocusSolver
from solvers.restoration.gaussian.solver import GaussianSolver
from solvers.restoration.plan import Plan
from solvers.restoration.poisson.tiles import PoissonSolver
from solvers.restoration.records import RestoreStep
from solvers.restoration.request import Request
from solvers.restoration.threads import Mapper
from solvers.restoration.tiling import TileSolver


def carry_out(
    plan: Plan, request: Request, canvas: ResultCanvas, mapper: Mapper
) -> Iterator[RestoreStep]:
    iteration = 0
    for index, model in enumerate(plan.models):
        if model is None:
            continue
        solver: TileSolver
        if plan.prior == "focus":
            solver = FocusSolver(request, mapper)
        elif plan.noise_model == "poisson":
            solver = PoissonSolver(request, index, model)
        else:
            solver = GaussianSolver(request, index, model, plan.prior, mapper)
        tiles = solver.tiles(request.region)
        for done, tile in enumerate(tiles):
            run = solver.start(tile)
            with canvas.showing(run, tile, solver.channel):
                for blocks, share in run.steps():
                    iteration += len(blocks)
                    fraction = (index + (done + share) / len(tiles)) / len(plan.models)
                    yield RestoreStep(
                        iteration, fraction, run.residual, plan.noise, blocks, False, canvas.picture
                    )
            del run  # Its memory is free before the next tile's is taken.
