"""Sharpens a missed focus a tile at a time, each part of it at the scale that suits its blur."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from PIL import Image
from scipy import ndimage

from solvers.blur.convolution import Floats
from solvers.focus.highlights import old_outline, without_haze
from solvers.focus.network import (
    CELL_SIDE,
    GRID,
    MAP_STEP,
    ramp,
    refutation,
    sharpen_window,
)
from solvers.focus.pyramid import ImagePyramid
from solvers.imaging.scales import covering, enlarged
from solvers.imaging.threads import Mapper
from solvers.imaging.windows import Box, Mask, Window, grow, shape_of, split, whole, within
from solvers.restoration.request import Request
from solvers.restoration.tiling import Fit, Progress, Tile

# These radii are in pixels of a level. The network was trained mostly on radii up to 6.5.
_LEAST_RADIUS = 2.5
_HANDED_OVER = 2.0, 9.0  # The next coarser level takes over slowly, since a mean errs less.
_FAIRLY_WIDE = 2.0, 4.0
_IN_FOCUS = 0.4, 1.0  # Below them, the picture keeps its own grain.
_LEVELS = 3
_LEAST_SIDE = 64
_MOST_TILE_SIDE, _BAND_SIDE = 3072, 1024


@dataclass(frozen=True)
class FocusModel:
    """The network measures the blur as it goes, so a plan holds nothing for it."""

    def for_part(self, reduction: float = 1) -> "FocusModel":
        return self


class FocusSolver:
    """The request's kernel is a disc as wide as the narrower blurs. It only sets the scale."""

    channel = None

    def __init__(self, request: Request, mapper: Mapper) -> None:
        self.request, self.mapper = request, mapper
        self.pyramid = ImagePyramid(np.atleast_3d(request.image), request.hidden)
        self.radius = radius = math.sqrt(1 / np.sum(request.kernels[0] ** 2) / math.pi)
        finest = 2 ** int(math.log2(max(radius / _LEAST_RADIUS, 1)))
        if finest > self.pyramid.screen_scale:  # Then one more level costs little.
            finest //= 2
        coarser = (finest << level for level in range(1, _LEVELS))
        wide_enough = [s for s in coarser if min(self.pyramid.shape_at(s)) >= _LEAST_SIDE]
        self.scales = [*reversed(wide_enough), finest]

    def tiles(self, region: Box) -> list[Tile]:
        side = min(2 * CELL_SIDE * self.scales[-1], _MOST_TILE_SIDE)
        return [Tile(window, window) for window in split((region[0], region[1]), side)]

    def start(self, tile: Tile) -> "FocusRun":
        return FocusRun(self, (tile.kept[0], tile.kept[1]))


