"""The weights of an image's equations, as the block solver uses them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from solvers.blur.convolution import Floats
from solvers.imaging.colour import from_luma_chroma, to_luma_chroma
from solvers.imaging.windows import Mask, Window

_SPARSE = 0.03  # of a block: picking out more pixels than this is slower than taking all


@dataclass(frozen=True, eq=False)
class EquationWeights:
    values: np.ndarray
    """From 0 to 1, or boolean. By channel: for colour in R, G and B, unlike the planes."""

    @cached_property
    def least(self) -> np.ndarray:
        """Each pixel's lowest weight in any channel."""
        return self.values.min(axis=0)

    @cached_property
    def reduced(self) -> Mask:
        """The pixels with a weight below 1."""
        return self.least < 1

    @cached_property
    def uneven_share(self) -> float:
        """Of the pixels, those whose channels differ in weight."""
        return float(np.mean(self.least < self.values.max(axis=0)))

    def touch(self, block: Window) -> bool:
        return bool(self.reduced[block].any())

    def of(self, block: Window, planes: int) -> np.ndarray:
        """Gives a block's weights. Luminance alone takes the least of the three channels'."""
        return self.least[None, *block] if planes < len(self.values) else self.values[:, *block]

    def clear(self, R: Floats, block: Window) -> None:
        """Zeroes a block's residual where the weight is zero."""
        reduced, values = self.reduced[block], self.of(block, len(R))
        if share := np.count_nonzero(reduced) / reduced.size:
            some = np.nonzero(reduced) if share < _SPARSE else (slice(None), slice(None))
            R[:, *some] = to_luma_chroma(from_luma_chroma(R[:, *some]) * (values[:, *some] > 0))
