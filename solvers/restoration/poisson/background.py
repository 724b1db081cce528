"""The sky, or a camera's offset: what lies under all the sources.

The scene may not go below it, which is what keeps dark rings from forming round a star.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.ndimage import gaussian_filter, grey_opening, minimum_filter, uniform_filter

from solvers.blur.convolution import Floats
from solvers.restoration.poisson.camera import Transfer

_CELL = 6  # kernel widths: a star covers too little of it to move its lower quartile
_DIP = 3.0  # standard deviations by which the least of a cell's smoothed noise is under its mean
_TEXTURE = 6.0  # A lone source is forty times its surroundings' mean, and a texture about four.
_MOAT = 10.0  # times a source's spread-out height: about the deepest ring that it digs


@dataclass(frozen=True)
class Background:
    cells: Floats
    """Its level in equal cells that cover the rows and columns."""
    shape: tuple[int, ...]
    is_local: bool
    """Whether it also rises round bright sources, as ``under_sources`` finds for each tile."""
    corner: tuple[int, int] = (0, 0)
    """The row and the column from which a chunk counts its own."""

    def within(self, rows: slice, columns: slice) -> Floats:
        values = self.cells
        for span, length, first in zip((rows, columns), self.shape[-2:], self.corner, strict=True):
            count = len(values)
            at = ((np.arange(first, length)[span] + 0.5) * count / length - 0.5).clip(0, count - 1)
            before = at.astype(int)
            low, high = values[before], values[np.minimum(before + 1, count - 1)]
            values = (low + (at - before)[:, None] * (high - low)).T
        return np.ascontiguousarray(values, np.float32)


def level_under(planes: Floats, transfer: Transfer, width: int) -> float:
    """Gives one level for all of a stack of patches."""
    darkest, floors = np.concatenate([_cells(p, transfer, width) for p in planes], axis=1)
    return float(_floor(darkest, floors))


def field_under(plane: Any, hidden: np.ndarray | None, transfer: Transfer, width: int) -> Floats:
    """Gives a level for each cell of a plane, smooth and nowhere above the picture."""
    bands = []
    for rows in _spans(len(plane), width):
        band = np.array(plane[rows], np.float32)
        band[~np.isfinite(band) | (False if hidden is None else hidden[rows])] = np.nan
        bands.append(_cells(band, transfer, width))
    darkest, floors = np.stack(bands, axis=1)
    lowest = _floor(darkest, floors)
    cells = minimum_filter(np.maximum(floors, lowest), 3, mode="nearest")
    return uniform_filter(np.where(np.isfinite(cells), cells, lowest), 3, mode="nearest")


def under_sources(light: Floats, seen: np.ndarray, noise: Floats, width: int, side: int) -> Floats:
    """Gives the floor's rise round each bright source that stands on a nebula or a galaxy.

    ``light`` is above the background, and the sources are what is narrower than ``side``.
    """
    share = uniform_filter(seen.astype(np.float32), width)
    smooth = uniform_filter(light, width) / np.maximum(share, 1e-3)
    ground = grey_opening(np.where(share > 0.2, smooth, smooth.max()), side)
    depth = np.maximum(np.minimum(ground, smooth) - noise / width, 0)
    height = np.maximum(light - ground, 0)
    # A texture is about as high everywhere as at its peaks, and its valleys must stay free.
    height = np.maximum(height - _TEXTURE * uniform_filter(height, 2 * side + 1), 0)
    # Each source's height is spread round it, since a square window would show in the result.
    moat = (_MOAT * gaussian_filter(height, width)) ** 2
    depth = gaussian_filter(depth, width / 2)
    return (depth * moat / np.maximum(moat + depth**2 / 4, 1e-30)).astype(np.float32)


def _floor(darkest: Floats, floors: Floats) -> float:
    """Takes the darkest cells' floor. A bright source's slopes would pass for a deep valley."""
    seen = np.isfinite(darkest)
    if not seen.any():
        return 0.0
    return float(np.median(floors[darkest <= np.quantile(darkest[seen], 0.02)]))


def _spans(length: int, width: int) -> list[slice]:
    count = max(length // (_CELL * max(width, 4)), 1)
    return [slice(index * length // count, (index + 1) * length // count) for index in range(count)]


def _cells(plane: Floats, transfer: Transfer, width: int) -> Floats:
    """Each cell's darkest value, and how dark the scene may be there; infinite if it is hidden."""
    seen = np.isfinite(plane)
    share = uniform_filter(seen.astype(np.float32), width, mode="constant")
    smooth = uniform_filter(np.where(seen, plane, 0), width, mode="constant")
    smooth = np.where(seen & (share > 0.7), smooth / np.maximum(share, 0.7), np.inf)
    found = []
    for rows in _spans(plane.shape[0], width):
        for columns in _spans(plane.shape[1], width):
            cell = np.sort(smooth[rows, columns], axis=None)
            darkest, quartile = cell[0], cell[np.isfinite(cell).sum() // 4]
            if not np.isfinite(darkest):
                found.append((np.inf, np.inf))
                continue
            darkest = min(darkest + _DIP * np.sqrt(transfer.at(quartile)) / width, quartile)
            # A valley that the blur has filled in was deeper than it looks.
            found.append((darkest, darkest - (quartile - darkest)))
    return np.array(found).T
