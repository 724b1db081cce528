"""One tile of counts: block steps with momentum, on the Poisson likelihood and the penalty.

The number of steps is fixed, and nothing in a constant step depends on distant pixels. That is why
tiles, previews and chunks agree with the whole.
"""

import math
from collections.abc import Iterator

import numpy as np
from scipy.ndimage import uniform_filter

from solvers.blur.convolution import Floats
from solvers.blur.extent import width
from solvers.blur.field import Field, Grid
from solvers.kaczmarz.rules import RULES
from solvers.kaczmarz.settings import DEFAULT_ETA
from solvers.restoration.poisson.background import under_sources
from solvers.restoration.poisson.brick import Brick, Spreading
from solvers.restoration.poisson.channel import Channel
from solvers.restoration.poisson.field_spreading import FieldSpreading
from solvers.restoration.poisson.roughness import Roughness
from solvers.restoration.settings import RestoreSettings

Box = tuple[slice, ...]

STEPS = 50
_LEAST_SEEN = 0.05  # of a voxel's light: one that is hardly seen would take up all the noise
_CLEAR = 4.0  # times the noise's variance
_MOST_LOSS = 0.9  # of a voxel's light in a step
_REFUNDS = 8
_LONGEST = 1.25  # with momentum, steps diverge from 4/3


class Descent:
    def __init__(
        self,
        channel: Channel,
        frame: Box,
        settings: RestoreSettings,
        roughness: Roughness,
        grid: Grid | None = None,
    ) -> None:
        self._channel, self._settings = channel, settings
        self._effort = math.sqrt(min(max(settings.strength, 1), 10))
        self._roughness = roughness.times(1 / self._effort)
        values = channel.values[frame]
        self._seen = np.isfinite(values)
        if channel.hidden is not None:
            self._seen &= ~channel.hidden[frame]
        self._clipped = None if channel.ceiling is None else values >= channel.ceiling
        self._background = channel.background.within(*frame[-2:])
        self._C = np.where(self._seen, values - self._background, 0).astype(np.float32, copy=False)
        self._photon = channel.photon(self._C)
        self._C /= np.float32(self._photon)
        self._weights = channel.weights(self._background, self._photon)
        if values.ndim == 2 and settings.background is None:
            self._raise_background()
        self._H = H = (
            Spreading(channel.kernel, values.shape)
            if grid is None
            else FieldSpreading(Field(grid, channel.values.shape), frame)
        )
        share = H.adjoint(self._seen.astype(np.float32))
        # No light can grow from none, so the start is a little above it.
        faint = 0.1 * np.sqrt(self._weights.shift.min())
        self._root = np.sqrt(np.maximum(self._start(share), np.float32(faint)))
        """Of the light above the background, in photons."""
        self._least = np.float32(1e-6 * faint)
        self._share = np.maximum(share, np.float32(_LEAST_SEEN), out=share)
        self._unexplained: Floats | None = None
        self.residual = 0.0

    def steps(self) -> Iterator[float]:
        """Yields the share of the work done."""
        count = round(STEPS * self._effort / (2 if self._settings.draft else 1))
        X = np.square(self._root)
        for index in range(count):
            # Nesterov's momentum, on the square root: there the metric is Euclid's.
            X, self._root = self._root, np.sqrt(self._step(X))
            X -= self._root
            X *= np.float32(-index / (index + 3))
            X += self._root
            np.square(X, out=X)
            yield (index + 1) / (count + 1)
        del X
        self._keep_flux()

    def scene(self, box: Box) -> Floats:
        """A part of the frame, on the image's scale."""
        values = np.square(self._root[box])
        if self._unexplained is not None:
            values += self._unexplained[box]
        if self._settings.strength < 1:  # fewer steps would not yet have settled each star's flux
            values += (1 - math.sqrt(self._settings.strength)) * (self._C[box] - values)
        values *= np.float32(self._photon)
        values += self._background[box[-2:]]
        return np.maximum(values, np.float32(self._channel.floor), out=values)

    def _raise_background(self) -> None:
        kernel, weights = self._channel.kernel, self._weights
        side = min(max(kernel.shape), 6 * width(kernel) + 1)
        noise = np.sqrt(weights.shift)
        raised = under_sources(self._C, self._seen, noise, width(kernel), side)
        self._background += raised * np.float32(self._photon)
        self._C -= raised * self._seen
        self._weights = self._channel.weights(self._background, self._photon)

    def _start(self, share: Floats) -> Floats:
        """The image where its detail stands out of the noise, and elsewhere a blurred copy."""
        X = self._H.adjoint(self._C) / np.maximum(share, 1e-3)
        inside, weights = X[self._H.inside], self._weights
        detail = (self._C - inside) * self._seen
        power = uniform_filter(np.square(detail), 3)
        variance = np.maximum(inside, 0) + weights.shift
        inside += detail * (1 - _CLEAR * variance / np.maximum(power, _CLEAR * variance))
        return X

    def _step(self, Y: Floats) -> Floats:
        H, settings = self._H, self._settings
        light = np.maximum(H.forward(Y), 0)
        R = self._misfit(light)
        misfit = float(np.vdot(R, R))
        self.residual = self._photon * math.sqrt(misfit / R.size)
        method = "grabk-a" if settings.method == "grabk-m" else settings.method
        rule, eta = RULES[method], settings.eta or DEFAULT_ETA[method]
        growth, slack = rule(Brick(H, self._weights, Y, light), R, eta)
        assert slack is not None
        # The penalty takes as long a step as the rule did, so that all rules end at one scene.
        length = math.sqrt(np.vdot(slack, slack) / misfit) if misfit else 1.0
        del light, R, slack
        growth /= self._share
        inside, share = growth[H.inside], self._share[H.inside]
        for slab, flow, stiffness in self._roughness.pulls(Y[H.inside], self._weights):
            flow *= np.float32(length)
            flow += inside[slab] * share[slab]
            stiffness += share[slab]
            np.divide(flow, stiffness, out=inside[slab])
        if length > _LONGEST:
            growth *= np.float32(_LONGEST / length)
        np.maximum(growth, -_MOST_LOSS, out=growth)
        growth *= Y
        growth += Y
        return np.maximum(growth, self._least, out=growth)

    def _misfit(self, light: Floats) -> Floats:
        R = self._C - light
        R *= self._seen
        if self._clipped is not None:  # it says only that there was at least this much
            np.maximum(R, 0, out=R, where=self._clipped)
        return R

    def _keep_flux(self) -> None:
        """Noise that is fitted only where it is positive adds light: take that back, smoothly."""
        side = 4 * width(self._channel.kernel) + 1
        R = self._misfit(self._H.forward(np.square(self._root)))
        # More than the noise is a wrong kernel's misfit, which would spread as a halo.
        most = 4 * np.sqrt(self._weights.shift)
        self._unexplained = change = uniform_filter(R.clip(-most, most), side)
        # Where that would go below no light, the neighbours give what is missing.
        room = np.square(self._root[self._H.inside]) + change
        room += (self._background - np.float32(self._channel.floor)) / np.float32(self._photon)
        taken: Floats | float = 0.0
        for _ in range(_REFUNDS if room.min() < 0 else 0):
            taken = uniform_filter(np.maximum(taken - room, 0), side)
        change -= taken
