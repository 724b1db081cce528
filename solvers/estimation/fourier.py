"""Patches laid on a periodic grid, where blurring and taking gradients are products of spectra."""

import numpy as np
from scipy import fft

from solvers.estimation.scene.planes import Floats
from solvers.restoration.compiled import compiled


class PeriodicGrid:
    """A grid with a gap between each patch's opposite sides, wide enough for the kernel.

    Nothing was seen in the gap. It starts as a smooth passage from one side to the other, and its
    users replace that by what their sharp image predicts there.
    """

    def __init__(self, patches: Floats, kernel_shape: tuple[int, ...]) -> None:
        self.patches = patches
        _, rows, cols = patches.shape
        self.shape = tuple(
            fft.next_fast_len(side + gap + 4, real=True)
            for side, gap in zip((rows, cols), kernel_shape, strict=True)
        )
        self.seen = np.s_[..., :rows, :cols]
        down, across = fft.fftfreq(self.shape[0])[:, None], fft.rfftfreq(self.shape[1])
        self.roughness = gradient_power(down, across).astype(np.float32)
        twice = np.where((across == 0) | (across == 0.5), 1, 2)
        self.shares = (twice / np.prod(self.shape)).astype(np.float32)

    def mean(self, spectrum: np.ndarray) -> float:
        """Over all frequencies, of which a real transform stores half."""
        return float(np.sum(spectrum * self.shares, dtype=np.float64))

    def bridged(self) -> Floats:
        return _bridge(_bridge(self.patches, 1, self.shape[0]), 2, self.shape[1])

    def values(self, spectrum: np.ndarray) -> Floats:
        return fft.irfft2(spectrum, self.shape)

    def taps(self, spectrum: np.ndarray, shape: tuple[int, ...]) -> Floats:
        """The part round the origin of a spectrum's picture: the inverse of ``response``."""
        return self.values(spectrum)[_around_origin(shape, self.shape)]


def response(kernel: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """The spectrum of a kernel whose centre is laid on the origin of a grid."""
    plane = np.zeros(shape, np.float32)
    _wrap(np.ascontiguousarray(kernel, np.float32), plane)
    return fft.rfft2(plane)


@compiled
def _wrap(kernel: Floats, plane: Floats) -> None:
    for i in range(kernel.shape[0]):
        row = plane[(i - kernel.shape[0] // 2) % plane.shape[0]]
        for j in range(kernel.shape[1]):
            row[(j - kernel.shape[1] // 2) % len(row)] += kernel[i, j]


def power(spectrum: np.ndarray) -> Floats:
    return spectrum.real**2 + spectrum.imag**2


def gradient_power(down: np.ndarray, across: np.ndarray) -> np.ndarray:
    """What ``gradient`` multiplies the power at these frequencies by."""
    return 4 * np.sin(np.pi * down) ** 2 + 4 * np.sin(np.pi * across) ** 2


@compiled
def gradient(x: Floats) -> Floats:
    """Forward differences down and across each of a stack of planes."""
    count, rows, cols = x.shape
    g = np.empty((2, count, rows, cols), x.dtype)
    for plane in range(count):
        for i in range(rows):
            row, below = x[plane, i], x[plane, (i + 1) % rows]
            down, across = g[0, plane, i], g[1, plane, i]
            for j in range(cols - 1):
                down[j], across[j] = below[j] - row[j], row[j + 1] - row[j]
            down[-1], across[-1] = below[-1] - row[-1], row[0] - row[-1]
    return g


@compiled
def gradient_adjoint(g: Floats) -> Floats:
    _, count, rows, cols = g.shape
    x = np.empty((count, rows, cols), g.dtype)
    for plane in range(count):
        for i in range(rows):
            above, down, across = g[0, plane, i - 1], g[0, plane, i], g[1, plane, i]
            row = x[plane, i]
            row[0] = above[0] - down[0] + across[-1] - across[0]
            for j in range(cols - 1):
                row[j + 1] = above[j + 1] - down[j + 1] + across[j] - across[j + 1]
    return x


@compiled
def strong_gradient(x: Floats, least_square: float) -> Floats:
    """The gradient where its squared length is above ``least_square``, and 0 elsewhere."""
    g = gradient(x)
    down, across, least = g[0].ravel(), g[1].ravel(), np.float32(least_square)
    for i in range(down.size):
        kept = np.float32(down[i] * down[i] + across[i] * across[i] > least)
        down[i] *= kept
        across[i] *= kept
    return g


def _bridge(patches: Floats, axis: int, length: int) -> Floats:
    gap = length - patches.shape[axis]
    ramp = np.sin(np.pi / 2 * np.arange(1, gap + 1, dtype=np.float32) / (gap + 1)) ** 2
    ramp = ramp[:, None] if axis == 1 else ramp
    first, last = patches.take([0], axis), patches.take([-1], axis)
    return np.concatenate([patches, last + (first - last) * ramp], axis)


def _around_origin(small: tuple[int, ...], large: tuple[int, ...]) -> tuple[np.ndarray, ...]:
    return np.ix_(*((np.arange(n) - n // 2) % m for n, m in zip(small, large, strict=True)))
