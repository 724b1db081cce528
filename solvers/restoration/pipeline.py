"""The one loop that carries out a plan: over the channels, their tiles, and each tile's steps."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from solvers.imaging.threads import Mapper, in_background
from solvers.restoration.canvas import ResultCanvas
from solvers.restoration.focus_solver import FocusSolver
from solvers.restoration.gaussian.solver import GaussianSolver
from solvers.restoration.plan import Plan
from solvers.restoration.poisson.tiles import PoissonSolver
from solvers.restoration.records import RestoreStep
from solvers.restoration.request import Request
from solvers.restoration.tiling import TileSolver


def carry_out(
    plan: Plan, request: Request, canvas: ResultCanvas, mapper: Mapper
) -> Iterator[RestoreStep]:
    step = RestoreStep(0, 0.0, 0.0, plan.noise, (), False, canvas.picture)
    for index, model in enumerate(plan.models):
        if model is None:
            continue
        step = replace(step, blocks=())
        solver = yield from in_background(partial(_solver, plan, request, index, mapper), step)
        tiles = solver.tiles(request.region)
        for done, tile in enumerate(tiles):
            step = replace(step, blocks=())
            run = yield from in_background(partial(solver.start, tile), step)
            with canvas.showing(run, tile, solver.channel):
                for blocks, share in run.steps():
                    step = replace(
                        step,
                        iteration=step.iteration + len(blocks),
                        fraction=(index + (done + share) / len(tiles)) / len(plan.models),
                        residual=run.residual,
                        blocks=blocks,
                    )
                    yield step
            del run  # Its memory is free before the next tile's is taken.


def _solver(plan: Plan, request: Request, index: int, mapper: Mapper) -> TileSolver:
    if plan.prior == "focus":
        return FocusSolver(request, mapper)
    if plan.noise_model == "poisson":
        return PoissonSolver(request, index, plan.models[index])
    return GaussianSolver(request, index, plan.models[index], plan.prior, mapper)
