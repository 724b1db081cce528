"""The pixels that lie, found by themselves before any solve: marks, and the glare of lights."""

from functools import partial

import numpy as np

from solvers.blur.kernels import Kernel
from solvers.restoration.observed.observation import Found, Observation
from solvers.restoration.threads import Mapper
from solvers.restoration.weights.glints import find_glare, spots
from solvers.restoration.weights.marks import Marks
from solvers.restoration.weights.paint import widened
from solvers.restoration.windows import Mask, Window, grow, shape_of, split, whole, within

_CELL_SIDE = 480
_FRINGE = 2  # pixels round a glare that sharpening and compression spoil


class Outliers:
    """A preview need not search all of a large picture: only its own part, and some patches."""

    def __init__(
        self, observation: Observation, kernel: Kernel, region: Window, mapper: Mapper
    ) -> None:
        self._observation, self._kernel, self._map = observation, kernel, mapper
        self._marks = Marks(observation, kernel, mapper)
        shape = observation.image.shape
        self._scope = grow(region, tuple(256 + 2 * side for side in kernel.shape), shape)
        self._found = self._search(self._scope)
        self._elsewhere: dict[tuple[int, ...], Found | None] = {}
        self.are_none = self._found is None and self._scope == whole(shape)

    def within(self, window: Window) -> Found | None:
        if all(
            s.start <= w.start and w.stop <= s.stop
            for s, w in zip(self._scope, window, strict=True)
        ):
            return self._found and self._found.part(within(window, self._scope))
        key = window[0].start, window[1].start, *shape_of(window)
        if key not in self._elsewhere:
            self._elsewhere[key] = self._search(window)
        return self._elsewhere[key]

    def _search(self, scope: Window) -> Found | None:
        glare = np.zeros((2, *shape_of(scope)), bool)
        cells = split(scope, max(_CELL_SIDE, 6 * max(self._kernel.shape)))
        for cell, part in zip(cells, self._map(self._glare, cells), strict=True):
            glare[:, *within(cell, scope)] = part
        marks = self._marks.within(scope, glare[0])
        if marks is None and not glare.any():
            return None
        marks = np.zeros_like(glare[0]) if marks is None else marks
        glare &= ~marks
        found = Found(marks, marks * np.uint8(255))
        lit = [within(cell, scope) for cell in cells]
        list(self._map(partial(self._add_lights, glare, found), lit))
        return found

    def _glare(self, cell: Window) -> Mask:
        observation, margin = self._observation, 2 * max(self._kernel.shape) + 8
        frame = grow(cell, (margin, margin), observation.image.shape)
        channels = observation.filled(frame)
        channels /= np.float32(observation.white)
        return find_glare(channels, self._kernel)[:, *within(cell, frame)]

    def _add_lights(self, glare: Mask, found: Found, cell: Window) -> None:
        frame = grow(cell, tuple(side + _FRINGE for side in self._kernel.shape), glare.shape[1:])
        core, skirt = glare[:, *frame]
        if skirt.any():
            part = within(cell, frame)
            found.left_out[cell] |= widened(skirt, _FRINGE)[part]
            shown = (255 * spots(core, self._kernel)[part]).astype(np.uint8)
            np.maximum(found.kept[cell], shown, out=found.kept[cell])
