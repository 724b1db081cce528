"""Cutting a plane or a volume into tiles that fit in memory, and what a solver does with them."""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise, product
from typing import NamedTuple, Protocol

from solvers.blur.convolution import Floats
from solvers.imaging.windows import Box, Mask, Window

Progress = tuple[tuple[Window, ...], float]
"""The blocks that were just visited, and the share of the tile's work that is done."""
_VISIBLE = 0.01  # of the contrast


class Tile(NamedTuple):
    kept: Box
    frame: Box
    """What is solved: the kept part with a margin, which is thrown away so that no seam shows."""


class Fit(NamedTuple):
    """How far a result, blurred again, is from the image."""

    flux_error: float = 0.0
    """The share of the light that was gained."""
    residual: float = 0.0
    """As a multiple of the noise."""

    @classmethod
    def of(cls, flux_error: float, rms: float, noise: float, contrast: float) -> "Fit":
        """A residual that cannot be seen counts as none, however slight the noise is."""
        return cls(flux_error, rms / noise if rms > _VISIBLE * contrast else 0.0)

    def worst(self, other: "Fit") -> "Fit":
        flux_error = max(self.flux_error, other.flux_error, key=abs)
        return Fit(flux_error, max(self.residual, other.residual))


class TileRun(Protocol):
    fit: Fit
    """What the solver has measured of its result, if anything."""
    residual: float
    """The root mean square of ``C − H X``, as a fraction of full scale."""

    @property
    def left_out(self) -> Mask | None:
        """The pixels of the kept part that have no weight."""

    def steps(self) -> Iterator[Progress]: ...

    def paint(self, target: Floats, some: Box) -> None:
        """Writes the estimate of the kept part, or at least ``target[some]``."""


class TileSolver(Protocol):
    @property
    def channel(self) -> int | None:
        """The channel that it restores, or None for all."""

    def tiles(self, region: Box) -> list[Tile]: ...

    def start(self, tile: Tile) -> TileRun: ...


def tiles(
    region: Box,
    shape: Sequence[int],
    margins: Sequence[int],
    most: int,
    *,
    cost: Callable[[tuple[int, ...]], int] = math.prod,
    sides: tuple[int, int] | None = None,
    grid: int = 1,
) -> list[Tile]:
    """Cuts a region of an image until the ``cost`` of a frame's shape is at most ``most``.

    ``sides`` limits a tile's rows and columns. Frames start at multiples of ``grid``.
    """
    lengths, counts = [span.stop - span.start for span in region], [1] * len(shape)
    if sides is not None:
        spans = zip(lengths[-2:], sides, margins[-2:], strict=True)
        counts[-2:] = [math.ceil(n / max(side, 2 * margin)) for n, side, margin in spans]

    def size(counts: list[int]) -> int:
        spans = zip(lengths, counts, margins, shape, strict=True)
        # Of two parts, each has a margin on one side only.
        frame = (
            min(-(-n // c) + m * (1 if c == 2 and n == whole else 2), whole)
            for n, c, m, whole in spans
        )
        return cost(tuple(frame))

    while (now := size(counts)) > most:
        finer = [
            [*counts[:axis], counts[axis] + more, *counts[axis + 1 :]]
            for axis, more in product(range(len(shape)), (1, 2))
            if lengths[axis] / (counts[axis] + more) >= margins[axis] / 2
        ]
        if not (finer := [each for each in finer if size(each) < now]):
            break
        # The cut that saves most memory for the work that it adds.
        counts = min(
            finer,
            key=lambda each: (
                math.log(math.prod(each) / math.prod(counts)) / math.log(now / size(each))
            ),
        )

    def along(span: slice, count: int, margin: int, whole: int) -> Iterator[tuple[slice, slice]]:
        cuts = (span.start + at * (span.stop - span.start) // count for at in range(count + 1))
        for a, b in pairwise(cuts):
            yield slice(a, b), slice(max(a - margin, 0) // grid * grid, min(b + margin, whole))

    axes = map(along, region, counts, margins, shape)
    return [Tile(*zip(*spans, strict=True)) for spans in product(*axes)]
