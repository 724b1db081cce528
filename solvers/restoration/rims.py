"""Takes away the coloured rims that a slightly wrong kernel leaves beside strong edges.

A colour in the scene shows nearby in the blurred image: as a level if it is wide, and as a bump of
about half its height if it is thin. A colour beyond both is ringing. Luminance is not limited in
this way, since dense print blurs into a level grey and must come back black.
"""

import numpy as np
from scipy import ndimage

from solvers.blur.convolution import Floats
from solvers.blur.kernels import Kernel, bright
from solvers.imaging.colour import from_luma_chroma, to_luma_chroma
from solvers.imaging.threads import Mapper
from solvers.imaging.windows import Window, grow, split, whole, within

_CELL_SIDE = 768


def remove_rims(restored: Floats, blurred: np.ndarray, kernel: Kernel, mapper: Mapper) -> None:
    """Works in place on H×W×3 values."""
    reach = np.ptp(bright(kernel), axis=0) + 3

    def limit(cell: Window) -> None:
        frame = grow(cell, tuple(2 * reach), blurred.shape)
        after, before = _planes(restored[cell]), _planes(blurred[frame])
        correction, part = np.zeros_like(after), within(cell, frame)
        for change, chroma, given in zip(correction[1:], after[1:], before[1:], strict=True):
            low = ndimage.minimum_filter(given - ndimage.black_tophat(given, reach), reach)
            high = ndimage.maximum_filter(given + ndimage.white_tophat(given, reach), reach)
            change[...] = np.clip(chroma, low[part], high[part]) - chroma
        restored[cell] += np.moveaxis(from_luma_chroma(correction), 0, 2)

    list(mapper(limit, split(whole(blurred.shape), max(_CELL_SIDE, 12 * reach.max()))))


def _planes(pixels: np.ndarray) -> Floats:
    channels = np.moveaxis(pixels, 2, 0).astype(np.float32)
    return to_luma_chroma(np.nan_to_num(channels, copy=False, posinf=0, neginf=0))
