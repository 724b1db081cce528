"""The blur of a file's stars or beads, as a recipe can store it."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from deblur_app.files.picture import Picture
from deblur_app.files.recipes import Recipe
from deblur_app.files.specs import AutoBlur
from deblur_app.files.spreads import Spread
from deblur_app.pipeline.restoring import ignored

if TYPE_CHECKING:
    from solvers.estimation.estimate import Estimate


def blur_from_stars(picture: Picture, recipe: Recipe) -> "Estimate | None":
    """Gives None unless the picture is of point sources, and the recipe leaves the blur open."""
    from solvers.estimation.star_field import StarBlur, estimate_from_stars

    auto = recipe.blur
    assert isinstance(auto, AutoBlur)
    if auto.family:
        return None
    found = estimate_from_stars(
        picture.pixels,
        ignored(picture, recipe),
        region=auto.region,
        point=auto.point,
        is_counts=recipe.settings.prior == "photons",
    )
    if found is None:
        return None
    assert isinstance(found.blur, StarBlur)
    blur = _stored(found.kernel, "YXC", found.blur.count)
    return replace(found, blur=blur, kernel=blur.kernel())


def measured_blur(values: np.ndarray, auto: AutoBlur, is_deep: bool) -> Spread:
    """Measures the blur of what the user says are stars or beads, in a plane or a volume."""
    from solvers.blur.stars import from_stars

    if auto.region and not auto.point:
        values = values[*[slice(None)] * is_deep, *auto.region]
    points = [auto.point] if auto.point else None
    kernel, count = from_stars(values, points, is_deep, per_channel=True)
    return _stored(kernel, "ZYXC" if is_deep else "YXC", count)


def _stored(kernel: np.ndarray, axes: str, count: int) -> Spread:
    axes, sources = (
        axes[: kernel.ndim],
        "a star or bead" if count == 1 else f"{count} stars or beads",
    )
    note = f"the blur was measured from {sources}" + ", for each colour" * ("C" in axes)
    return Spread.holding(kernel, axes, notes=(note,))
