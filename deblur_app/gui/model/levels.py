"""How values become shades on the screen. None of it reaches a result."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from deblur_app.files.picture import Picture

MOST_STRETCH = 4.0
_SAMPLED = 1 << 18
_SKY_SHADE = 0.15


@dataclass(frozen=True)
class Levels:
    black: float
    white: float
    stretch: float = 0.0
    """From 0, which is linear: faint values are lifted by an asinh that bends at 10^-stretch."""

    @classmethod
    def fitted_to(cls, picture: Picture) -> "Levels":
        """All but the extremes, stretched until the ground of a dark picture just shows."""
        values = sample(picture)
        black, middle, white = map(float, np.quantile(values, [0.005, 0.5, 0.9999]))
        if white <= black:
            return cls(picture.black, picture.white)
        if middle <= black:
            return cls(black, white)
        tried = [cls(black, white, tenths / 10) for tenths in range(int(10 * MOST_STRETCH) + 1)]
        return next((t for t in tried if t.shades(np.array([middle])) >= _SKY_SHADE), tried[-1])

    def shades(self, values: NDArray) -> NDArray:
        """From 0 to 1. What is missing is black."""
        gain = 1 / (self.white - self.black) if self.white > self.black else 0.0
        with np.errstate(all="ignore"):
            shares = np.fmin(np.fmax((values - self.black) * gain, 0), 1)
        if not self.stretch:
            return shares
        bend = 10**self.stretch - 1
        return np.arcsinh(shares * bend) / math.asinh(bend)


def sample(picture: Picture) -> NDArray:
    """Enough of the finite values to judge by, and never none."""
    stride = math.ceil(math.sqrt(picture.pixels.size / _SAMPLED))
    values = picture.pixels[::stride, ::stride]
    values = values[np.isfinite(values)]
    return values if values.size else np.zeros(1, np.float32)
