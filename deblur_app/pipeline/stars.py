"""Auto on a field of stars or beads, each of which is a picture of the kernel."""

from typing import TYPE_CHECKING

import numpy as np

from deblur_app.files.picture import Picture
from deblur_app.files.recipes import Recipe
from deblur_app.files.specs import AutoBlur
from deblur_app.files.spreads import Spread
from deblur_app.pipeline.restoring import ignored

if TYPE_CHECKING:
    from solvers.estimation.estimate import Estimate

_ENOUGH = 4  # that are alike: fewer may be galaxies, or cells


def blur_from_stars(picture: Picture, recipe: Recipe) -> "Estimate | None":
    """None unless the picture is of point sources, and the recipe leaves the kind of blur open."""
    from solvers.restoration.poisson.detection import is_photon_limited

    auto, pixels, hidden = recipe.blur, picture.pixels, ignored(picture, recipe)
    assert isinstance(auto, AutoBlur)
    point = auto.point
    is_told = recipe.settings.prior == "photons" and point
    if auto.family or not (is_told or is_photon_limited(pixels, hidden, of_points=True)):
        return None
    if hidden is not None:
        pixels = np.where(hidden if pixels.ndim == 2 else hidden[..., None], np.nan, pixels)
    try:
        blur = measured_blur(pixels, auto, False)
    except ValueError:
        if point:
            raise
        return None
    from solvers.estimation.estimate import Estimate

    return Estimate(blur, blur.kernel(), True, 1.0, ())


def measured_blur(values: np.ndarray, auto: AutoBlur, is_deep: bool) -> Spread:
    from solvers.blur.stars import from_stars

    point = auto.point
    if auto.region and not point:
        values = values[*[slice(None)] * is_deep, *auto.region]
    kernel, count = from_stars(values, [point] if point else None, is_deep)
    if count < _ENOUGH and not (point or auto.region or is_deep):
        raise ValueError("too few stars")
    sources = "a star or bead" if count == 1 else f"{count} stars or beads"
    note = f"the blur was measured from {sources}"
    return Spread.holding(kernel, "ZYX"[-kernel.ndim :], notes=(note,))
