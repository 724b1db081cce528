"""Finds a value that marks missing samples in a file that does not say so."""

import numpy as np
from numpy.typing import NDArray

_HUGE = 1e30
"""Marks from here on are a float's limit, or netCDF's 9.97e36."""
_GAP = 1e6
_CUSTOMARY = (-999, -9999, -32767, -32768, -99999, -999999)


def untagged_no_data(samples: NDArray) -> float | None:
    """Returns an extreme value that is customary as a mark, if the data lie far from it."""
    if samples.dtype.kind not in "if" or not samples.size:
        return None
    finite = np.isfinite(samples)
    if not finite.any():
        return None
    values = samples if finite.all() else samples[finite]
    for mark in (values.min(), values.max()):
        size = abs(float(mark))
        is_huge = size >= _HUGE or float(mark) == np.iinfo(np.int32).min
        if is_huge or float(mark) in _CUSTOMARY:
            others = values[values != mark]
            low, high = (float(others.min()), float(others.max())) if others.size else (0, 0)
            if max(-low, high) < size / _GAP if size >= _HUGE else low > -size / 2:
                return float(mark)
    return None
