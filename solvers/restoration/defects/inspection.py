"""The evidence that the detectors share about one window of an image."""

from functools import cached_property, partial

import numpy as np

from solvers.blur.kernels import Kernel
from solvers.imaging.filling import fill_from_nearest
from solvers.imaging.threads import Mapper
from solvers.imaging.windows import (
    Mask,
    Window,
    dilated,
    grow,
    move,
    shape_of,
    split,
    whole,
    within,
)
from solvers.restoration.defects.sharp_edges import Texture, find_sharp_edges
from solvers.restoration.observation import Observation

_CELL_SIDE = 400


class Inspection:
    """Each detector reads this, and leaves in it what the later ones need."""

    def __init__(
        self,
        observation: Observation,
        kernel: Kernel | None,
        window: Window,
        texture: Texture,
        mapper: Mapper,
    ) -> None:
        self.observation, self.kernel, self.window = observation, kernel, window
        self.texture, self.map, self.shape = texture, mapper, shape_of(window)
        self.tolerance = max(0.6 * texture.usual, 0.02) * observation.range.span
        """How far two values may differ and still be of one solid colour."""
        self.marks = np.zeros(self.shape, bool)
        """The borders and overlays that have been found so far."""
        self.glare: Mask | None = None
        """The glare that has been found so far: down to half its height, and with its skirt."""

    @cached_property
    def pixels(self) -> np.ndarray:
        """H×W×C. Hidden pixels are filled in, since they may not even be numbers."""
        if self.observation.hidden(self.window) is None:
            return np.atleast_3d(self.observation.image)[self.window]
        return np.moveaxis(self.observation.filled(self.window), 0, 2)

    @cached_property
    def edges(self) -> Mask:
        """Two masks: every abrupt edge, and the sharp ones, which the blur cannot have left."""
        return self.find_edges()

    def find_edges(self) -> Mask:
        found, cells = np.zeros((2, *self.shape), bool), split(whole(self.shape), _CELL_SIDE)
        list(self.map(partial(self._edges_in, found), cells))
        return found

    def in_image(self, part: Window) -> Window:
        return move(part, self.window[0].start, self.window[1].start)

    def with_fringe(self, marks: Mask) -> Mask:
        """Compression spreads a sharp edge's error a little further."""
        return dilated(marks, 1) if self.texture.is_compressed else marks

    def _edges_in(self, found: Mask, cell: Window) -> None:
        margin = 4 if self.kernel is None else min(max(self.kernel.shape), 48) + 4
        around = grow(cell, (margin, margin), self.shape)
        tones, known = self.observation.tones(self.in_image(around)), self.marks[around]
        fill_from_nearest(tones, known, 0)
        edges = find_sharp_edges(tones, self.texture.threshold, self.kernel)
        if edges.any():
            hidden = self.observation.hidden(self.in_image(around))
            edges &= ~dilated(known if hidden is None else known | hidden, 1)
            found[:, *cell] = edges[:, *within(cell, around)]
