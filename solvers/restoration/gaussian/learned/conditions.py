"""What the network is told besides the picture. Training uses the same definitions."""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import fft

from solvers.blur.convolution import Floats
from solvers.blur.kernels import Kernel

TRAINED_NOISE = 0.0006, 0.06
"""As a fraction of the contrast."""
ITERATIONS = {1: 10, 2: 6, 3: 4, 4: 4}
"""Of conjugate gradients, by round: λ rises, and the solves get easier."""
USUAL_ROUNDS, ALL_ROUNDS = (1, 2, 4), (1, 2, 3, 4)
TOE = 0.01
"""In linear light the network sees ``√(light + TOE)``, in which errors look about equally large."""

_CLEAN_NOISE, _EXACT = 0.002, 0.2
_RINGS = 0.0, 0.05, 0.11, 0.22, 0.45  # cycles a pixel
_DIRECTIONS = 4
SPAN = (1 + TOE) ** 0.5 - TOE**0.5
FEATURES = 5 + (len(_RINGS) - 1) * _DIRECTIONS


@dataclass(frozen=True)
class Conditions:
    noise: float
    kernel_uncertainty: float
    """Of the kernel: from 0, exact, to 1."""
    compressed: bool
    colour: bool
    linear: bool

    @property
    def is_clean(self) -> bool:
        """Whether the error left is so small that one more round, and more than 8 bits, pay."""
        return self.noise < _CLEAN_NOISE and self.kernel_uncertainty < _EXACT

    @property
    def scale(self) -> float:
        """About twice the error of a restoration, which is the unit that the network works in."""
        return 0.5 * self.noise**0.45

    def features(self, kernel: Kernel) -> Floats:
        """Gives the conditions, and the share of each band that the blur leaves above the noise."""
        side = 64 * math.ceil(max(kernel.shape) / 48)
        power = np.abs(fft.rfft2(kernel.astype(np.float32), (side, side))).ravel() ** 2
        kept = power / (power + (self.noise / self.scale) ** 2)
        bands = _bands(side)
        shares = (np.bincount(bands, kept) / np.bincount(bands))[1:]
        told = math.log(self.noise / 0.005), 2 * self.kernel_uncertainty
        flags = self.compressed, self.colour, self.linear
        return np.array([*told, *flags, *(2 * shares - 1)], np.float32)


@cache
def _bands(side: int) -> np.ndarray:
    """Gives each bin's band, counted from 1; 0 for those beyond the last ring."""
    down, across = fft.fftfreq(side)[:, None], fft.rfftfreq(side)
    ring = np.searchsorted(_RINGS, np.hypot(down, across), side="right") - 1
    direction = np.round(np.arctan2(down, across) * _DIRECTIONS / np.pi).astype(int) % _DIRECTIONS
    return np.where(ring < len(_RINGS) - 1, 1 + ring * _DIRECTIONS + direction, 0).ravel()


def even_tones(light: Floats) -> Floats:
    """Gives linear light as the network sees it. Black stays 0 and white 1; below 0 it is
    straight.
    """
    curved = np.sqrt(np.maximum(light, 0) + TOE) - TOE**0.5
    return (curved + np.minimum(light, 0) / (2 * TOE**0.5)) / SPAN


def light_of(tones: Floats) -> Floats:
    """Gives the inverse of ``even_tones``."""
    return (SPAN * np.maximum(tones, 0)) ** 2 + 2 * TOE**0.5 * SPAN * tones
