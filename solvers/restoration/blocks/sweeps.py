"""Sweeps of block steps over an image. They see H, C and the weights, and nothing else."""

import math
from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np

from solvers.blur.convolution import Floats
from solvers.imaging.threads import Mapper, thread_count
from solvers.imaging.windows import Window, whole
from solvers.kaczmarz.rules import RULES
from solvers.kaczmarz.settings import AVERAGED_METHODS, DEFAULT_ETA
from solvers.kaczmarz.sweep import sweep
from solvers.options import RestoreSettings
from solvers.restoration.blocks.convolution import BlurOperator
from solvers.restoration.blocks.covers import (
    USUAL_SIDE,
    Cover,
    border_cover,
    full_cover,
    gap_cover,
)
from solvers.restoration.blocks.equations import Equations, corner
from solvers.restoration.blocks.interior import InteriorBlock
from solvers.restoration.blocks.kernel import Damping
from solvers.restoration.blocks.weighting import EquationWeights

_MOST_SWEEPS = 30
_AVERAGED_SWEEPS = 24


def least_damping(method: str) -> float:
    """Gives the smallest λ for which a round's sweeps get close to the solution."""
    return 1e-3 if method in AVERAGED_METHODS else 1e-6


class BlockSolver:
    """Solves ``min ‖√w (H X − C)‖² + λ‖X − Z‖²`` for a stack of planes C, from X = Z."""

    def __init__(
        self, blur: BlurOperator, C: Floats, settings: RestoreSettings, mapper: Mapper
    ) -> None:
        self._blur, self._C, self._settings, self._map = blur, C, settings, mapper
        self._shape = C.shape[1:]
        self._cover = full_cover(self._shape, blur.taps, settings.block_size, blur.usual_side)
        self._eta = settings.eta or DEFAULT_ETA[settings.method]
        self._rng = np.random.default_rng(settings.seed)
        self._moved = 0.0
        self._misfits: dict[tuple[int, int], float] = {}

    @property
    def residual(self) -> float:
        """The root mean square of C − H X, each block as it was when last visited."""
        return math.sqrt(sum(self._misfits.values()) / max(len(self._misfits), 1))

    def solve(
        self,
        X: Floats,
        damping: Damping,
        weights: EquationWeights | None = None,
        effort: float | None = None,
    ) -> Iterator[tuple[Window, float]]:
        """Update X in place, which may be luminance alone; yield each block and the share done.

        With no ``effort`` it is as close to the solution as a denoiser that follows needs. With
        one, it stops when a sweep moves X by less than the tolerance, or after that many times the
        sweeps that the step rule usually needs.
        """
        equations, cover = Equations(self._blur, self._C, weights, X, damping), self._cover
        if effort is None and (hard := self._hard_part(weights)):
            for done, window in enumerate(self._sweep(equations, hard), 1):
                yield window, done / (2 * hard.count)
            self._misfits.clear()
            if self._blur.is_separable:
                for done, window in enumerate(self._sweep(equations, cover, weighted=False), 1):
                    yield window, (1 + done / cover.count) / 2
                return
            interior: Any = InteriorBlock(equations, self._map)
            for block in sweep([interior], RULES["grbk"], 1):
                self._misfits[0, 0] = block.misfit
                yield whole(self._shape), 1.0
            return

        is_averaged = self._settings.method in AVERAGED_METHODS
        least = _AVERAGED_SWEEPS if is_averaged else 1
        sweeps = max(1, round((effort or 1) * (least if is_averaged else self._projections())))
        for number in range(sweeps):
            self._moved = 0.0
            for done, window in enumerate(self._sweep(equations, cover), 1):
                yield window, (number + done / cover.count) / sweeps
            if self._moved**0.5 * least <= damping.tolerance * X.size**0.5:
                return

    def _projections(self) -> float:
        """Gives the sweeps that GRBK needs: one, unless the blocks are small or η is not 1."""
        cover = self._cover
        small = USUAL_SIDE / 2 / min(min(cover.shapes)) if cover.count > 1 else 1
        missed = math.log(0.05) / math.log(min(abs(1 - self._eta) + 1e-9, 0.99))
        return max(1, min(small, 8), min(missed, _MOST_SWEEPS))

    def _hard_part(self, weights: EquationWeights | None) -> Cover | None:
        """Gives the blocks whose projection must be iterated, if the rest may go in closed form."""
        settings, taps = self._settings, self._blur.taps
        if settings.method != "grbk" or self._eta != 1 or settings.block_size is not None:
            return None
        if self._blur.varies:
            return None
        where = None if weights is None else weights.reduced
        if not self._blur.is_separable:
            return border_cover(self._shape, taps, where, settings.draft)
        return None if where is None else gap_cover(taps, where)

    def _sweep(self, equations: Equations, cover: Cover, weighted: bool = True) -> Iterator[Window]:
        """Visits each block once. No thread is at work while it yields, so X may be read then."""
        rule = RULES[self._settings.method]
        at_once = thread_count() * (1 if self._blur.varies else 2)  # A field's blocks are slow.
        for group in cover.sweep(self._rng):
            batches = equations.batches(group, weighted)
            while some := list(islice(batches, at_once)):
                for batch in list(sweep(some, rule, self._eta, self._map)):
                    self._moved += batch.moved
                    self._misfits.update(
                        zip(map(corner, batch.windows), batch.misfits, strict=True)
                    )
                    yield from batch.windows
