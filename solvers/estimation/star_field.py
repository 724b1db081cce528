"""Auto on a field of stars or beads, each of which is a picture of the kernel."""

from dataclasses import dataclass

import numpy as np

from solvers.blur.kinds import MeasuredBlur
from solvers.blur.stars import from_stars
from solvers.estimation.result import Estimate
from solvers.imaging.windows import Mask, Window
from solvers.restoration.poisson.detection import is_photon_limited

_ENOUGH = 4  # that are alike: fewer may be galaxies, or cells


@dataclass(frozen=True)
class StarBlur(MeasuredBlur):
    count: int = 0
    """How many stars it is the mean of."""


def estimate_from_stars(
    image: np.ndarray,
    hidden: Mask | None = None,
    *,
    region: Window | None = None,
    point: tuple[int, int] | None = None,
    is_counts: bool = False,
) -> Estimate | None:
    """Gives None unless the image is of point sources. A colour image gets an H×W×C kernel.

    With ``is_counts`` the caller has chosen the Poisson model, so a ``point`` is taken for a star.
    """
    if not ((is_counts and point) or is_photon_limited(image, hidden, of_points=True)):
        return None
    if hidden is not None:
        image = np.where(hidden if image.ndim == 2 else hidden[..., None], np.nan, image)
    try:
        part = image[region] if region and not point else image
        kernel, count = from_stars(part, [point] if point else None, False, per_channel=True)
    except ValueError:
        if point:
            raise
        return None
    if count < _ENOUGH and not (point or region):
        return None
    rows = MeasuredBlur.of(np.atleast_3d(kernel).sum(axis=2)).rows
    return Estimate(StarBlur(rows, count=count), kernel, True, 1.0, ())
