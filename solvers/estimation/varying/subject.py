"""Looking for the blur of a subject alone."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

from solvers.estimation.scene.region import ImagePart
from solvers.restoration.defects.given import as_mask

_RIM = 0.12  # of the greatest depth: there the background shows through, or a loose brush took it


def subject_part(part: ImagePart, subject: ArrayLike, shape: tuple[int, ...]) -> ImagePart:
    """Returns the rectangle round the inside of the subject, with all else hidden."""
    (top, left), (rows, columns) = part.corner, part.hidden.shape
    mask = as_mask("subject", subject, shape)[top : top + rows, left : left + columns]
    if not (mask & ~part.hidden).any():
        raise ValueError("the subject's mask holds nothing to look at: white is the subject")
    if not mask.all():
        depth = ndimage.distance_transform_cdt(mask)
        inside = depth > _RIM * depth.max()
        mask = inside if (inside & ~part.hidden).any() else mask
    (box,) = ndimage.find_objects(mask.view(np.uint8))
    corner = top + box[0].start, left + box[1].start
    return ImagePart(part.pixels[box], (part.hidden | ~mask)[box], corner)
