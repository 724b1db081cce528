"""Sweeps of block steps over an image. They see H, C and the weights, and nothing else."""

import math
from collections.abc import Iterator
from functools import cache, partial
from itertools import chain

import numpy as np

from solvers.blur.convolution import Floats
from solvers.kaczmarz.rules import RULES, Block, Changes
from solvers.kaczmarz.settings import AVERAGED_METHODS, DEFAULT_ETA
from solvers.restoration.blocks.convolution import Blur
from solvers.restoration.blocks.covers import (
    USUAL_SIDE,
    Cover,
    border_cover,
    full_cover,
    gap_cover,
)
from solvers.restoration.blocks.equations import Equations, Update
from solvers.restoration.blocks.interior import InteriorBlock
from solvers.restoration.blocks.kernel import Damping
from solvers.restoration.blocks.weighting import Weights
from solvers.restoration.settings import RestoreSettings
from solvers.restoration.threads import Mapper
from solvers.restoration.windows import Window, whole

_MOST_SWEEPS = 30
_AVERAGED_SWEEPS = 24


def least_damping(method: str) -> float:
    """The smallest λ for which a round's sweeps get close to the solution."""
    return 1e-3 if method in AVERAGED_METHODS else 1e-6


class BlockSolver:
    """Solves ``min ‖√w (H X − C)‖² + λ‖X − Z‖²`` for a stack of planes C, from X = Z."""

    def __init__(self, blur: Blur, C: Floats, settings: RestoreSettings, mapper: Mapper) -> None:
        self._blur, self._C, self._settings, self._map = blur, C, settings, mapper
        self._shape = C.shape[1:]
        self._cover = full_cover(self._shape, blur.taps, settings.block_size, blur.usual_side)
        self._inside = cache(partial(InteriorBlock, blur.kernel, self._shape, mapper))
        self._eta = settings.eta or DEFAULT_ETA[settings.method]
        self._rng = np.random.default_rng(settings.seed)
        self._misfits: dict[tuple[int, int], float] = {}
        self._misfit = 0.0

    @property
    def residual(self) -> float:
        """The root mean square of C − H X, each block as it was when last visited."""
        return float(np.sqrt(max(self._misfit, 0) / max(len(self._misfits), 1)))

    def solve(
        self,
        X: Floats,
        damping: Damping,
        weights: Weights | None = None,
        effort: float | None = None,
    ) -> Iterator[tuple[Window, float]]:
        """Update X in place, which may be luminance alone; yield each block and the share done.

        With no ``effort`` it is as close to the solution as a denoiser that follows needs. With
        one, it stops when a sweep moves X by less than the tolerance, or after that many times the
        sweeps that the step rule usually needs.
        """
        equations, cover = Equations(self._blur, self._C, weights, X, damping), self._cover
        if effort is None and (hard := self._hard_part(weights)):
            for done, update in enumerate(self._sweep(equations, hard), 1):
                if not self._misfits:
                    self._note_misfit(update)
                yield update.block, done / (2 * hard.count)
            # The rest in closed form.
            if not self._blur.is_separable:
                self._project_inside(equations)
                yield whole(self._shape), 1.0
                return
            for done, update in enumerate(self._sweep(equations, cover, False), 1):
                self._note_misfit(update)
                yield update.block, (1 + done / cover.count) / 2
            return

        is_averaged = self._settings.method in AVERAGED_METHODS
        least = _AVERAGED_SWEEPS if is_averaged else 1
        sweeps = max(1, round((effort or 1) * (least if is_averaged else self._projections())))
        for sweep in range(sweeps):
            moved = 0.0
            for done, update in enumerate(self._sweep(equations, cover), 1):
                moved += float(np.vdot(update.change, update.change))
                self._note_misfit(update)
                yield update.block, (sweep + done / cover.count) / sweeps
            if moved**0.5 * least <= damping.tolerance * X.size**0.5:
                return

    def _projections(self) -> float:
        """One sweep of them is enough, unless the blocks are small or η misses them."""
        cover = self._cover
        small = USUAL_SIDE / 2 / min(min(cover.shapes)) if cover.count > 1 else 1
        missed = math.log(0.05) / math.log(min(abs(1 - self._eta) + 1e-9, 0.99))
        return max(1, min(small, 8), min(missed, _MOST_SWEEPS))

    def _hard_part(self, weights: Weights | None) -> Cover | None:
        """The blocks whose projection must be iterated, if the rest may go in closed form."""
        settings, taps = self._settings, self._blur.taps
        if settings.method != "grbk" or self._eta != 1 or settings.block_size is not None:
            return None
        if self._blur.varies:
            return None
        where = None if weights is None else weights.doubted
        if not self._blur.is_separable:
            return border_cover(self._shape, taps, where, settings.draft)
        return None if where is None else gap_cover(taps, where)

    def _sweep(self, equations: Equations, cover: Cover, weighted: bool = True) -> Iterator[Update]:
        """Each block once."""

        def step(block: Block, R: Floats) -> Changes:
            return RULES[self._settings.method](block, R, self._eta)

        work = partial(equations.updates, step, weighted)
        for group in cover.sweep(self._rng):
            for update in chain.from_iterable(self._map(work, equations.batches(group))):
                equations.apply(update)
                yield update

    def _project_inside(self, equations: Equations) -> None:
        misfits = np.empty(self._shape[0])

        def residual(rows: slice, blurred: Floats) -> Floats:
            R, misfits[rows] = equations.residual((rows, slice(None)), blurred)
            return R

        self._inside().project(equations.X, residual, equations.damping.lam)
        self._misfit = float(misfits.mean())
        self._misfits = {(0, 0): self._misfit}

    def _note_misfit(self, update: Update) -> None:
        corner = update.block[0].start, update.block[1].start
        self._misfit += update.misfit - self._misfits.get(corner, 0.0)
        self._misfits[corner] = update.misfit
