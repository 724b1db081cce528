"""Overlays: dust, tracks, captions and stamps, which were put on the image after the blur."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

from solvers.blur.convolution import Floats
from solvers.blur.kernels import Kernel
from solvers.imaging.threads import Mapper
from solvers.imaging.windows import (
    Mask,
    Window,
    dilated,
    grow,
    scatter,
    shape_of,
    split,
    whole,
    within,
)
from solvers.restoration.defects.borders import find_borders, solid_areas
from solvers.restoration.defects.given import given_hidden
from solvers.restoration.defects.glare import FRINGE, locate_glare, share_lost
from solvers.restoration.defects.inspection import Inspection
from solvers.restoration.defects.sharp_edges import Texture, second_differences, unexplained
from solvers.restoration.observation import Defects, Observation

_ON_GLARE = 0.8  # of a mark
_GAP = 2  # pixels: parts of a mark that are up to twice this far apart belong together
_HOLE = 8  # and a hole up to twice as wide is a part of it
_FITS = 0.85  # of the kernel's light, inside a lamp's glare
_LIT = 0.5  # of a mark
_SPOTS = 3
_COMPACT = 0.45  # a disc fills 0.79 of its square
_EDGE = 0.05  # of the contrast
_CLEAR_GAP = 2.5
_FAILS_AT_EDGES = 1.1  # times the misfit in plain parts: without JPEG, a true kernel reaches 1.05
_STANDING_OUT = 0.3  # of a mark's edge
_CELL_SIDE = 160


def find_overlays(inspection: Inspection) -> Defects | None:
    edges, kernel = inspection.edges[1], inspection.kernel
    if kernel is not None and edges.any():
        edges = _beyond_the_kernels_error(inspection, edges, kernel)
    if not edges.any():
        return None
    pixels, glare = inspection.pixels, locate_glare(inspection)
    marks = dilated(edges | solid_areas(pixels, edges, inspection.tolerance), 1)
    groups, _ = ndimage.label(dilated(marks, _GAP))
    for label, box in enumerate(ndimage.find_objects(groups), 1):
        if max(np.divide(shape_of(box), groups.shape)) > 0.5:
            continue
        box = grow(box, (8, 8) if kernel is None else kernel.shape, groups.shape)
        mark = marks[box] & (groups[box] == label)
        if kernel is not None and _is_light(pixels[box], glare[0][box], mark, kernel):
            marks[box] &= ~mark
        else:
            marks[box] |= _enclosed(mark)
    if not marks.any():
        return None
    marks = inspection.with_fringe(marks)
    inspection.marks = inspection.marks | marks
    glare = locate_glare(inspection)  # The marks' own ringing will have passed for glare.
    rims = _rims(marks, glare[1])
    glare[1] |= rims
    marks &= ~rims
    inspection.marks &= ~rims
    return Defects(~marks, marks * np.uint8(255)) if marks.any() else None


def find_marks(image: ArrayLike, hidden: Mask | None = None, mapper: Mapper = map) -> Mask:
    """Finds the borders and overlays that show even while the blur is unknown.

    Borders are known by their shape, and overlays by being far sharper than all else.
    """
    pixels = np.asarray(image)
    observation = Observation.of(pixels, masked=given_hidden(pixels, None, hidden))
    if observation.range.is_flat:
        return np.zeros(pixels.shape[:2], bool)
    inspection = Inspection(observation, None, whole(pixels.shape), Texture.of(observation), mapper)
    find_borders(inspection)
    borders = inspection.marks
    find_overlays(inspection)
    return inspection.marks if _stand_out(inspection) else borders


def _is_light(pixels: np.ndarray, glare: Mask, mark: Mask, kernel: Kernel) -> bool:
    """Tells a light from print: its glare is what the kernel makes of a few spots."""
    if dilated(glare, 4)[mark].mean() < _LIT:
        return False
    grey, ring = pixels.mean(axis=2), dilated(mark, 3) & ~_enclosed(mark) & ~mark
    if ring.any():  # A dark speck's ringing looks like glare round it.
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


def _rims(marks: Mask, glare: Mask) -> Mask:
    """Finds the marks that lie on glare which is there without them: bits of a light's edge."""
    rims = np.zeros_like(marks)
    if glare.any():
        each, is_on = ndimage.label(marks)[0][marks], dilated(glare, 2 * FRINGE)[marks]
        rims[marks] = (np.bincount(each, is_on) > _ON_GLARE * np.bincount(each))[each]
    return rims


