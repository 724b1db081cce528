"""A start for the parts of a picture that cannot be seen."""

from scipy.ndimage import distance_transform_edt

from solvers.blur.convolution import Floats
from solvers.imaging.windows import Mask, grow, split, whole, within

_CELL_SIDE = 128


def fill_from_nearest(planes: Floats, hidden: Mask, otherwise: float) -> None:
    """Gives each hidden pixel, in place, the colour of the nearest visible one, if one is near."""
    if not hidden.any():
        return
    for cell in split(whole(hidden.shape), _CELL_SIDE):
        if not hidden[cell].any():
            continue
        for margin in (8, 48, 160):
            frame = grow(cell, (margin, margin), hidden.shape)
            if not hidden[frame].all():
                distances, nearest = distance_transform_edt(hidden[frame], return_indices=True)
                part = within(cell, frame)
                planes[:, *cell] = planes[:, *frame][:, *nearest[:, *part]]
                if distances[part].max() <= margin or margin > 8:
                    break
        else:
            planes[:, *cell] = otherwise
