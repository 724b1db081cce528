"""Marks: frames, bars, dead lines, dust, tracks, captions and stamps, made after the blur."""

from functools import cached_property, partial

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

from solvers.blur.kernels import Kernel
from solvers.restoration.observed.observation import Observation
from solvers.restoration.threads import Mapper
from solvers.restoration.weights.cliffs import bends, find_cliffs, least_bend, usual_bend
from solvers.restoration.weights.glints import share_lost
from solvers.restoration.weights.paint import margins, painted, widened
from solvers.restoration.windows import Mask, Window, grow, scatter, shape_of, split, whole, within

_CELL_SIDE = 400
_GAP = 2  # pixels: parts of a mark that are up to twice this far apart belong together
_HOLE = 8  # and a hole up to twice as wide is a part of it
_FITS = 0.85  # of the kernel's light, inside a lamp's glare
_LIT = 0.5  # of a mark
_SPOTS = 3
_COMPACT = 0.3  # a disc fills 0.79 of its square
_LINE = 0.6  # of a row or a column
_EDGE = 0.05  # of the contrast
_CLEAR_GAP = 2.5


class Marks:
    """Those of any window of a picture."""

    def __init__(
        self, observation: Observation, kernel: Kernel | None, mapper: Mapper = map
    ) -> None:
        self._observation, self._kernel, self._map = observation, kernel, mapper

    def within(self, scope: Window, glare: Mask) -> Mask | None:
        """``glare`` is what looks like a light's, though it may yet be a white stamp."""
        cliffs = self.cliffs(scope)
        if not cliffs.any():
            return None
        marks = self.grown(cliffs, self.paint(scope, cliffs), glare)
        return marks if marks.any() else None

    def cliffs(self, scope: Window) -> Mask:
        found, cells = np.zeros(shape_of(scope), bool), split(scope, _CELL_SIDE)
        for cell, part in zip(
            cells, self._map(partial(self._cliffs, self._usual), cells), strict=True
        ):
            found[within(cell, scope)] = part
        return found

    def paint(self, scope: Window, cliffs: Mask) -> Mask:
        observation = self._observation
        tolerance = max(0.6 * self._usual, 0.02) * observation.contrast * observation.full_scale
        return painted(np.atleast_3d(observation.image)[scope], cliffs, tolerance)

    def grown(self, cliffs: Mask, paint: Mask, glare: Mask | None = None) -> Mask:
        """With their rims and what they enclose, and without the lights."""
        marks = widened(cliffs | paint, 1)
        margins_of_box = (8, 8) if self._kernel is None else self._kernel.shape
        groups, _ = ndimage.label(widened(marks, _GAP))
        for label, box in enumerate(ndimage.find_objects(groups), 1):
            if max(np.divide(shape_of(box), groups.shape)) > 0.5:
                continue
            box = grow(box, margins_of_box, groups.shape)
            group = groups[box] == label
            if glare is not None and self._is_light(glare[box], marks[box] & group):
                marks[box] &= ~group
            else:
                marks[box] |= _enclosed(marks[box] & group)
        # Compression spreads a cliff's error a little further.
        return widened(marks, 1) if self._observation.is_compressed else marks

    @cached_property
    def _usual(self) -> float:
        observation = self._observation
        return usual_bend([observation.tones(w) for w in scatter(observation.image.shape, 96, 5)])

    def _cliffs(self, usual: float, cell: Window) -> Mask | bool:
        observation, kernel = self._observation, self._kernel
        margin = 4 if kernel is None else min(max(kernel.shape), 48) + 4
        frame = grow(cell, (margin, margin), observation.image.shape)
        found = find_cliffs(observation.tones(frame), least_bend(usual), kernel)
        if found is None:
            return False
        if (hidden := observation.hidden(frame)) is not None:
            found &= ~widened(hidden, 1)
        return found[within(cell, frame)]

    def _is_light(self, glare: Mask, mark: Mask) -> bool:
        """Glare ends in a cliff too. Unlike print, it is what the kernel makes of a few spots."""
        kernel = self._kernel
        if kernel is None or widened(glare, 4)[mark].mean() < _LIT:
            return False
        glare = ndimage.binary_propagation(glare & widened(mark, 2), mask=glare)
        if _is_box(glare, 6 * kernel.size):
            return False
        glare = np.pad(glare, [(side // 2, side // 2) for side in kernel.shape])
        sources = share_lost(widened(glare, 1), kernel) > _FITS
        labels, count = ndimage.label(sources, np.ones((3, 3)))
        squares = sum(max(shape_of(box)) ** 2 for box in ndimage.find_objects(labels))
        if not 0 < count <= _SPOTS or sources.sum() < _COMPACT * squares:
            return False
        lit = share_lost(sources, (kernel > 0.02 * kernel.max())[::-1, ::-1] * 1.0) > 0.5
        return bool(widened(lit, 1)[glare].mean() > _FITS)


def find_marks(image: ArrayLike, hidden: Mask | None = None) -> Mask:
    """H×W: the marks that show even with the blur unknown.

    Margins and dead lines are known by their shape; the rest by being far sharper than all else.
    """
    observation = Observation(image, hidden=hidden)
    scope = whole(observation.image.shape)
    search = Marks(observation, None)
    if observation.is_flat or not (cliffs := search.cliffs(scope)).any():
        return np.zeros(shape_of(scope), bool)
    paint = search.paint(scope, cliffs)
    lines = (cliffs.mean(axis=1, keepdims=True) > _LINE) | (cliffs.mean(axis=0) > _LINE)
    if lines.mean() > 0.05:  # a grid, or print
        lines[...] = False
    shaped = widened(margins(paint), 2) | widened(lines, 1)
    others = search.grown(cliffs & ~shaped, paint & ~shaped)
    return shaped | others if _stand_out(observation, others, cliffs & ~shaped, shaped) else shaped


def _stand_out(observation: Observation, marks: Mask, cliffs: Mask, known: Mask) -> bool:
    """Whether the rest has edges of its own, and hardly any of them comes near to the marks'."""
    if not cliffs.any():
        return False
    rest, near = [], widened(marks | known, 4)
    for cell in scatter(marks.shape, 160, 6):
        tones = observation.tones(cell)
        is_edge = ndimage.morphological_gradient(tones.mean(axis=0), 9) > _EDGE
        rest.append(bends(tones)[is_edge & ~near[cell]])
    cells = [cell for cell in split(whole(marks.shape), 160) if cliffs[cell].any()]
    own = [bends(observation.tones(cell))[cliffs[cell]] for cell in cells[:: 1 + len(cells) // 36]]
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
    closed = ~widened(~widened(mark, _GAP), _GAP)
    holes = ndimage.binary_fill_holes(closed) & ~closed
    return closed | holes & ~ndimage.binary_propagation(holes & ~widened(closed, _HOLE), mask=holes)
