"""Making and changing a kernel by hand. Every function returns a new array, and uses no Qt."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from deblur_app.files.picture import Picture
from deblur_app.gui.model import blurs
from deblur_app.gui.model.levels import Levels
from solvers.blur.kernels import Kernel
from solvers.blur.kinds import Blur, MeasuredBlur, NamedBlur

Points = Sequence[tuple[float, float]]
"""Each is (x, y) in pixels, and the first pixel spans 0 to 1."""

_STRAIGHT = 0.04  # of its length: how far a hand strays from a line that it means to be straight
_SPACING = 0.25  # pixels between the samples of a path
_FAINT = 0.08  # of the brightest tap
_SPECK = 0.05  # of the kernel's sum
_GAMMA = 2.2
_STANDS_OUT = 1.3  # times the light of the ground
_LEAST_PULL = 2.0  # pixels from which a streak draws the path to itself


def drawn_blur(points: Points, picture: Picture, tremor: float) -> Blur:
    """The blur of which the path follows one streak. ``tremor`` is the pointer's accuracy."""
    from scipy import ndimage

    path = _evenly(points)
    across, down = path[-1] - path[0]
    length = math.hypot(across, down)
    apart = np.abs((path - path[0]) @ (down, -across)).max() / max(length, 1e-9)
    travelled = _SPACING * (len(path) - 1)
    if apart <= max(tremor, _STRAIGHT * length) and travelled < 1.5 * length:
        angle = round(blurs.level_angle(math.degrees(math.atan2(-down, across))), 1)
        motion = NamedBlur.of("motion", length=1, angle=angle)
        return blurs.with_value(motion, "length", round(length, 1))
    path = ndimage.gaussian_filter1d(path, tremor / _SPACING, axis=0, mode="nearest")
    path, shares = _on_the_light(path, picture, max(2 * tremor, _LEAST_PULL))
    path = path - shares @ path / shares.sum()
    reach = math.ceil(np.abs(path).max()) + 2
    kernel = np.zeros((2 * reach + 1,) * 2)
    whole = np.floor(path).astype(int)
    for corner in ((0, 0), (0, 1), (1, 0), (1, 1)):
        x, y = (whole + corner).T
        weights = (1 - np.abs(path - whole - corner)).prod(axis=1)
        np.add.at(kernel, (y + reach, x + reach), shares * weights)
    return MeasuredBlur.of(kernel)


def _evenly(points: Points) -> np.ndarray:
    path = np.array(points, float)
    along = np.r_[0, np.cumsum(np.hypot(*np.diff(path, axis=0).T))]
    wanted = np.linspace(0, along[-1], 1 + math.ceil(along[-1] / _SPACING))
    return np.column_stack([np.interp(wanted, along, axis) for axis in path.T])


def _on_the_light(path: np.ndarray, picture: Picture, pull: float) -> tuple[np.ndarray, np.ndarray]:
    """Moves the path sideways onto a light's streak, and gives each point's share of the light.

    A streak is brighter where the camera lingered. Any other path stays as it is, evenly lit.
    """
    from scipy import ndimage

    margin, even = math.ceil(4 * pull), np.ones(len(path))
    low = np.clip(np.floor(path.min(axis=0)).astype(int) - margin, 0, None)
    high = np.clip(np.ceil(path.max(axis=0)).astype(int) + margin, 0, None)
    patch = np.atleast_3d(picture.pixels[low[1] : high[1], low[0] : high[0]])
    if not patch.size:
        return path, even
    light = (Levels(picture.black, picture.white).shades(patch) ** _GAMMA).mean(axis=2)
    smooth = partial(ndimage.gaussian_filter1d, axis=0, mode="nearest")
    heading = np.gradient(smooth(path, pull / _SPACING), axis=0)
    normal = heading[:, ::-1] * (1, -1) / np.maximum(np.hypot(*heading.T), 1e-9)[:, None]
    offsets = np.linspace(-pull, pull, 17)
    samples = path[:, None] + offsets[:, None] * normal[:, None] - low - 0.5
    sections = ndimage.map_coordinates(light, samples.T[::-1], order=1, mode="nearest").T
    ground = np.median(light)
    if np.quantile(sections.max(axis=1), 0.2) <= _STANDS_OUT * ground:
        return path, even
    excess = (sections - ground).clip(0)
    aside = excess**2 @ offsets / np.maximum((excess**2).sum(axis=1), 1e-12)
    moved = path + normal * smooth(aside, 1 / _SPACING)[:, None]
    lengths = np.hypot(*np.gradient(moved, axis=0).T)
    return moved, smooth(excess.sum(axis=1), 1 / _SPACING) * lengths


def framed(kernel: Kernel, side: int) -> Kernel:
    """The kernel in the middle of a square of that odd side."""
    return np.pad(kernel.clip(0), [((side - length) // 2,) for length in kernel.shape])


def brushed(kernel: Kernel, points: Points, radius: float, level: float) -> Kernel:
    """Paints with a soft brush up to that value, or erases if it is 0."""
    from scipy.spatial import KDTree

    centres = np.indices(kernel.shape)[::-1].reshape(2, -1).T + 0.5
    distance = KDTree(_evenly(points)).query(centres, distance_upper_bound=radius + 1)[0]
    cover = np.clip(radius + 0.5 - distance, 0, 1).reshape(kernel.shape)
    return np.maximum(kernel, level * cover) if level else kernel * (1 - cover)


def cleaned(kernel: Kernel) -> Kernel:
    """Removes the faint haze, and the specks that lie apart from the streak."""
    from scipy import ndimage

    strong = kernel > _FAINT * kernel.max()
    labels, count = ndimage.label(ndimage.binary_dilation(strong), np.ones((3, 3)))
    sums = ndimage.sum_labels(kernel, labels, range(1, count + 1))
    kept = 1 + np.flatnonzero(sums >= min(_SPECK * kernel.sum(), sums.max()))
    return np.where(np.isin(labels, kept), kernel, 0).clip(0)


def thinner(kernel: Kernel) -> Kernel:
    """Draws the light in towards the streak's ridge, and keeps its brightness along the streak."""
    from scipy import ndimage

    ridge = ndimage.maximum_filter(kernel, 3)
    return kernel * np.sqrt(np.divide(kernel, ridge, out=np.zeros_like(kernel), where=ridge > 0))


def thicker(kernel: Kernel) -> Kernel:
    from scipy import ndimage

    wider = ndimage.gaussian_filter(np.pad(kernel, 2), 0.6, mode="constant")
    return wider * (wider > 1e-3 * wider.max())
