"""Patches laid on a periodic grid, where blurring and taking gradients are products of spectra."""

from functools import lru_cache

import numpy as np
from scipy import fft

from solvers.estimation.scene.planes import Floats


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
        """Averages a spectrum over all frequencies, of which a real transform stores half."""
        return float(np.sum(spectrum * self.shares, dtype=np.float64))

    def bridged(self) -> Floats:
        return _bridge(_bridge(self.patches, 1, self.shape[0]), 2, self.shape[1])

    def values(self, spectrum: np.ndarray) -> Floats:
        return fft.irfft2(spectrum, self.shape)

    def taps(self, spectrum: np.ndarray, shape: tuple[int, ...]) -> Floats:
        """The part round the origin of a spectrum's picture: the inverse of ``response``."""
        return self.values(spectrum)[_around_origin(shape, self.shape)]


def response(kernel: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Returns the spectrum of a kernel whose centre is laid on the origin of a grid."""
    plane = np.zeros(shape, np.float32)
    if np.all(np.less_equal(kernel.shape, shape)):
        plane[_around_origin(kernel.shape, shape)] = kernel
    else:  # It wraps round, so several taps fall on one place.
        np.add.at(plane, _around_origin(kernel.shape, shape), kernel)
    return fft.rfft2(plane)


def power(spectrum: np.ndarray) -> Floats:
    return spectrum.real**2 + spectrum.imag**2


def gradient_power(down: np.ndarray, across: np.ndarray) -> np.ndarray:
    """Returns what ``gradient`` multiplies the power at these frequencies by."""
    return 4 * np.sin(np.pi * down) ** 2 + 4 * np.sin(np.pi * across) ** 2


def gradient(x: Floats) -> Floats:
    """Returns the periodic forward differences down and across each of a stack of planes."""
    down, across = g = np.empty((2, *x.shape), x.dtype)
    # Differences along the flattened array are the quickest, and only their last line is wrong.
    flat, width = x.ravel(), x.shape[2]
    np.subtract(flat[width:], flat[:-width], down.ravel()[:-width])
    np.subtract(flat[1:], flat[:-1], across.ravel()[:-1])
    down[:, -1], across[..., -1] = x[:, 0] - x[:, -1], x[..., 0] - x[..., -1]
    return g


def gradient_adjoint(g: Floats) -> Floats:
    down, across = g
    x = np.empty(down.shape, g.dtype)
    np.subtract(across.ravel()[:-1], across.ravel()[1:], x.ravel()[1:])
    x[..., 0] = across[..., -1] - across[..., 0]
    x -= down
    x[:, 1:] += down[:, :-1]
    x[:, 0] += down[:, -1]
    return x


def strong_gradient(x: Floats, least_square: float) -> Floats:
    """Returns the gradient where its squared length is above ``least_square``, and 0 elsewhere."""
    g = gradient(x)
    squares = np.einsum("i...,i...->...", g, g)
    g *= np.greater(squares, np.float32(least_square), squares, casting="unsafe")
    return g


def _bridge(patches: Floats, axis: int, length: int) -> Floats:
    gap = length - patches.shape[axis]
    ramp = np.sin(np.pi / 2 * np.arange(1, gap + 1, dtype=np.float32) / (gap + 1)) ** 2
    ramp = ramp[:, None] if axis == 1 else ramp
    first, last = patches.take([0], axis), patches.take([-1], axis)
    return np.concatenate([patches, last + (first - last) * ramp], axis)


@lru_cache(256)
def _around_origin(small: tuple[int, ...], large: tuple[int, ...]) -> tuple[np.ndarray, ...]:
    return np.ix_(*((np.arange(n) - n // 2) % m for n, m in zip(small, large, strict=True)))
