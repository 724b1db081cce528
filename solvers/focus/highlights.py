"""Tidies the network's change where the picture is burnt out, and so tells it nothing."""

import numpy as np
from scipy import ndimage

from solvers.blur.convolution import Floats
from solvers.focus.network import ramp

_BURNT_OUT = 0.96, 0.99
_HESITANT = 0.05, 0.25
_DARKENED = 0.04, 0.12
_GHOST_WIDTH = 0.18  # This is a share of the blur's radius.


def without_haze(tones: Floats, change: Floats) -> Floats:
    """Where white may hide something dark, a pale grey errs least, but it looks like dirt."""
    is_white = ramp(tones.min(axis=0), *_BURNT_OUT)
    return change * (1 - is_white * (1 - ramp(np.abs(change).max(axis=0), *_HESITANT)))


def old_outline(tones: Floats, change: Floats, radius: float) -> tuple[Floats, Floats]:
    """Gives a smoother result, and how far each pixel should take that in place of its own.

    Glare ends in a crisp outline where it clips. If the change was made on a reduced copy, it takes
    the glare away and leaves the outline.
    """
    width = max(_GHOST_WIDTH * radius, 0.7)
    side = 2 * round(2 * width) + 1
    is_clipped = tones.max(axis=0) > _BURNT_OUT[0]
    on_outline = ndimage.morphological_gradient(is_clipped.view(np.uint8), side)
    share = ndimage.gaussian_filter(on_outline * ramp(-change.min(axis=0), *_DARKENED), width / 2)
    return ndimage.gaussian_filter(tones + change, (0, width, width)), share
