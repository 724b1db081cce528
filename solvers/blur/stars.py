"""The kernel, measured from the stars or beads in a plane or a volume."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

from solvers.blur.convolution import Floats
from solvers.blur.kernels import Kernel
from solvers.blur.measured import as_spread, stacked
from solvers.blur.wings import with_wings

_CLEAR = 7.0  # standard deviations of the smoothed picture
_MOST_TRIED = 300
_MOST_USED = 60
_AIM = 5  # pixels by which a click may miss
_SEARCH = 24  # pixels round a peak in which its spot must end
_WIDTHS = {2: 3.5, 3: 2.5}  # full widths at half height that a stamp reaches, by its axes
_MOST_VALUES = 1 << 24


@dataclass(frozen=True)
class _Spot:
    """The part of a source that is above half of its peak."""

    centre: Floats
    size: Floats
    """Its full width along each axis."""
    height: float
    is_clipped: bool


def measure_kernel(
    image: ArrayLike,
    points: Sequence[Sequence[float]] | None = None,
    *,
    volume: bool = False,
    per_channel: bool = False,
) -> Kernel:
    """Measure the kernel as the mean of an image's stars or beads.

    Parameters
    ----------
    image
        H×W, or Z×H×W with ``volume``. A further axis holds channels.
    points
        The (row, column) or (plane, row, column) of each star to use. By default they are found.
    per_channel
        Give a kernel for each channel, along a last axis, and not one for their mean.

    Raises
    ------
    ValueError
        If no star or bead stands clear.
    """
    return from_stars(image, points, volume, per_channel)[0]


def from_stars(
    image: ArrayLike, points: Sequence[Sequence[float]] | None, volume: bool, per_channel: bool
) -> tuple[Kernel, int]:
    """Like ``measure_kernel``, but also gives the number of stars that were used."""
    given, axes = np.asarray(image), 2 + volume
    if given.ndim not in (axes, axes + 1) or given.dtype.kind not in "iuf" or not given.size:
        raise ValueError(f"the image must be {axes}-D, or that with channels, not {given.shape}")
    if not points and given.size > _MOST_VALUES:  # the middle has enough, and the best optics
        keep = (_MOST_VALUES / given.size) ** 0.5
        middle = [
            slice(int(n * (1 - keep) / 2), int(n * (1 + keep) / 2))
            for n in given.shape[axes - 2 : axes]
        ]
        given = given[*[slice(None)] * volume, *middle]
    values = given.astype(np.float32) if given.ndim == axes else given.mean(-1, dtype=np.float32)
    missing = ~np.isfinite(values)
    values[missing] = 0 if missing.all() else np.median(values[~missing])
    smooth = ndimage.gaussian_filter(values, 1.0, truncate=2)
    relief = smooth - ndimage.uniform_filter(smooth, 2 * _SEARCH + 1)
    fine = (smooth - ndimage.uniform_filter(smooth, 7)).ravel()[:: 1 + smooth.size // 500_000]
    least = _CLEAR * 2 * np.median(np.abs(fine))
    top = values.max() if np.count_nonzero(values == values.max()) > 2 else np.inf
    if points:
        spots = [_clicked(values, relief, point, least, top) for point in points]
    else:
        spots = _typical(_found(values, smooth, relief, least, top))
    values[missing] = np.nan
    kernel, count = _mean_star(values, spots[:_MOST_USED])
    if kernel is None:
        raise ValueError("no star or bead stands clear of the noise, the borders and the others")
    if not per_channel or given.ndim == axes or given.shape[-1] == 1:
        return kernel, count
    # Every colour is cut at the same centres, so that a shift between them is in its kernel.
    colours = (np.where(missing, np.nan, each) for each in np.moveaxis(given, -1, 0))
    own = [_mean_star(colour, spots[:_MOST_USED])[0] for colour in colours]
    return stacked([kernel if each is None else each for each in own]), count


def _mean_star(values: Floats, spots: list[_Spot]) -> tuple[Kernel | None, int]:
    if not spots:
        return None, 0
    size, halves = np.median([s.size for s in spots], axis=0), (np.array(values.shape) - 1) // 2
    far = np.minimum(np.ceil(_WIDTHS[values.ndim] * size).astype(int) + 1, halves)
    stamps = [stamp for spot in spots if (stamp := _stamp(values, spot, far)) is not None]
    if not stamps or (mean := _combined(np.array(stamps), size)) is None:
        return None, 0
    kernel = with_wings(mean, size, int(halves.min())) if mean.ndim == 2 else None
    kernel = _above_noise(mean) if kernel is None else kernel
    return (as_spread(kernel), len(stamps)) if kernel.any() else (None, 0)


def _found(values: Floats, smooth: Floats, relief: Floats, least: float, top: float) -> list[_Spot]:
    peaks = np.argwhere((relief > least) & (smooth == ndimage.maximum_filter(smooth, 5)))
    spots: list[_Spot] = []
    for peak in peaks[np.argsort(-relief[*peaks.T])[:_MOST_TRIED]]:
        spot = _spot(values, peak, top)
        if (
            spot
            and not spot.is_clipped
            and not any(np.abs(spot.centre - s.centre).max() < 2 for s in spots)
        ):
            spots.append(spot)
    return spots


def _typical(spots: list[_Spot]) -> list[_Spot]:
    """Those as small as a point can be: galaxies and clumps are larger, and hot pixels smaller."""
    if not spots:
        return []
    sizes = np.array([spot.size for spot in spots])
    usual = np.quantile(sizes[: max(len(spots) // 2, 10)], 0.35, axis=0, method="nearest")
    alike = np.all(np.abs(sizes - usual) <= 0.2 * usual + 0.3, axis=1)
    return [spot for spot, is_alike in zip(spots, alike, strict=True) if is_alike]


def _clicked(
    values: Floats, relief: Floats, point: Sequence[float], least: float, top: float
) -> _Spot:
    if len(point) not in (2, values.ndim):
        raise ValueError(f"a point is a row and a column, not {point}")
    where = f"at column {point[-1]:g}, row {point[-2]:g}"
    if not all(0 <= at < n for at, n in zip(point, values.shape[-len(point) :], strict=True)):
        raise ValueError(f"the point {where} is outside the image")
    box = [slice(0, None)] * (values.ndim - len(point))
    box += [slice(max(round(at) - _AIM, 0), round(at) + _AIM + 1) for at in point]
    near = relief[*box]
    peak = np.add(np.unravel_index(near.argmax(), near.shape), [span.start for span in box])
    spot = _spot(values, peak, top) if near.max() > least else None
    if spot is None:
        raise ValueError(f"no star or bead stands out {where}")
    if spot.is_clipped:
        raise ValueError(f"the star {where} is clipped; choose a fainter one")
    return spot


def _spot(values: Floats, peak: np.ndarray, top: float) -> _Spot | None:
    corner = np.maximum(peak - _SEARCH, 0)
    part = values[*map(slice, corner, peak + _SEARCH + 1)]
    light = part - np.median(part[(slice(None, None, 2),) * part.ndim])
    at = tuple(peak - corner)
    round_peak = light[*(slice(max(each - 1, 0), each + 2) for each in at)]
    height = float(round_peak.max())
    if height <= 0 or round_peak.sum() < 1.5 * height:  # a hot pixel
        return None
    labels, _ = ndimage.label(light > 0.3 * height)
    if not labels[at]:
        return None
    inside = np.argwhere(labels == labels[at])
    if inside[:, -2:].min() == 0 or np.any(
        inside.max(axis=0)[-2:] == np.array(part.shape[-2:]) - 1
    ):
        return None
    weights = light[*inside.T] - 0.3 * height
    centre = np.average(inside, axis=0, weights=weights)
    spread = np.sqrt(np.average((inside - centre) ** 2, axis=0, weights=weights))
    # A Gaussian's top, cut so, has a spread of about a quarter of its full width at half height.
    return _Spot(
        centre + corner, np.maximum(3.9 * spread, 1), height, bool(part[*inside.T].max() >= top)
    )


def _stamp(values: Floats, spot: _Spot, far: np.ndarray) -> Floats | None:
    """The source on no background, centred to a fraction of a pixel. NaN beyond the picture."""
    nearest = np.round(spot.centre).astype(int)
    low, high = nearest - far, nearest + far + 1
    part = values[*map(slice, np.maximum(low, 0), high)].astype(np.float64)
    beyond = np.column_stack([np.maximum(-low, 0), np.maximum(high - values.shape, 0)])
    part = np.pad(part, beyond, constant_values=np.nan)
    missing = np.isnan(part)
    if missing.mean() > 0.4 or missing[*(slice(max(n - 1, 0), n + 2) for n in far)].any():
        return None
    rim = np.ones(part.shape, bool)
    rim[..., 2:-2, 2:-2] = False
    part = np.nan_to_num(part - np.median(part[rim & ~missing]))
    return np.where(
        missing, np.nan, ndimage.shift(part, nearest - spot.centre, order=5, mode="nearest")
    )


def _combined(stamps: Floats, size: Floats) -> Floats | None:
    """Gives a weighted mean, without the neighbours that only some stamps have."""
    far = np.array(stamps.shape[1:]) // 2
    offsets = np.ogrid[tuple(slice(-n, n + 1) for n in far)]
    distance = np.sqrt(
        sum((offset / width) ** 2 for offset, width in zip(offsets, size, strict=True))
    )
    flux = np.nansum(stamps[:, distance <= 1], axis=1)
    scatter = np.nanmedian(np.abs(stamps.reshape(len(stamps), -1)), axis=1)
    if not (is_lit := flux > _CLEAR * scatter * np.sum(distance <= 1) ** 0.5).any():
        return None
    stamps, flux = stamps[is_lit], flux[is_lit].reshape(-1, *[1] * len(far))
    shapes = np.ma.masked_invalid(stamps / flux)
    typical = np.ma.median(shapes, axis=0)
    errors = np.abs(shapes - typical)
    if len(stamps) > 2:
        noise = 1.5 * np.ma.median(errors.reshape(len(stamps), -1), axis=1).reshape(flux.shape)
        shapes[np.ma.filled(errors > 4 * noise + 0.3 * np.abs(typical), False)] = np.ma.masked
    # By how even each one's surroundings are, beside its light; but never all on one or two.
    around = distance >= min(2, distance.max())
    unevenness = np.ma.filled(np.ma.mean(shapes[:, around] ** 2, axis=1), np.inf) + 1e-30
    least = np.sort(unevenness)[min(3, len(stamps) - 1)] / 4
    weights = np.broadcast_to(1 / np.maximum(unevenness, least).reshape(flux.shape), shapes.shape)
    return np.ma.filled(np.ma.average(shapes, axis=0, weights=weights), 0)


def _above_noise(mean: Floats) -> Kernel:
    """Ends the kernel where its light does. Noise that is kept where positive would be a halo."""
    local = ndimage.uniform_filter(mean, 3)
    noise = 1.5 * np.median(np.abs(mean - local))
    labels, _ = ndimage.label(local > 3 * noise / 3 ** (mean.ndim / 2))
    own = labels == labels.flat[local.argmax()]
    # The wings are faint and smooth, so they are taken from the local mean.
    return np.where(own, np.where(local > 3 * noise, mean, local), 0).clip(0)
