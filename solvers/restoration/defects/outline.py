"""Which pixels of a subject's mask were made by its blur alone."""

import numpy as np
from scipy import ndimage

from solvers.blur.kernels import Kernel
from solvers.imaging.filling import fill_from_nearest
from solvers.imaging.windows import Mask
from solvers.restoration.defects.glare import share_lost
from solvers.restoration.defects.sharp_edges import unexplained

_STRAY = 0.01  # of a pixel's light
_AROUND = 7  # pixels over which a misfit is averaged
_SHARP = 2.5  # times the misfit that is usual deep inside
_BRIDGE = 6  # pixels: a plain patch up to twice as wide is part of the background round it
_MOST_TRIMMED = 0.6


def wholly_inside(mask: Mask, kernel: Kernel) -> Mask:
    """Gives the pixels whose light all came from the mask. It is taken to go on beyond the
    image.
    """
    return mask & (share_lost(~mask, np.abs(kernel[::-1, ::-1])) < _STRAY)


def only_blurred(image: np.ndarray, mask: Mask, hidden: Mask, kernel: Kernel) -> Mask:
    """Gives the mask less the sharp background that a loose brush took in, which would ring.

    That holds detail which the blur cannot have left, and is joined to the outside.
    """
    if mask.all() or kernel.size == 1:
        return mask
    channels = np.moveaxis(np.atleast_3d(image), 2, 0).astype(np.float32)
    fill_from_nearest(channels, hidden, 0)
    misfit = unexplained(channels.mean(axis=0, keepdims=True), kernel)[0]
    misfit = ndimage.uniform_filter(misfit, _AROUND)
    depth = ndimage.distance_transform_edt(mask)
    sharp = misfit > _SHARP * np.median(misfit[depth > depth.max() / 2])
    outside = ndimage.binary_propagation(~mask, mask=sharp | ~mask)
    # Averaging has spread the background inwards.
    plain = ndimage.distance_transform_edt(~outside) > _BRIDGE
    trimmed = mask & (ndimage.distance_transform_edt(~plain) <= _BRIDGE + _AROUND // 2 + 1)
    left = np.count_nonzero(wholly_inside(trimmed, kernel) & ~hidden) if plain.any() else 0
    is_believable = left > (1 - _MOST_TRIMMED) * np.count_nonzero(wholly_inside(mask, kernel))
    return trimmed if is_believable else mask