class FocusRun:
    fit, residual, left_out = Fit(), 0.0, None

    def __init__(self, solver: FocusSolver, window: Window) -> None:
        self._solver, self._window = solver, window
        self._result: Floats | None = None

    def steps(self) -> Iterator[Progress]:
        solver, pyramid = self._solver, self._solver.pyramid
        coarsest, finest = solver.scales[0], solver.scales[-1]
        # The frame leaves room to enlarge from, and starts on the network's grid at every level.
        margin, unit = (4 * coarsest * (len(solver.scales) > 1 or finest > 1),) * 2, GRID * coarsest
        rows, columns = grow(self._window, margin, pyramid.shape)
        frame = tuple(slice(span.start // unit * unit, span.stop) for span in (rows, columns))
        level = None
        for scale in solver.scales:
            level = _Level(solver, scale, covering((frame[0], frame[1]), scale), level)
            cells = split(level.window, CELL_SIDE, GRID)
            for done, _ in enumerate(solver.mapper(level.sharpen, cells), 1):
                yield (), 0.9 * (finest / scale) ** 2 * (1 + 3 * done / len(cells)) / 4
        assert level is not None
        yield from self._added(level, (frame[0], frame[1]))

    def paint(self, target: Floats, some: Box) -> None:
        if self._result is not None:
            np.atleast_3d(target)[some] = self._result[some]

    def _added(self, level: "_Level", frame: Window) -> Iterator[Progress]:
        """Adds the change at full size, where the image keeps its own grain."""
        request, pyramid = self._solver.request, self._solver.pyramid
        strength = request.settings.strength
        tones = pyramid.tones(level.scale, level.window)
        change = without_haze(tones, level.change) * np.float32(min(strength, strength**0.3))
        if level.scale > 1:
            smooth, on_outline = old_outline(tones, change, self._solver.radius / level.scale)
        change *= np.float32(pyramid.span)
        result = np.atleast_3d(request.image)[self._window].astype(np.float32)

        def add(band: Window) -> None:
            source, target = within(band, frame), result[*within(band, self._window)]
            larger = enlarged(change, level.scale, source)
            if level.scale > 1 and on_outline[covering(source, level.scale)].any():
                share = enlarged(on_outline[None], level.scale, source, Image.Resampling.BILINEAR)
                calm = enlarged(smooth, level.scale, source) * pyramid.span + pyramid.black
                larger += share * (np.nan_to_num(calm - np.moveaxis(target, 2, 0)) - larger)
            if request.sharpened is not None:
                larger = larger * _feathered(request.sharpened, band, self._solver.radius)
            if request.hidden is not None:
                larger = np.where(request.hidden[band], 0, larger)
            for channel, plane in enumerate(larger):
                target[..., channel] += plane

        bands = split(self._window, _BAND_SIDE)
        for done, _ in enumerate(self._solver.mapper(add, bands), 1):
            yield (), 0.9 + 0.1 * done / len(bands)
        self._result = result


class _Level:
    """The change at one scale. Where the blur is wide, it stays the coarser level's."""

    def __init__(
        self, solver: FocusSolver, scale: int, window: Window, coarser: "_Level | None"
    ) -> None:
        self._pyramid = pyramid = solver.pyramid
        self.scale, self.window = scale, window
        self._is_thorough = scale >= pyramid.screen_scale and not solver.request.settings.draft
        area = whole(shape_of(window))
        if coarser is None:
            self.change = np.zeros((pyramid.channels, *shape_of(window)), np.float32)
            self.radius = np.zeros(shape_of(window), np.float32)
        else:
            self.change = enlarged(coarser.change, 2, area)
            self.radius = 2 * enlarged(coarser.radius[None], 2, area, Image.Resampling.BILINEAR)[0]

    def sharpen(self, cell: Window) -> None:
        part = within(cell, self.window)
        change, radius = self.change[:, *part], self.radius[part]
        # A second pass, upside down, errs differently, which evens out the network's texture.
        passes = (False, True) if self._is_thorough else (False,)
        outputs = [sharpen_window(self._pyramid, self.scale, cell, flipped) for flipped in passes]
        found = np.mean([output.change for output in outputs], axis=0)
        maps = np.mean([(output.radius, output.doubt) for output in outputs], axis=0)
        smooth = ndimage.uniform_filter(maps, (1, 3, 3))
        own, doubt = enlarged(smooth, MAP_STEP, whole(shape_of(cell)), Image.Resampling.BILINEAR)
        # The coarser level counts only where both find the blur wide.
        is_wide = ramp(radius, *_HANDED_OVER) * ramp(own, *_FAIRLY_WIDE)
        share = 1 - is_wide * (1 - refutation(own, doubt, radius))
        change += share * (found * ramp(own, *_IN_FOCUS) - change)
        radius += share * (own - radius)


def _feathered(mask: Mask, window: Window, radius: float) -> Floats:
    """Falls from 1 to 0 inside the mask's outline, over twice the blur's radius."""
    side = 2 * round(radius) + 1
    frame = grow(window, (2 * side, 2 * side), mask.shape)
    core = ndimage.minimum_filter(mask[frame], side).astype(np.float32)
    return (ndimage.uniform_filter(core, side) * mask[frame])[within(window, frame)]
