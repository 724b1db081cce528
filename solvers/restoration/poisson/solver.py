"""Accelerated Richardson-Lucy on one tile of counts, with a background and a roughness penalty.

The model fixes the number of steps, and nothing in a constant step depends on distant pixels. That
is why tiles, previews and chunks agree with the whole.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.ndimage import minimum_filter, uniform_filter

from solvers.blur.convolution import Floats
from solvers.blur.extent import width
from solvers.blur.field import Field, Grid
from solvers.imaging.windows import Box, Mask
from solvers.kaczmarz.rules import RULES
from solvers.kaczmarz.settings import DEFAULT_ETA
from solvers.options import RestoreSettings
from solvers.restoration.poisson.background import under_sources
from solvers.restoration.poisson.block import PoissonBlock
from solvers.restoration.poisson.convolution import Convolution, VaryingConvolution
from solvers.restoration.poisson.model import PoissonModel
from solvers.restoration.poisson.penalty import RoughnessPenalty
from solvers.restoration.poisson.resolution import BlurScale
from solvers.restoration.poisson.target import widened
from solvers.restoration.tiling import Fit

_LEAST_SEEN = 0.003  # of a voxel's light: one that is hardly seen would take up all the noise
_FOCUS_STEPS = (0, 12)  # By the second, the sources stand apart from their haze.
_MOST_LOSS = 0.9  # of a voxel's light in a step
_REFUNDS, _LOWERINGS = 8, 4
_MOST_REFUND = 0.1  # of a source's light
_CHANCE = 3  # standard deviations
_LARGEST_COUNT = 4  # photons that chance may add where there is next to no light
_LONGEST = 1.25  # With momentum, steps diverge from 4/3.


class RichardsonLucy:
    """Solves for the ``values`` that lie at ``frame`` in the image that the model describes."""

    def __init__(
        self,
        model: PoissonModel,
        values: np.ndarray,
        hidden: Mask | None,
        frame: Box,
        settings: RestoreSettings,
        grid: Grid | None = None,
    ) -> None:
        self._model, self._settings, self.residual = model, settings, 0.0
        self.fit = Fit()
        self._counts = counts = model.counts(values, hidden, frame)
        self._H = H = (
            Convolution(model.kernel, values.shape)
            if grid is None
            else VaryingConvolution(Field(grid, model.background.shape), frame)
        )
        share = H.adjoint(counts.seen.astype(np.float32))
        self._share = np.maximum(share, np.float32(_LEAST_SEEN), out=share)
        scale, weight = BlurScale(model.kernel), model.tuning.weight / max(settings.strength, 1)
        bands, tuning = (
            counts.clear_bands(scale, model.tuning),
            replace(model.tuning, weight=weight),
        )
        self._penalty = RoughnessPenalty(bands, counts.shift, scale, tuning, H.inside, share)
        # The start is a smoothed image, or the image itself where its noise is slight. Near the
        # border it stays smooth, since that light may well have come from outside.
        X = H.adjoint(counts.C) / share
        sharp = np.clip(bands / 2.5 - 1.8, 0, 1) * (share[H.inside] / share.max()) ** 4
        X[H.inside] += sharp * counts.misfit(X[H.inside])
        self._floor = self._local_floor()
        if self._floor is not None:
            X -= self._floor
        # No light can grow from none, so the start is a little above it.
        faint = np.float32(0.1 * np.sqrt(counts.shift.min()))
        self._root = np.sqrt(np.maximum(X, faint))
        """The square root of the light above the floor, in photons."""
        self._least = np.float32(1e-6) * faint
        self._unexplained: Floats | None = None
        # Deep inside a clipped area the data cannot place the light, so no dark hole is believed.
        self._plateaus: Mask | None = None
        if counts.clipped is not None:
            self._plateaus = minimum_filter(counts.clipped, width(model.kernel), axes=(-2, -1))

    def steps(self) -> Iterator[float]:
        """Yields the share of the work that is done."""
        settings = self._settings
        effort = math.sqrt(min(max(settings.strength, 1), 10)) / (2 if settings.draft else 1)
        count, X = settings.steps or round(self._model.steps * effort), np.square(self._root)
        for index in range(count):
            if index in _FOCUS_STEPS:
                self._penalty.focus(self._on_floor(X))
            # Nesterov's momentum acts on the square root, since there the metric is Euclid's.
            X, self._root = self._root, np.sqrt(self._step(X))
            X -= self._root
            X *= np.float32(-index / (index + 3))
            X += self._root
            np.square(X, out=X)
            yield (index + 1) / (count + 1)
        del X, self._penalty
        self._keep_flux()
        if any(sigmas := self._model.target_sigmas):
            self._root = np.sqrt(np.maximum(widened(np.square(self._root), sigmas), 0))

    def scene(self, box: Box) -> Floats:
        """Gives a part of the frame, on the image's scale."""
        counts, values = self._counts, np.square(self._root[self._H.inside][box])
        if self._floor is not None:
            values += self._floor[self._H.inside][box]
        if self._unexplained is not None:
            values += self._unexplained[box]
        if self._settings.strength < 1:  # Fewer steps would not yet have settled each star's flux.
            values += (1 - math.sqrt(self._settings.strength)) * (counts.C[box] - values)
        values *= np.float32(counts.photon)
        values += counts.background[box[-2:]]
        if self._plateaus is not None:
            np.maximum(values, self._model.ceiling or 0, out=values, where=self._plateaus[box])
        return np.maximum(values, np.float32(self._model.floor), out=values)

    def _local_floor(self) -> Floats | None:
        """Gives how far the floor rises above the background, to keep a moat from a bright star."""
        if not self._model.background.is_local:
            return None
        counts, kernel, H = self._counts, self._model.kernel, self._H
        side = min(max(kernel.shape), 6 * width(kernel) + 1)
        raised = under_sources(counts.C, counts.seen, np.sqrt(counts.shift), width(kernel), side)
        margins = [(span.start, n - span.stop) for span, n in zip(H.inside, H.grid, strict=True)]
        floor, noise = np.pad(raised, margins, "edge"), np.sqrt(counts.shift)
        # The scene cannot go below the floor, so the floor's own blur must stay under the counts.
        for _ in range(_LOWERINGS):
            excess = np.maximum(-counts.misfit(H.forward(floor)) - _CHANCE * noise, 0)
            floor = np.maximum(floor - 2 * H.adjoint(excess), 0)
        return floor

    def _on_floor(self, X: Floats) -> Floats:
        return X if self._floor is None else X + self._floor

    def _step(self, Y: Floats) -> Floats:
        H, method = self._H, self._settings.method.replace("grabk-m", "grabk-a")
        scene = self._on_floor(Y)
        light = np.maximum(H.forward(scene), 0)
        R = self._counts.misfit(light)
        misfit = float(np.vdot(R, R))
        self.residual = self._counts.photon * math.sqrt(misfit / R.size)
        light += self._counts.shift
        eta = self._settings.eta or DEFAULT_ETA[method]
        growth, slack = RULES[method](PoissonBlock(H.adjoint, Y, light), R, eta)
        assert slack is not None
        # The penalty takes as long a step as the rule did, so that all rules end at one scene.
        length = math.sqrt(np.vdot(slack, slack) / misfit) if misfit else 1.0
        del light, R, slack
        box, (gradient, curvature) = self._penalty.box, self._penalty.gradient(scene)
        curvature *= Y[box]
        gradient *= np.float32(-length)
        gradient += growth[box]
        curvature += self._share[box]
        growth /= self._share
        np.divide(gradient, curvature, out=growth[box])
        if length > _LONGEST:
            growth *= np.float32(_LONGEST / length)
        np.maximum(growth, -_MOST_LOSS, out=growth)
        growth *= Y
        growth += Y
        return np.maximum(growth, self._least, out=growth)

    def _keep_flux(self) -> None:
        """Gives back, smoothly, the light that the fit gained from noise or lost to the penalty."""
        counts, side, inside = self._counts, 2 * width(self._model.kernel) + 1, self._H.inside
        light = np.maximum(self._H.forward(self._on_floor(np.square(self._root))), 0)
        R, sources = counts.misfit(light), np.square(self._root[inside])
        most = 4 * np.sqrt(counts.shift) + _LARGEST_COUNT
        self._unexplained = change = _smoothed(R.clip(-most, most), side)
        # More than the noise would spread as a halo, so the sources there take it by their shares.
        growth = (_smoothed(R, side) - change) / (_smoothed(sources, side) + self._least)
        self._root[inside] *= np.sqrt(1 + growth.clip(-_MOST_REFUND, _MOST_REFUND, growth))
        # Where the change would go below no light, the neighbours give what is missing.
        above_floor = (counts.background - self._model.floor) / np.float32(counts.photon)
        room = self._on_floor(np.square(self._root))[inside] + change
        room += above_floor
        taken: Floats | float = 0.0
        for _ in range(_REFUNDS if room.min() < 0 else 0):
            taken = _smoothed(np.maximum(taken - room, 0), side)
        change -= taken
        noise = math.sqrt(np.mean(light * np.float32(counts.slope) + counts.shift))
        total = float(light.mean()) + max(float(above_floor.mean()), noise)
        gained = float(np.vdot(growth, sources) / R.size + change.mean() - R.mean()) / total
        self.fit = Fit.of(gained, float(R.std()), noise, float(np.ptp(counts.C)))


def _smoothed(values: Floats, side: int) -> Floats:
    """Three running means are nearly round, and cost the same at any size."""
    for _ in range(3):
        values = uniform_filter(values, side)
    return values
