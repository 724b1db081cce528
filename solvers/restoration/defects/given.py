"""The pixels that the caller, or the file, says are not part of the picture."""

from functools import reduce

import numpy as np
from numpy.typing import ArrayLike

from solvers.imaging.windows import Mask

_VISIBLE = 0.1  # of the greatest opacity: fainter pixels often hold leftover colour


def given_hidden(
    image: np.ndarray, alpha: ArrayLike | None, ignore: ArrayLike | None
) -> Mask | None:
    """Marks the pixels that are transparent, ignored or not finite, or gives None for none."""
    shape, masks = image.shape[:2], []
    if alpha is not None:
        opacity = _of_shape("alpha", alpha, shape)
        masks.append(opacity <= _VISIBLE * opacity.max())
    if ignore is not None:
        masks.append(as_mask("ignore", ignore, shape))
    if image.dtype.kind == "f" and not np.isfinite([image.min(), image.max()]).all():
        masks.append(~np.isfinite(np.atleast_3d(image)).all(axis=2))
        if masks[-1].all():
            raise ValueError("the image contains NaN or infinity at every pixel")
    hidden = reduce(np.logical_or, masks, np.False_)
    return np.asarray(hidden) if hidden.any() else None


def as_mask(name: str, mask: ArrayLike, shape: tuple[int, ...]) -> Mask:
    """Marks the pixels that are true, or nearer to white than to black."""
    values = _of_shape(name, mask, shape)
    return values if values.dtype == bool else values > max(values.max() / 2, 0)


def _of_shape(name: str, given: ArrayLike, shape: tuple[int, ...]) -> np.ndarray:
    values = np.asarray(given)
    if values.shape != shape:
        raise ValueError(f"{name} must have the image's shape {shape}, not {values.shape}")
    if values.dtype.kind not in "biuf" or not np.isfinite(values.max()):
        raise ValueError(f"{name} must hold finite, real numbers")
    return values
