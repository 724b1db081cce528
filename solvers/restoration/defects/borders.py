"""Borders: frames, bars, margins, corners and dead lines. Their shape alone gives them away."""

from collections.abc import Iterable, Iterator

import numpy as np
from scipy import ndimage

from solvers.imaging.windows import Mask, Window, dilated, grow
from solvers.restoration.defects.inspection import Inspection
from solvers.restoration.observation import Defects

_COLOURS = 4  # that are tried
_SAMPLES = 300
_LEAST_AREA = 12
_WALLED = 0.8  # the share of an area's edge that is sharp
_WALLED_IF_PLAIN = 0.3  # A solid area runs into whatever of the picture has its colour
_PLAIN = 0.5  # the share of its pixels that are exactly alike: a picture has noise and shading
_ALONG = 0.4  # of the shorter side
_MOST_LINES = 0.05  # of the picture: more are stripes in the scene
_LARGEST = 0.6  # of the picture


def find_borders(inspection: Inspection) -> Defects | None:
    abrupt = inspection.edges[0]
    if np.count_nonzero(abrupt) < min(abrupt.shape) / 3:
        return None
    found = _dead_lines(inspection.pixels, abrupt, inspection.tolerance)
    found |= _margins(inspection.pixels, abrupt, inspection.tolerance)
    if not found.any():
        return None
    ends = np.ones_like(found)
    ends[3:-3, 3:-3] = False  # There a corner may taper to less than a pixel.
    found |= abrupt & (dilated(found, 1) | ends & dilated(found, 12))
    inspection.marks = found = inspection.with_fringe(dilated(found, 1))
    # A border's own residual reaches far, and makes the scene's edges look sharp.
    inspection.edges = (
        inspection.edges & ~found if inspection.kernel is None else inspection.find_edges()
    )
    return Defects(~found, found * np.uint8(255))


def solid_areas(
    pixels: np.ndarray,
    sharp_edges: Mask,
    tolerance: float,
    colours: Iterable[np.ndarray] | None = None,
) -> Mask:
    """Finds areas of one colour that end in sharp edges. By default, the edges give the colours."""
    if colours is None:
        colours = _common_colours(pixels[dilated(sharp_edges, 1)], tolerance)
    found, near = np.zeros_like(sharp_edges), dilated(sharp_edges, 2)
    for colour in colours:
        same = ~found
        for channel, value in zip(np.moveaxis(pixels, 2, 0), colour, strict=True):
            same &= (channel >= value - tolerance) & (channel <= value + tolerance)
        labels, count = ndimage.label(same)
        touching = np.bincount(labels[near], minlength=count + 1)
        for label, box in enumerate(ndimage.find_objects(labels), 1):
            if touching[label] >= _LEAST_AREA:
                box = grow(box, (1, 1), labels.shape)
                area = labels[box] == label
                if _is_solid(pixels, area, near[box], box):
                    found[box] |= area
    return found


def _dead_lines(pixels: np.ndarray, sharp_edges: Mask, tolerance: float) -> Mask:
    """Finds rows and columns of one colour. Each is whole, even where its edge does not show."""
    found = np.zeros_like(sharp_edges)
    for lines, steep, out in (
        (pixels, sharp_edges, found),
        (pixels.swapaxes(0, 1), sharp_edges.T, found.T),
    ):
        shares = ndimage.maximum_filter1d(steep.mean(axis=1), 3)
        for at in np.flatnonzero(shares > _WALLED_IF_PLAIN / 3).tolist():
            grey = lines[at].mean(axis=1)
            even = np.abs(grey - np.median(grey)) <= tolerance
            beside = lines[max(at - 2, 0) : at + 3].mean(axis=2) - grey
            stands_out = np.mean(np.abs(beside).max(axis=0) > 2 * tolerance) > 0.5
            out[at] |= even.mean() > 0.95 and stands_out
    return found & (found.mean() < _MOST_LINES)


def _margins(pixels: np.ndarray, sharp_edges: Mask, tolerance: float) -> Mask:
    """Finds solid areas that run along the border, if they leave the picture in one piece."""
    sides = (
        side.astype(np.float32) for side in (pixels[0], pixels[-1], pixels[:, 0], pixels[:, -1])
    )
    border = np.concatenate(list(sides))
    border = border[np.isfinite(border).all(axis=1)]
    colours = [
        colour
        for colour in _common_colours(border, tolerance)
        if (np.abs(border - colour).max(axis=1) <= tolerance).sum()
        > _ALONG * min(sharp_edges.shape)
    ]
    solid = solid_areas(pixels, sharp_edges, tolerance, colours)
    if not solid.any():
        return solid
    labels, count = ndimage.label(solid)
    ends = labels[0], labels[-1], labels[:, 0], labels[:, -1]
    runs = np.bincount(np.concatenate(ends), minlength=count + 1)
    outer = solid & (runs > _ALONG * min(solid.shape))[labels]
    pieces = np.bincount(ndimage.label(~outer)[0].ravel())[1:]
    return outer & (pieces.max(initial=0) > 0.9 * pieces.sum())


def _common_colours(samples: np.ndarray, tolerance: float) -> Iterator[np.ndarray]:
    """Yields the densest first: a solid area is the same all along its edge, unlike the scene."""
    left = samples[:: 1 + len(samples) // _SAMPLES].astype(np.float32)
    least = max(len(left) // 12, 3)
    for _ in range(_COLOURS):
        if len(left) < least:
            return
        distances = np.abs(left.T[:, None] - left.T[:, :, None]).max(axis=0)
        alike = distances[(distances <= tolerance / 2).sum(axis=1).argmax()] <= tolerance
        if alike.sum() < least:
            return
        yield np.median(left[alike], axis=0)
        left = left[~alike]


def _is_solid(pixels: np.ndarray, area: Mask, near_edge: Mask, box: Window) -> bool:
    if area.sum() > _LARGEST * pixels.shape[0] * pixels.shape[1]:
        return False
    edge = area & dilated(~area, 1)
    walled = near_edge[edge].mean() if edge.any() else 0
    if walled < _WALLED_IF_PLAIN:
        return False
    values = pixels[box][area]
    values = values[:: 1 + len(values) // _SAMPLES]
    is_plain = (values == np.median(values, axis=0)).all(axis=1).mean() >= _PLAIN
    return bool(walled >= _WALLED or is_plain)
