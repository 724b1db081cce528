"""Blocks that each have kernels of their own, and the projection onto their equations."""

import copy
import math
from functools import cached_property, lru_cache

import numpy as np
from scipy import fft

from solvers.blur.convolution import Floats
from solvers.blur.field import Field, central
from solvers.blur.field_convolution import BasisConvolution, FieldConvolution, Patches
from solvers.blur.kernels import Kernel
from solvers.imaging.windows import Window, shape_of, whole
from solvers.restoration.blocks.convolution import BlurOperator, Operator
from solvers.restoration.blocks.kernel import Damping, inner

_MOST_STEPS = 10  # Six save a fifth of the time, and lose up to 0.4 dB.
_SIDE = 224  # A larger block would hold up cancelling.
_BASIS_ERROR = 0.03  # It costs about 0.02 dB, and 0.1 would cost 0.1 dB.
_LEAST_HOP = 48  # shorter windows cannot tell a valley from the band beside it
_OVERLAP = 0.5  # of the hop
_KEPT_BLOCKS = 16  # enough for every thread's
_NORM_STEPS, _NORM_MARGIN = 6, 1.05


class FieldOperator(BlurOperator):
    varies = True

    def __init__(self, field: Field) -> None:
        self.kernel, self.taps = central(field.grid), field.taps
        self.is_separable, self.usual_side = False, _SIDE
        self._lay(field)

    def within(self, frame: Window) -> BlurOperator:
        other = copy.copy(self)
        other._lay(self._field.seen_from(frame))
        return other

    def local(self, window: Window | None = None) -> Kernel:
        return self._field.at(
            *((s.start + s.stop) // 2 for s in window or whole(self._field.shape))
        )

    def mildest(self, window: Window | None = None) -> Kernel:
        return self._field.mildest(window or whole(self._field.shape))

    def at(self, block: Window) -> Operator:
        return self._between(*((span.start, span.stop) for span in block))

    def _lay(self, field: Field) -> None:
        @lru_cache(_KEPT_BLOCKS)  # the spectra of all would outweigh the tile many times
        def between(rows: tuple[int, int], columns: tuple[int, int]) -> FieldBlock:
            return FieldBlock(field, (slice(*rows), slice(*columns)))

        self._field, self._between = field, between


class LocalFilters:
    """Filters that follow the kernels: each acts under a window. Their squares sum to 1."""

    def __init__(self, field: Field, window: Window) -> None:
        kernels, *tents = field.near(window)
        starts, windows, shares = zip(*map(_windows, tents, field.taps), strict=True)
        self._window = np.outer(*windows).astype(np.float32)
        self._patches = Patches(list(starts), self._window.shape, shape_of(window))
        power = np.abs(fft.rfft2(kernels.astype(np.float32), self._window.shape)) ** 2
        self.power = np.einsum("ir,jc,rchw->ijhw", *shares, power, optimize=True)[:, :, None]
        """|H|², on average under each window."""

    def filtered(self, planes: Floats, gain: Floats) -> Floats:
        size = self._window.shape
        spectrum = fft.rfft2(self._patches.cut(planes, size) * self._window)
        spectrum *= gain
        return self._patches.join(fft.irfft2(spectrum, size, overwrite_x=True) * self._window)


def _windows(tents: Floats, taps: int) -> tuple[list[int], Floats, Floats]:
    """Gives, along one axis, the windows' starts, their shape, and each point's share of each."""
    total = len(tents)
    count = round(total / max(_LEAST_HOP, 1.5 * taps, total / max(tents.shape[1] - 1, 1)))
    if count < 2:
        return [0], np.ones(fft.next_fast_len(total + taps, real=True)), tents.mean(0)[None]
    overlap = round(_OVERLAP * total / count)
    side = fft.next_fast_len(math.ceil((total + overlap) / count) + overlap, real=True)
    overlap = (count * side - total) // (count + 1)
    starts = list(range(-overlap, total, side - overlap))[:count]
    inwards = np.minimum(np.arange(side), np.arange(side)[::-1]) + 0.5
    window = np.sin(np.pi / 2 * np.minimum(inwards / overlap, 1))
    padded = np.pad(tents, [(side, side), (0, 0)])
    shares = np.array([window**2 @ padded[at + side : at + 2 * side] for at in starts], np.float32)
    return starts, window, shares / shares.sum(axis=1, keepdims=True)


class FieldBlock(FieldConvolution):
    def __init__(self, field: Field, window: Window) -> None:
        super().__init__(field, window)
        self._nearby = LocalFilters(field, window)
        basis = BasisConvolution(field, window, _BASIS_ERROR)
        self._quick = basis if basis.cost < self.cost else self

    @cached_property
    def norm_squared(self) -> float:
        """σ²_max(H), by the power method from a flat scene, which is close to the answer."""
        image, gain = np.ones((1, *self.image_shape), np.float32), 1.0
        for _ in range(_NORM_STEPS):
            image /= np.linalg.norm(image)
            image = self.forward(self.adjoint(image))
            gain = float(np.linalg.norm(image))
        return _NORM_MARGIN * max(gain, float(self._nearby.power.max()))

    def project(
        self, R: Floats, weights: np.ndarray | None, damping: Damping
    ) -> tuple[Floats, Floats]:
        """Projects as ``KernelBlock`` does, preconditioned with the kernels near each place.

        A step is dear here, so each plane takes only as many as it needs, and with basis kernels
        where they are quicker. The residual that it is given is always the exact field's.
        """
        each = [
            self._project(R[at : at + 1], None if weights is None else weights[at], damping)
            for at in range(len(R))
        ]
        changes, slacks = zip(*each, strict=True)
        return np.concatenate(changes), np.concatenate(slacks)

    def _project(self, R: Floats, w: np.ndarray | None, damping: Damping) -> tuple[Floats, Floats]:
        nearby, lam = self._nearby, np.float32(damping.lam)
        inverse, typical = 1 / (nearby.power + lam), nearby.power.mean()
        w = np.ones((), np.float32) if w is None else w.astype(np.float32)
        used = w > 0
        ridge = lam / np.where(used, w, np.float32(1))
        shrink = used * np.sqrt((typical + lam) / (typical + ridge))
        residual, direction, W = R * used, np.zeros_like(R), np.zeros_like(R)
        change, previous = np.zeros((1, *self.scene_shape), np.float32), np.inf
        steps = min(damping.iterations, _MOST_STEPS)
        for step in range(steps):
            towards = nearby.filtered(residual * shrink, inverse) * shrink
            energy = inner(residual, towards).item()
            if energy <= (damping.tolerance**2 * R.size if step else 1e-30):
                break
            direction = towards + energy / previous * direction
            lifted = self._quick.adjoint(direction)
            curvature = inner(lifted, lifted) + inner(direction, ridge * direction)
            length, previous = energy / curvature.item(), energy
            W += length * direction
            change += length * lifted
            if step + 1 < steps:
                residual -= length * used * (self._quick.forward(lifted) + ridge * direction)
        return change, ridge * W
