"""The pixels that lie, found by themselves before any solve: marks, and the glare of lights."""

import math
from functools import partial

import numpy as np
from scipy import ndimage

from solvers.blur.kernels import Kernel
from solvers.restoration.defects.borders import dilated
from solvers.restoration.defects.filling import fill_from_nearest
from solvers.restoration.defects.glare import find_glare, spots
from solvers.restoration.defects.overlays import Marks, image_curvature
from solvers.restoration.observation import Found, Observation
from solvers.restoration.threads import Mapper
from solvers.restoration.windows import Mask, Window, grow, move, shape_of, split, whole, within

_AT_ONCE = 3_000_000  # pixels: searching more would hold up cancelling
_PATCH = 512**2
_CELL_SIDE = 480
_FRINGE = 2  # pixels round a glare that sharpening and compression spoil
_ON_GLARE = 0.8


class Outliers:
    """A large picture is searched a tile at a time, and a preview only round its own part."""

    def __init__(
        self, observation: Observation, kernel: Kernel, region: Window, mapper: Mapper
    ) -> None:
        self._observation, self._kernel, self._map = observation, kernel, mapper
        self._usual, self._shape = image_curvature(observation), observation.image.shape
        self._patches: dict[tuple[int, ...], Found | None] = {}
        self._scope = whole((0, 0))
        self._found: Found | None = None
        if math.prod(shape_of(region)) <= _AT_ONCE:
            self._look_at(grow(region, tuple(256 + 2 * side for side in kernel.shape), self._shape))
        self.are_none = self._found is None and self._scope == whole(self._shape)

    def within(self, window: Window) -> Found | None:
        spans = zip(self._scope, window, strict=True)
        if not all(known.start <= span.start and span.stop <= known.stop for known, span in spans):
            if math.prod(shape_of(window)) <= _PATCH:
                key = window[0].start, window[1].start, *shape_of(window)
                if key not in self._patches:
                    self._patches[key] = self._search(window)
                return self._patches[key]
            self._look_at(window)
        return self._found and self._found.part(within(window, self._scope))

    def _look_at(self, scope: Window) -> None:
        self._scope, self._found = scope, self._search(scope)

    def _search(self, scope: Window) -> Found | None:
        cells = split(scope, max(_CELL_SIDE, 6 * max(self._kernel.shape)))
        glare = np.zeros((2, *shape_of(scope)), bool)

        def find_lights(marks: Mask, cells: list[Window]) -> None:
            found = self._map(partial(self._glare, scope, marks, search.cliffs & ~marks), cells)
            for cell, part in zip(cells, found, strict=True):
                glare[:, *within(cell, scope)] = part

        search = Marks(self._observation, self._kernel, scope, self._usual, self._map)
        find_lights(search.shaped, cells)
        others = search.others(glare[0])
        marks = search.shaped | others
        if others.any():  # their own ringing will have passed for lights
            find_lights(marks, [cell for cell in cells if glare[:, *within(cell, scope)].any()])
            rims = _rims(others, glare[1])
            marks &= ~rims
            glare[1] |= rims
        if not (marks.any() or glare.any()):
            return None
        glare &= ~marks
        found = Found(marks, marks * np.uint8(255))
        list(self._map(partial(self._add_lights, glare, found), [within(c, scope) for c in cells]))
        return found

    def _glare(self, scope: Window, marks: Mask, cliffs: Mask, cell: Window) -> Mask:
        observation, margin = self._observation, 2 * max(self._kernel.shape) + 8
        part = within(cell, scope)
        frame = grow(part, (margin, margin), shape_of(scope))
        channels = observation.filled(move(frame, scope[0].start, scope[1].start))
        channels /= np.float32(observation.white)
        fill_from_nearest(channels, marks[frame], 0)
        suspect = cliffs[frame] | observation.is_compressed  # a JPEG has been through a curve
        return find_glare(channels, suspect, self._kernel)[:, *within(part, frame)]

    def _add_lights(self, glare: Mask, found: Found, cell: Window) -> None:
        frame = grow(cell, tuple(side + _FRINGE for side in self._kernel.shape), glare.shape[1:])
        core, skirt = glare[:, *frame]
        if skirt.any():
            part = within(cell, frame)
            found.left_out[cell] |= dilated(skirt, _FRINGE)[part]
            shown = (255 * spots(core, self._kernel)[part]).astype(np.uint8)
            np.maximum(found.kept[cell], shown, out=found.kept[cell])


def _rims(marks: Mask, glare: Mask) -> Mask:
    """The marks that lie on a glare which is there without them: bits of a light's edge."""
    if not glare.any():
        return np.zeros_like(marks)
    labels, _ = ndimage.label(marks)
    each, is_on = labels[marks], dilated(glare, 2 * _FRINGE)[marks]
    rims = np.zeros_like(marks)
    rims[marks] = (np.bincount(each, is_on) > _ON_GLARE * np.bincount(each))[each]
    return rims
