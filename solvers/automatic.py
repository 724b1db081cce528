"""Finds the blur and undoes it, in one call."""

from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from solvers.estimation.estimate import estimate
from solvers.estimation.result import Estimate
from solvers.estimation.scene.region import checked_point, chosen_part
from solvers.estimation.star_field import estimate_from_stars
from solvers.imaging.windows import Window
from solvers.options import RestoreSettings
from solvers.restoration.records import Restoration
from solvers.restoration.restore import restore


@dataclass(frozen=True)
class Deblurred(Restoration):
    estimate: Estimate = field(kw_only=True)
    """The blur that was found, and how sure that is."""


def deblur(
    image: ArrayLike,
    *,
    family: str | None = None,
    strength: float = 1.0,
    region: Window | None = None,
    point: tuple[int, int] | None = None,
    alpha: ArrayLike | None = None,
    ignore: ArrayLike | None = None,
    subject: ArrayLike | None = None,
    noise: float | None = None,
    prior: str = "auto",
    ringing: float | None = None,
    linear: bool | None = None,
    scale: int | None = None,
    outliers: bool = True,
    draft: bool = False,
    full_scale: float | None = None,
    method: str = "grbk",
    seed: int = 0,
) -> Deblurred:
    """Find the blur of an image and undo it, just as ``deblur restore`` does.

    Parameters
    ----------
    image : array_like
        H×W or H×W×C, of any real type and on any scale. Three channels are taken to be RGB.
    family, region, point
        These say what to look for and where, as in `estimate`. The whole image is restored.
    strength : float
        Above 1 is sharper and grainier. It is lowered further if the estimate is unsure.
    alpha, ignore, subject : array_like, optional
        H×W masks, as in `restore`. The search for the blur keeps to them too.
    noise, prior, ringing, linear, scale, outliers, draft, full_scale, method, seed
        These are passed to `restore`.

    Returns
    -------
    Deblurred
        It has all that the result of `restore` has, such as ``x``, and also ``estimate``. An image
        that is sharp, or whose blur cannot be undone safely, comes back unchanged.

    See Also
    --------
    estimate, restore

    Examples
    --------
    >>> from scipy.signal import convolve2d
    >>> from skimage.data import camera
    >>> import solvers
    >>> sharp, kernel = camera()[80:240, 180:340], solvers.blur_kernel("disc:radius=4")
    >>> result = solvers.deblur(convolve2d(sharp, kernel, mode="valid").round())
    >>> result.estimate.verdict, solvers.psnr(sharp[4:-4, 4:-4], result.x, peak=255) > 28
    ('sure', True)
    """
    options: dict[str, Any] = {
        name: value for name, value in locals().items() if name in RestoreSettings.options()
    }
    RestoreSettings(**options)  # A bad option is refused before the search, and not after it.
    masks: dict[str, Any] = {"alpha": alpha, "ignore": ignore, "subject": subject}
    found = None
    if family is None and subject is None:
        pixels, hidden = np.asarray(image), chosen_part(image, None, alpha, ignore).hidden
        found = estimate_from_stars(
            pixels,
            hidden if hidden.any() else None,
            region=region,
            point=checked_point(point, pixels.shape),
            is_counts=prior == "photons",
        )
    found = found or estimate(image, family=family, region=region, point=point, **masks)
    result = restore(image, found, full_scale=full_scale, **(masks | options))
    parts = {each.name: getattr(result, each.name) for each in fields(result)}
    return Deblurred(**parts, estimate=found)
