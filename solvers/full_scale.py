"""The value of white in an array that does not say."""

import numpy as np


def full_scale_of(image: np.ndarray) -> float:
    """Returns an 8- or 16-bit type's largest value, or the first of 1, 255 and 65535 to fit."""
    if image.dtype.kind in "iu" and image.dtype.itemsize <= 2:
        return float(np.iinfo(image.dtype).max)
    highest = float(image.max(where=np.isfinite(image), initial=0))
    return next((white for white in (1.0, 255.0, 65535.0) if highest <= 2 * white), highest)
