"""What one round hands to the next, and the denoising that lies between them."""

import numpy as np

from solvers.blur.convolution import Floats
from solvers.imaging.colour import GREY_LUMA, from_luma_chroma, to_luma_chroma
from solvers.imaging.windows import Window, with_halo
from solvers.restoration.defects.weights import PixelWeights
from solvers.restoration.gaussian.edges.denoiser import HALO
from solvers.restoration.gaussian.edges.stages import EdgeStage


class Iterates:
    """A round takes all planes or luminance alone, and passes those as X."""

    def __init__(self, start: Floats, darkest: float, pixel_weights: PixelWeights) -> None:
        self._Z, self._estimate, self._denoised = start.copy(), start.copy(), np.empty_like(start)
        self._darkest, self._pixel_weights = darkest, pixel_weights

    def denoise(self, this: EdgeStage, X: Floats, cell: Window) -> None:
        """The result is put aside, since the cells round about still need this one as it is."""
        solved, start, guide = (
            with_halo(a[: len(X)], cell, HALO) for a in (X, self._Z, self._estimate)
        )
        relaxed = solved - start
        relaxed *= this.relaxation
        relaxed += start
        result, before = this.denoise(relaxed, guide), self._estimate[:, *cell]
        is_held = self._pixel_weights.holds(cell)
        if len(X) < len(before) and not is_held:
            np.maximum(result, self._darkest * GREY_LUMA, out=self._denoised[:1, *cell])
            return
        channels = from_luma_chroma(np.concatenate([result, before[len(X) :]]))
        np.maximum(channels, self._darkest, out=channels)
        if is_held:
            self._pixel_weights.constrain(channels, cell)
        self._denoised[:, *cell] = to_luma_chroma(channels)

    def move_on(self, momenta: list[float], X: Floats, cell: Window) -> None:
        """Once all cells are denoised: the next round starts a little beyond the new estimate."""
        for plane, momentum in enumerate(momenta):
            new, old = self._denoised[plane, *cell], self._estimate[plane, *cell]
            start = new + momentum * (new - old) if momentum else new
            X[plane, *cell] = self._Z[plane, *cell] = start
            old[...] = new
