"""Takes away the coloured rims that a slightly wrong kernel leaves beside saturated colours."""

import numpy as np
from scipy import ndimage

from solvers.blur.convolution import Floats
from solvers.restoration.colour import from_luma_chroma, to_luma_chroma

_MOST_SATURATION = 2  # Blur pales a thin line, so a colour may grow this much stronger.


def remove_colour_rims(restored: Floats, blurred: np.ndarray, reach: tuple[int, ...]) -> None:
    """Works in place on H×W×3 values. A colour in the scene shows nearby in the blurred image."""
    after, before = (
        to_luma_chroma(np.nan_to_num(np.moveaxis(x, 2, 0).astype(np.float32), posinf=0, neginf=0))
        for x in (restored, blurred)
    )
    correction = np.zeros_like(after)
    for change, chroma, given in zip(correction[1:], after[1:], before[1:], strict=True):
        low, high = ndimage.minimum_filter(given, reach), ndimage.maximum_filter(given, reach)
        limits = np.minimum(low, _MOST_SATURATION * low), np.maximum(high, _MOST_SATURATION * high)
        change[...] = np.clip(chroma, *limits) - chroma
    restored += np.moveaxis(from_luma_chroma(correction), 0, 2)
