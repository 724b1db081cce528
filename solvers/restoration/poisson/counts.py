"""One tile's values as photons above the background."""

from dataclasses import dataclass

import numpy as np

from solvers.blur.convolution import Floats
from solvers.imaging.windows import Mask
from solvers.restoration.poisson.resolution import BlurScale, clear_bands
from solvers.restoration.poisson.tuning import Tuning


@dataclass(frozen=True)
class Counts:
    C: Floats
    """The photons above the background, and 0 where nothing is seen."""
    seen: Mask
    clipped: Mask | None
    background: Floats
    """Its level in the image's units, for the rows and columns."""
    shift: Floats
    """The variance with no light above the background, which includes the read noise."""
    photon: float
    """What is taken for one photon, in the image's units."""
    slope: float
    """The variance that such a photon adds. It is 1, unless the background is very bright."""

    def misfit(self, light: Floats) -> Floats:
        R = self.C - light
        R *= self.seen
        if self.clipped is not None:  # A clipped value says only that there was at least so much.
            np.maximum(R, 0, out=R, where=self.clipped)
        return R

    def clear_bands(self, scale: BlurScale, tuning: Tuning) -> Floats:
        variance = np.maximum(scale.blurred(self.C), 0) * np.float32(self.slope) + self.shift
        return clear_bands(self.C, self.seen, variance, scale, tuning)
