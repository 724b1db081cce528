"""The weights of an image's equations, as the block solver uses them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from solvers.blur.convolution import Floats
from solvers.restoration.colour import from_luma_chroma, to_luma_chroma
from solvers.restoration.windows import Mask, Window


@dataclass(frozen=True, eq=False)
class Weights:
    values: np.ndarray
    """From 0 to 1, or boolean. By channel: for colour in R, G and B, unlike the planes."""

    @cached_property
    def doubted(self) -> Mask:
        """The pixels with a weight below 1."""
        return np.asarray(self.values.min(axis=0) < 1)

    @cached_property
    def uneven_share(self) -> float:
        """Of the pixels, those whose channels differ in weight."""
        return float(np.mean(self.values.min(axis=0) < self.values.max(axis=0)))

    def touch(self, block: Window) -> bool:
        return bool(self.doubted[block].any())

    def of(self, block: Window, planes: int) -> np.ndarray:
        """Luminance alone needs all three channels."""
        values = self.values[:, *block]
        return values.min(axis=0, keepdims=True) if planes < len(values) else values

    def clear(self, R: Floats, block: Window) -> None:
        """Zero a block's residual where the weight is zero."""
        if self.touch(block):
            rows, columns = np.nonzero(self.doubted[block])
            channels = from_luma_chroma(R[:, rows, columns])
            channels *= self.of(block, len(R))[:, rows, columns] > 0
            R[:, rows, columns] = to_luma_chroma(channels)
