"""The numbers that make every chunk of a large image be restored alike."""

import math

import numpy as np
from numpy.typing import ArrayLike

from solvers.blur.kernels import gaussian
from solvers.restoration.poisson.background import level_under
from solvers.restoration.poisson.camera import measure_transfer, patches
from solvers.restoration.poisson.correlation import measure_colour

_WIDTH = 7
_USUAL_SIGMA = 2.0  # of the blur, which is not given


def calibrate(image: ArrayLike) -> dict[str, float]:
    """Measure one channel's ``gain``, ``offset``, ``read_noise`` and ``background``.

    ``image`` is H×W or Z×H×W. Only patches of it are read, so it may be a Dask or Zarr array.
    An image cannot tell an offset from read noise: of the pairs that explain its noise, this is
    the one with the least read noise.

    >>> light = np.linspace(50, 2000, 256) * np.ones((256, 1))
    >>> round(calibrate(3 * np.random.default_rng(0).poisson(light))["gain"])
    3
    """
    values = image if hasattr(image, "shape") else np.asarray(image)
    assert hasattr(values, "shape") and hasattr(values, "dtype")
    if len(values.shape) not in (2, 3) or 0 in values.shape or values.dtype.kind not in "biuf":
        raise ValueError(f"the image must be H×W or Z×H×W real numbers, not {values.shape}")
    sample = patches(values)
    transfer = measure_transfer(sample)
    transfer = transfer.times(measure_colour(sample, transfer, gaussian(_USUAL_SIGMA)).passed)
    background = level_under(sample, transfer, _WIDTH)
    if transfer.level >= -math.sqrt(transfer.variance):
        background = max(background, 0.0)
    variance = float(transfer.at(background))
    if not (gain := transfer.gain or 1e-3 * math.sqrt(variance)):
        raise ValueError("the image has no noise to measure")
    offset = max(background - variance / gain, min(background, 0.0))
    read_noise = math.sqrt(max(variance - gain * (background - offset), 0))
    return {"gain": gain, "offset": offset, "read_noise": read_noise, "background": background}
