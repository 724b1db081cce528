"""Telling counts and point sources from photographs.

A photograph fills its range with surfaces, and its noise has been through a curve, demosaicing and
compression. Counts are sources on a dark ground, with the noise that they were recorded with.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from solvers.blur.convolution import Floats
from solvers.restoration.noise.level import blockiness
from solvers.restoration.poisson.camera import finest_detail, measure_transfer, patches

_SIDE = 3
_WIDE = 31
_WELL_LIT = 40  # standard deviations, which is 1,600 photons


@dataclass(frozen=True)
class Signs:
    """What a cheap look at one channel shows."""

    ground: float
    """The share of the picture that is within the noise of its darker parts' level."""
    sky: float
    """The same, where that level may vary slowly."""
    points: float
    """Of what stands out from the sky, the share that is small and brighter."""
    range: float
    """The peak's height above the median, over the median's above the darkest."""
    growth: float
    """How many times the noise's variance grows from the dark parts to the bright."""
    surface: float
    """The share of the picture that is so well lit that its noise is Gaussian, as on a planet."""
    is_raw: bool
    """Whether the noise is white, and above the rounding."""
    is_deep: bool
    """Whether there are more levels than 8 bits have."""
    is_stacked_sky: bool
    """Whether it is small sources on a sky, by the noise that interpolation has smoothed."""

    @property
    def may_be_of_counts(self) -> bool:
        """A small sample is enough to show that a picture is far from every rule below."""
        return self.is_deep or self.ground > 0.25 or self.sky > 0.65

    def are_of_counts(self, is_colour: bool) -> bool:
        least_range, least_points = (300, 0.97) if is_colour else (100, 0.5)
        if self.is_deep and self.range > least_range and self.points > least_points:
            return True
        if not self.is_raw:
            return self.is_deep and self.is_stacked_sky
        if self.sky > (0.8 if self.ground > 0.3 else 0.9) and self.points > 0.9:
            return self.is_deep or not is_colour or self.sky > 0.9
        return not is_colour and self.ground > 0.4 and self.growth > 3 and self.surface < 0.1


def is_photon_limited(
    image: np.ndarray, hidden: np.ndarray | None = None, of_points: bool = False
) -> bool:
    """Whether most channels of an H×W or H×W×C image are counts, or point sources on a sky."""
    channels = np.moveaxis(np.atleast_3d(image), 2, 0)
    against = 0
    for values in channels:
        found = signs(patches(values, hidden, 1 << 15, 48)) if values.size > 1 << 16 else None
        if found is None or found.may_be_of_counts:
            found = signs(patches(values, hidden, 1 << 18))
        is_counted = found and found.are_of_counts(len(channels) == 3)
        against += not (found and is_counted and (found.points > 0.5 or not of_points))
        if 2 * against > len(channels):
            return False
    return True


def is_star_field(planes: Floats) -> bool:
    """Whether patches of counts show small sources on a sky."""
    found = signs(planes)
    return found is not None and found.are_of_counts(False) and found.points > 0.5


def signs(planes: Floats) -> Signs | None:
    seen = np.isfinite(planes)
    if min(planes.shape[1:]) < 16 or seen.mean() < 0.1:
        return None
    darkest, dark, median = np.quantile(planes[seen][::7], [0.01, 0.35, 0.5])
    if dark - darkest > 0.3 * (np.nanmax(planes) - darkest):  # It has no dark ground.
        return None
    filled = np.where(seen, planes, median)
    if len(levels := np.unique(planes[seen])) < 2:
        return None
    spacing = np.diff(levels).min()
    is_deep, is_blocky = bool(np.ptp(levels) > 300 * spacing), blockiness(filled) > 0
    if is_blocky and not is_deep:
        return None
    transfer = measure_transfer(planes)
    noise = np.sqrt(transfer.variance)
    smooth = ndimage.uniform_filter(filled, (1, _SIDE, _SIDE))
    sky = np.minimum(smooth, ndimage.uniform_filter(smooth, (1, _WIDE, _WIDE)) + noise)
    for _ in range(2):  # each pass takes more of the sources out of it
        wide = ndimage.uniform_filter(sky, (1, _WIDE, _WIDE))
        sky = np.minimum(smooth, wide + noise)
    relief = smooth - wide
    ground = np.abs(smooth - transfer.level) < 1.5 * noise
    # White noise is as strong between every other pixel as between neighbours.
    coarse = np.abs(finest_detail(np.where(ground, planes, np.nan)[:, ::2, ::2]))
    coarse = coarse[np.isfinite(coarse)]
    is_white = not is_blocky and coarse.size > 20 and 1.25 * coarse.mean() < 1.3 * noise
    is_raw = is_white and (noise > 0.7 * spacing or transfer.gain > 0.5 * spacing)
    return Signs(
        float(ground[seen].mean()),
        float(np.mean(np.abs(relief[seen]) < 1.5 * noise)),
        _share_of_points(relief, max(2.5 * noise, 3 * float(np.median(np.abs(relief))))),
        float((levels[-1] - median) / max(median - darkest, 2 * noise, spacing)),
        transfer.growth,
        float(np.mean(smooth - transfer.level > _WELL_LIT * np.sqrt(transfer.at(smooth)))),
        bool(is_raw),
        is_deep,
        is_deep and not is_raw and _is_stacked_sky(smooth, seen),
    )


def _is_stacked_sky(smooth: Floats, seen: np.ndarray) -> bool:
    """All that stands out of a sky is small and bright, where a photograph has dark spots too."""
    sky = ndimage.uniform_filter(smooth, (1, _WIDE, _WIDE))
    for _ in range(4):
        noise = 1.48 * float(np.median(np.abs(smooth - sky)[seen]))
        sky = ndimage.uniform_filter(np.minimum(smooth, sky + 2 * noise), (1, _WIDE, _WIDE))
    relief = smooth - sky
    return bool(0 < 20 * noise < relief.max()) and _share_of_points(relief, 5 * noise) > 0.95


def _share_of_points(relief: Floats, threshold: float) -> float:
    flat = np.zeros((3, 3, 3), bool)
    flat[1] = True
    labels, count = ndimage.label(relief > threshold, flat)
    if not count:
        return 0.0
    small = 0.0
    for number, box in enumerate(ndimage.find_objects(labels), 1):
        spot = np.where(labels[box] == number, relief[box], 0)
        _, rows, columns = np.nonzero(spot > spot.max() / 2)
        small += float(spot.sum()) * (max(np.ptp(rows), np.ptp(columns)) < _WIDE // 2)
    return small / float(np.abs(relief[np.abs(relief) > threshold]).sum())