def _beyond_the_kernels_error(inspection: Inspection, edges: Mask, kernel: Kernel) -> Mask:
    """Keeps the marks that the kernel explains far worse than it does the scene's own edges.

    A kernel that was estimated, or a camera's curve, leaves a little of every edge unexplained.
    Under a kernel that holds there, even a faint mark is kept.
    """
    observation, shape = inspection.observation, inspection.shape

    def misfit(cell: Window) -> Floats:
        frame = grow(cell, kernel.shape, shape)
        tones = observation.tones(inspection.in_image(frame))
        return unexplained(tones, kernel)[0][within(cell, frame)]

    # Mirroring at the border, and the marks' own ringing, leave misfits that are not the kernel's.
    spoilt, (rows, columns) = dilated(edges | inspection.marks, 5), kernel.shape
    spoilt[:rows] = spoilt[-rows:] = spoilt[:, :columns] = spoilt[:, -columns:] = True
    others, plain = _away_from_marks(inspection, spoilt, misfit)
    if not (others.size and plain.size):
        return edges
    if np.quantile(others, 0.9) < _FAILS_AT_EDGES * np.quantile(plain, 0.9):
        return edges
    least, is_clear = _CLEAR_GAP * np.quantile(others, 0.995), np.zeros_like(edges)
    cells = _cells_with(edges)
    for cell, found in zip(cells, inspection.map(misfit, cells), strict=True):
        is_clear[cell] = found > least
    mark, kept = ndimage.label(dilated(edges, _GAP + 1))[0][edges], np.zeros_like(edges)
    kept[edges] = (np.bincount(mark, is_clear[edges]) > _STANDING_OUT * np.bincount(mark))[mark]
    return kept


def _stand_out(inspection: Inspection) -> bool:
    """Tells whether the rest has edges of its own, and hardly any is nearly as sharp as a mark."""
    edges = inspection.edges[1]
    if not edges.any():
        return False

    def bends(cell: Window) -> Floats:
        return second_differences(inspection.observation.tones(cell))

    others, _ = _away_from_marks(inspection, dilated(inspection.marks, 4), bends)
    if not others.size:
        return False
    cells = _cells_with(edges)
    own = np.concatenate([bends(cell)[edges[cell]] for cell in cells[:: 1 + len(cells) // 36]])
    return bool(_CLEAR_GAP * np.quantile(others, 0.995) < np.quantile(own, 0.7))


def _cells_with(edges: Mask) -> list[Window]:
    return [cell for cell in split(whole(edges.shape), _CELL_SIDE) if edges[cell].any()]


def _away_from_marks(
    inspection: Inspection, marked: Mask, measure: Callable[[Window], Floats]
) -> tuple[Floats, Floats]:
    """Samples a measure on the scene's own edges, if there are enough, and in its plainer half."""

    def sample(cell: Window) -> tuple[Floats, Floats]:
        grey = inspection.observation.tones(inspection.in_image(cell)).mean(axis=0)
        contrast, values = ndimage.morphological_gradient(grey, 9), measure(cell)
        is_edge, is_plain = contrast > _EDGE, contrast < np.median(contrast)
        return values[is_edge & ~marked[cell]], values[is_plain & ~marked[cell]]

    cells = scatter(marked.shape, _CELL_SIDE, 6)
    others, plain = map(np.concatenate, zip(*inspection.map(sample, cells), strict=True))
    share = others.size / min(marked.size, len(cells) * _CELL_SIDE**2)
    are_enough = share >= max(4 * inspection.edges[1].mean(), 50 / marked.size)
    return others if are_enough else others[:0], plain


def _is_box(area: Mask, least: int) -> bool:
    filled = ndimage.binary_fill_holes(area).sum()
    return bool(filled >= max(least, area.any(axis=0).sum() * area.any(axis=1).sum() * 0.97))


def _enclosed(mark: Mask) -> Mask:
    """Gives the inside of a speck or a letter, though its rim be broken; not a part of the
    picture.
    """
    closed = ~dilated(~dilated(mark, _GAP), _GAP)
    holes = ndimage.binary_fill_holes(closed) & ~closed
    return closed | holes & ~ndimage.binary_propagation(holes & ~dilated(closed, _HOLE), mask=holes)
