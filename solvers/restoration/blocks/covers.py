"""The blocks (I, J) that cover an image's equations, and the order they are visited in."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.fft import next_fast_len

from solvers.imaging.windows import Mask, Window, shape_of
from solvers.kaczmarz.sampling import shuffled_once

USUAL_SIDE = 288
"""A block this size, with its scratch, stays in a core's cache."""
SEPARABLE_SIDE = 200
"""There a projection costs more a pixel the larger the block is."""
_LARGEST_SIDE = 1024
_BORDER_AREA = 200_000  # smaller blocks there would keep the threads waiting for the interpreter
_OVERLAP = 16
_LEAST_MARGIN = 20  # between a gap and the rim of its block
_GAP_CELL = 6  # such margins


@dataclass(frozen=True)
class Cover:
    """Blocks of a few shapes, so that they share factorisations.

    Neighbours overlap a little, which the paper allows (any I and J will do), and which spares
    the sweeps that a seam between two blocks would need.
    """

    groups: list[list[Window]]
    """The blocks of a group share no unknowns, and so can be projected at once."""

    @property
    def count(self) -> int:
        return sum(map(len, self.groups))

    @property
    def shapes(self) -> set[tuple[int, int]]:
        return {shape_of(block) for group in self.groups for block in group}

    def sweep(self, rng: np.random.Generator) -> Iterator[list[Window]]:
        """Yields every block once, shuffled, in groups."""
        for group in shuffled_once(self.groups, rng):
            yield shuffled_once(group, rng)


def full_cover(
    shape: tuple[int, ...],
    taps: tuple[int, ...],
    size: tuple[int, int] | None,
    usual: int = USUAL_SIDE,
) -> Cover:
    down, across = (
        _spans(shape[axis], taps[axis], size[axis] if size else None, usual) for axis in (0, 1)
    )
    return Cover([list(product(rows, columns)) for rows, columns in product(down, across)])


def gap_cover(taps: tuple[int, ...], gaps: Mask) -> Cover | None:
    """Gives only the blocks round the gaps, if that saves anything."""
    return _if_smaller(_round_gaps(gaps, taps), gaps.shape)


def border_cover(
    shape: tuple[int, ...], taps: tuple[int, ...], gaps: Mask | None, draft: bool
) -> Cover | None:
    """Gives only the blocks along the border and round the gaps, if that saves much.

    What is unknown there rings far into the image, so a thin border costs a small image quality.
    """
    margin = _margin(taps)
    least = 2 * margin if draft else max(2 * margin, 4 * max(taps))
    most_share = 0.6 if draft or min(shape) > 1200 else 0.3
    depths = [_fitted(least, side) for side in taps]
    if sum(2 * depth / length for depth, length in zip(depths, shape, strict=True)) > most_share:
        return None
    top_bottom, left_right = (
        [slice(0, depth), slice(length - depth, length)]
        for depth, length in zip(depths, shape, strict=True)
    )
    length = _BORDER_AREA // max(depths)
    groups = [list(product(top_bottom, spans)) for spans in _spans(shape[1], taps[1], None, length)]
    groups += [
        list(product(spans, left_right)) for spans in _spans(shape[0], taps[0], None, length)
    ]
    if gaps is not None:
        groups += _round_gaps(gaps, taps)
    return _if_smaller(groups, shape)


def _margin(taps: tuple[int, ...]) -> int:
    return max(_LEAST_MARGIN, 3 * max(taps) // 4)


def _if_smaller(groups: list[list[Window]], shape: tuple[int, ...]) -> Cover | None:
    area = sum(math.prod(shape_of(block)) for group in groups for block in group)
    return Cover(groups) if area <= math.prod(shape) else None


def _round_gaps(gaps: Mask, taps: tuple[int, ...]) -> list[list[Window]]:
    """The picture is cut into cells. What each holds of the gaps gets a block, with a margin."""
    margin = _margin(taps)
    pitch = _GAP_CELL * margin
    groups: dict[tuple[int, int], list[Window]] = {}

    def span(cell: Mask, start: int, axis: int) -> slice:
        first, last = np.flatnonzero(cell.any(axis=1 - axis))[[0, -1]].tolist()
        # Sides go up in steps, so that many blocks share an operator.
        side = math.ceil((last + 1 - first) / margin + 2) * margin
        side = min(_fitted(side, taps[axis]), gaps.shape[axis])
        start = min(max(start + (first + last + 1 - side) // 2, 0), gaps.shape[axis] - side)
        return slice(start, start + side)

    for top, left in product(*(range(0, length, pitch) for length in gaps.shape)):
        if (cell := gaps[top : top + pitch, left : left + pitch]).any():
            block = span(cell, top, 0), span(cell, left, 1)
            groups.setdefault((top // pitch % 3, left // pitch % 3), []).append(block)
    return list(groups.values())


def _spans(length: int, taps: int, side: int | None, usual: int = USUAL_SIDE) -> list[list[slice]]:
    """Gives equal spans that cover one axis, in groups whose members are a kernel apart."""
    if side is None:
        usual = max(usual, min(4 * taps, _LARGEST_SIDE))
        overlap = min(max(_OVERLAP, taps // 2), usual // 4)
        count = max(1, round(length / usual))
        side = _fitted(math.ceil((length + (count - 1) * overlap) / count), taps)
    else:
        overlap = min(_OVERLAP, side // 4)
        count = math.ceil((length - overlap) / (side - overlap)) if side < length else 1
    side = min(side, length)
    starts = np.linspace(0, length - side, count).round().astype(int).tolist()
    pitch = min(np.diff(starts), default=length)
    apart = min(math.ceil((side + taps - 1) / max(pitch, 1)), count)
    return [[slice(at, at + side) for at in starts[first::apart]] for first in range(apart)]


def _fitted(side: int, taps: int) -> int:
    """Gives the longest side whose FFT costs the same."""
    return next_fast_len(side + taps - 1, real=True) - taps + 1
