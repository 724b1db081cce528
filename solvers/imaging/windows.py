"""Cutting a picture into rectangles."""

import math
from itertools import pairwise, product
from typing import Any, Literal, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

Window = tuple[slice, slice]
Box = tuple[slice, ...]
"""A window with any number of axes."""
Mask = NDArray[np.bool_]
_Box = TypeVar("_Box", bound=Box)


def whole(shape: tuple[int, ...]) -> Window:
    return slice(0, shape[0]), slice(0, shape[1])


def shape_of(window: Window) -> tuple[int, int]:
    rows, columns = window
    return rows.stop - rows.start, columns.stop - columns.start


def as_scene(planes: np.ndarray, kernel_shape: tuple[int, ...]) -> np.ndarray:
    """Continues the image's edges into the scene, which reaches past it on every side."""
    margins = [(0, 0)] * (planes.ndim - 2) + [(side // 2, side // 2) for side in kernel_shape]
    return np.pad(planes, margins, mode="edge")


def split(window: Window, side: int, unit: int = 2) -> list[Window]:
    """Gives nearly equal parts, none much over ``side``, a multiple of ``unit`` from the corner."""

    def parts(span: slice) -> list[slice]:
        length = span.stop - span.start
        count = math.ceil(length / side)
        cuts = [span.start + index * length // count // unit * unit for index in range(count)]
        return [slice(*ends) for ends in pairwise([*cuts, span.stop])]

    return list(product(parts(window[0]), parts(window[1])))


def scatter(shape: tuple[int, ...], side: int, most: int) -> list[Window]:
    """Gives squares spread over a picture, at most ``most`` each way, starting at multiples of
    8.
    """

    def spans(length: int) -> list[slice]:
        size = min(side, length)
        count = min(math.ceil(length / size - 0.25), most)
        starts = [
            (length - size) * (2 * index + 1) // (2 * count) // 8 * 8 for index in range(count)
        ]
        return [slice(start, start + size) for start in starts]

    return list(product(spans(shape[0]), spans(shape[1])))


def grow(window: Window, margins: tuple[int, ...], shape: tuple[int, ...]) -> Window:
    """Gives the window with margins round it, as far as a picture of this shape goes."""
    rows, columns = (
        slice(max(span.start - margin, 0), min(span.stop + margin, length))
        for span, margin, length in zip(window, margins, shape, strict=False)
    )
    return rows, columns


def with_halo(
    planes: np.ndarray, cell: Window, halo: int, mode: Literal["symmetric", "edge"] = "symmetric"
) -> np.ndarray:
    """Gives a cell of a stack of planes with its surroundings, padded where the planes end."""
    frame = grow(cell, (halo, halo), planes.shape[1:])
    missing = [
        (halo - (inner.start - outer.start), halo - (outer.stop - inner.stop))
        for inner, outer in zip(cell, frame, strict=True)
    ]
    part = planes[:, *frame]
    return np.pad(part, [(0, 0), *missing], mode=mode) if np.any(missing) else part


def move(window: Window, down: int, right: int) -> Window:
    rows, columns = window
    return (
        slice(rows.start + down, rows.stop + down),
        slice(columns.start + right, columns.stop + right),
    )


def within(box: _Box, frame: Box) -> _Box:
    """Gives the box as seen from the corner of the frame."""
    spans = zip(box, frame, strict=True)
    return cast(_Box, tuple(slice(a.start - b.start, a.stop - b.start) for a, b in spans))


def block_means(planes: np.ndarray, side: int) -> np.ndarray:
    """Gives the mean of each whole square. Adding slices is far quicker than ``mean`` here."""
    rows, columns = (length // side * side for length in planes.shape[-2:])
    lines: Any = sum(planes[..., at:rows:side, :] for at in range(side))
    return np.asarray(sum(lines[..., at:columns:side] for at in range(side)) / np.float32(side**2))


def dilated(mask: Mask, down: int, across: int | None = None) -> Mask:
    """Widens a mask by a rectangle. Doubling shifts are many times as quick as SciPy's filters."""
    result = mask.copy()
    for axis, reach in ((-2, down), (-1, down if across is None else across)):
        view, done = np.moveaxis(result, axis, 0), 0
        while done < reach:
            shift = min(done + 1, reach - done)
            view[shift:] |= view[:-shift]
            view[:-shift] |= view[shift:]
            done += shift
    return result


def reduced_mask(mask: Mask, scale: int) -> Mask:
    """A reduced pixel is true if any of the pixels that it covers is."""
    for axis in (0, 1):
        lines = mask.swapaxes(0, axis)
        merged = lines[::scale].copy(order="K")
        for offset in range(1, scale):
            more = lines[offset::scale]
            merged[: len(more)] |= more
        mask = merged.swapaxes(0, axis)
    return mask
