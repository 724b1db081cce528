"""A brush stroke whose outline moves to the edges that lie near it."""

import math

import numpy as np
from PIL import Image

from deblur_app.files.picture import Picture
from deblur_app.gui.model.levels import Levels
from deblur_app.gui.model.masks import Bits
from deblur_app.pipeline.reduction import reduced

_INWARDS, _OUTWARDS = 0.5, 0.3  # of the brush's radius: how far the outline may move
_WORKING_RADIUS = 10  # pixels; on so coarse a copy, a blurred edge is an edge too
_MOST_PIXELS = 60_000
_EDGE = 0.04  # of white: a step in colour that is hard to cross


def snapped(picture: Picture, covered: Bits, radius: float, earlier: Bits | None = None) -> Bits:
    """Each pixel near the outline joins the side that a random walk from it most likely reaches.

    This is Grady's random walker. Where there is no edge, the outline stays about where it was.
    What was painted ``earlier`` counts as inside, so that neighbouring strokes leave no gap.
    """
    from scipy import ndimage
    from skimage.segmentation import random_walker

    if not covered.any():
        return covered
    margin = math.ceil(radius) + 2
    spans = (np.flatnonzero(covered.any(axis=axis)) for axis in (1, 0))
    rows, columns = (slice(max(span[0] - margin, 0), span[-1] + margin) for span in spans)
    box = rows, columns
    size = covered[box].size
    scale = max(1, int(radius / _WORKING_RADIUS), math.ceil(math.sqrt(size / _MOST_PIXELS)))
    small = reduced(picture.cropped(box), scale).pixels
    colours = np.atleast_3d(Levels(picture.black, picture.white).shades(small)).astype(float)
    stroke = reduced(Picture(covered[box].astype(np.float32)), scale).pixels > 0.5
    inside = ndimage.distance_transform_edt(stroke) > _INWARDS * radius / scale
    outside = ndimage.distance_transform_edt(~stroke) > _OUTWARDS * radius / scale
    if earlier is not None:
        inside |= earlier[box][::scale, ::scale]
    labels = np.where(inside, 1, 2 * outside)
    if len(np.unique(labels)) < 3 or min(labels.shape) < 3 or not colours.std():
        return covered
    # scikit-image divides beta by ten deviations of the data, and by the root of its channels.
    beta = 10 * colours.std() * math.sqrt(colours.shape[2]) / (2 * _EDGE**2)
    chance = random_walker(colours, labels, beta, "bf", return_full_prob=True, channel_axis=-1)[0]
    height, width = covered[box].shape
    fine = Image.fromarray(chance.reshape(labels.shape).astype(np.float32)).resize(
        (width, height), Image.Resampling.BILINEAR, (0, 0, width / scale, height / scale)
    )
    result = np.zeros_like(covered)
    result[box] = np.asarray(fine) > 0.5
    return result
