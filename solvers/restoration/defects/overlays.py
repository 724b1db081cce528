"""Marks: frames, bars, dead lines, dust, tracks, captions and stamps, made after the blur."""

from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

from solvers.blur.kernels import Kernel
from solvers.restoration.defects.borders import dead_lines, dilated, margins, painted
from solvers.restoration.defects.filling import fill_from_nearest
from solvers.restoration.defects.glare import share_lost
from solvers.restoration.defects.sharp_edges import (
    find_sharp_edges,
    least_curvature,
    second_differences,
    usual_curvature,
)
from solvers.restoration.observation import Observation
from solvers.restoration.threads import Mapper
from solvers.restoration.windows import (
    Mask,
    Window,
    grow,
    move,
    scatter,
    shape_of,
    split,
    whole,
    within,
)

_CELL_SIDE = 400
_GAP = 2  # pixels: parts of a mark that are up to twice this far apart belong together
_HOLE = 8  # and a hole up to twice as wide is a part of it
_FITS = 0.85  # of the kernel's light, inside a lamp's glare
_LIT = 0.5  # of a mark
_SPOTS = 3
_COMPACT = 0.45  # a disc fills 0.79 of its square
_EDGE = 0.05  # of the contrast
_CLEAR_GAP = 2.5


class Marks:
    """Those of one window of a picture."""

    def __init__(
        self,
        observation: Observation,
        kernel: Kernel | None,
        scope: Window,
        usual: float,
        mapper: Mapper,
    ) -> None:
        """``usual`` is from ``image_curvature``."""
        self._observation, self._kernel, self._scope, self._map = observation, kernel, scope, mapper
        self._pixels, self._least = np.atleast_3d(observation.image)[scope], least_curvature(usual)
        if observation.hidden(scope) is not None:  # it may not even be a number
            self._pixels = np.moveaxis(observation.filled(scope), 0, 2)
        self._tolerance = max(0.6 * usual, 0.02) * observation.contrast * observation.full_scale
        abrupt, self.cliffs = self._find_sharp_edges(None)
        self.shaped = self._by_shape(abrupt)
        """Margins and dead lines, which need no kernel to be known."""
        if self.shaped.any():
            # Their own residual reaches far, and makes cliffs of the scene's edges.
            self.cliffs = (
                self.cliffs & ~self.shaped
                if kernel is None
                else self._find_sharp_edges(self.shaped)[1]
            )

    def others(self, glare: Mask | None = None) -> Mask:
        """``glare`` is what looks like a light's, though it may yet be a white stamp."""
        if not self.cliffs.any():
            return self.cliffs
        marks = dilated(self.cliffs | painted(self._pixels, self.cliffs, self._tolerance), 1)
        groups, _ = ndimage.label(dilated(marks, _GAP))
        for label, box in enumerate(ndimage.find_objects(groups), 1):
            if max(np.divide(shape_of(box), groups.shape)) > 0.5:
                continue
            box = grow(box, (8, 8) if self._kernel is None else self._kernel.shape, groups.shape)
            mark = marks[box] & (groups[box] == label)
            if glare is not None and self._is_light(self._pixels[box], glare[box], mark):
                marks[box] &= ~mark
            else:
                marks[box] |= _enclosed(mark)
        return self._with_fringe(marks)

    def _by_shape(self, abrupt: Mask) -> Mask:
        if np.count_nonzero(abrupt) < min(abrupt.shape) / 3:
            return np.zeros_like(abrupt)
        found = dead_lines(self._pixels, abrupt, self._tolerance)
        found |= margins(self._pixels, abrupt, self._tolerance)
        if not found.any():
            return found
        ends = np.ones_like(found)
        ends[3:-3, 3:-3] = False  # where a corner tapers to less than a pixel
        found |= abrupt & (dilated(found, 1) | ends & dilated(found, 12))
        return self._with_fringe(dilated(found, 1))

    def _with_fringe(self, marks: Mask) -> Mask:
        """Compression spreads a cliff's error a little further."""
        return dilated(marks, 1) if self._observation.is_compressed else marks

    def _find_sharp_edges(self, known: Mask | None) -> Mask:
        shape = shape_of(self._scope)
        found, cells = np.zeros((2, *shape), bool), split(whole(shape), _CELL_SIDE)
        for cell, part in zip(cells, self._map(partial(self._in_cell, known), cells), strict=True):
            found[:, *cell] = part
        return found

    def _in_cell(self, known: Mask | None, cell: Window) -> Mask:
        observation, kernel, scope = self._observation, self._kernel, self._scope
        margin = 4 if kernel is None else min(max(kernel.shape), 48) + 4
        around = grow(cell, (margin, margin), shape_of(scope))
        frame = move(around, scope[0].start, scope[1].start)
        tones, hidden = observation.tones(frame), observation.hidden(frame)
        if known is not None:
            fill_from_nearest(tones, known[around], 0)
            hidden = known[around] if hidden is None else hidden | known[around]
        found = find_sharp_edges(tones, self._least, kernel)
        if hidden is not None:
            found &= ~dilated(hidden, 1)
        return found[:, *within(cell, around)]

    def _is_light(self, pixels: np.ndarray, glare: Mask, mark: Mask) -> bool:
        """Glare ends in a cliff too. Unlike print, it is what the kernel makes of a few spots."""
        kernel = self._kernel
        if kernel is None or dilated(glare, 4)[mark].mean() < _LIT:
            return False
        grey, ring = pixels.mean(axis=2), dilated(mark, 3) & ~_enclosed(mark) & ~mark
        if ring.any():  # a dark speck's ringing looks like glare round it
            darkest, brightest = np.quantile(grey[mark], (0.05, 0.95)) - np.median(grey[ring])
            if brightest < -darkest:
                return False
        glare = ndimage.binary_propagation(glare & dilated(mark, 2), mask=glare)
        if _is_box(glare, 6 * kernel.size) or _is_box(mark, 6 * kernel.size):
            return False
        glare = np.pad(glare, [(side // 2, side // 2) for side in kernel.shape])
        sources = share_lost(dilated(glare, 1), kernel) > _FITS
        labels, count = ndimage.label(sources, np.ones((3, 3)))
        squares = sum(max(shape_of(box)) ** 2 for box in ndimage.find_objects(labels))
        if not 0 < count <= _SPOTS or sources.sum() < _COMPACT * squares:
            return False
        lit = share_lost(sources, (kernel > 0.02 * kernel.max())[::-1, ::-1] * 1.0) > 0.5
        return bool(dilated(lit, 1)[glare].mean() > _FITS)


def find_marks(image: ArrayLike, hidden: Mask | None = None, mapper: Mapper = map) -> Mask:
    """H×W: the marks that show even with the blur unknown.

    Margins and dead lines are known by their shape; the rest by being far sharper than all else.
    """
    observation = Observation(image, hidden=hidden)
    scope = whole(observation.image.shape)
    if observation.is_flat:
        return np.zeros(shape_of(scope), bool)
    marks = Marks(observation, None, scope, image_curvature(observation), mapper)
    if _stand_out(observation, others := marks.others(), marks.cliffs, marks.shaped):
        return marks.shaped | others
    return marks.shaped


def image_curvature(observation: Observation) -> float:
    return usual_curvature([observation.tones(w) for w in scatter(observation.image.shape, 96, 5)])


def _stand_out(observation: Observation, marks: Mask, cliffs: Mask, known: Mask) -> bool:
    """Whether the rest has edges of its own, and hardly any of them comes near to the marks'."""
    if not cliffs.any():
        return False
    rest, near = [], dilated(marks | known, 4)
    for cell in scatter(marks.shape, 160, 6):
        tones = observation.tones(cell)
        is_edge = ndimage.morphological_gradient(tones.mean(axis=0), 9) > _EDGE
        rest.append(second_differences(tones)[is_edge & ~near[cell]])
    cells = [cell for cell in split(whole(marks.shape), 160) if cliffs[cell].any()]
    own = [
        second_differences(observation.tones(cell))[cliffs[cell]]
        for cell in cells[:: 1 + len(cells) // 36]
    ]
    others = np.concatenate(rest)
    share_of_edges = others.size / min(marks.size, len(rest) * 160**2)
    if share_of_edges < max(4 * cliffs.mean(), 50 / marks.size):
        return False
    return bool(_CLEAR_GAP * np.quantile(others, 0.995) < np.quantile(np.concatenate(own), 0.7))


def _is_box(area: Mask, least: int) -> bool:
    filled = ndimage.binary_fill_holes(area).sum()
    return bool(filled >= max(least, area.any(axis=0).sum() * area.any(axis=1).sum() * 0.97))


def _enclosed(mark: Mask) -> Mask:
    """The inside of a speck or a letter, though its rim be broken; not a part of the picture."""
    closed = ~dilated(~dilated(mark, _GAP), _GAP)
    holes = ndimage.binary_fill_holes(closed) & ~closed
    return closed | holes & ~ndimage.binary_propagation(holes & ~dilated(closed, _HOLE), mask=holes)
