"""Cutting a plane or a volume into tiles that fit in memory, each with its margin."""

import math
from itertools import pairwise, product

from solvers.blur.extent import overlap
from solvers.blur.kernels import Kernel
from solvers.restoration.poisson.brick import grid_for
from solvers.restoration.poisson.descent import Box

TILE_VALUES = 30_000_000
"""Of a tile's grid. It takes about 40 bytes a value."""


def tiles(
    region: Box, shape: tuple[int, ...], kernel: Kernel, sides: tuple[int, int] | None
) -> list[tuple[Box, Box]]:
    """Each tile's kept part, and the frame that is solved for it. ``sides``: rows and columns."""
    margins, lengths = overlap(kernel), [span.stop - span.start for span in region]
    counts = [1] * len(shape)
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
        return math.prod(grid_for(tuple(frame), kernel))

    while (now := size(counts)) > TILE_VALUES:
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
    axes = []
    for span, length, count, margin, whole in zip(
        region, lengths, counts, margins, shape, strict=True
    ):
        cuts = pairwise(span.start + index * length // count for index in range(count + 1))
        axes.append(
            [(slice(a, b), slice(max(a - margin, 0), min(b + margin, whole))) for a, b in cuts]
        )
    return [(tuple(p[0] for p in parts), tuple(p[1] for p in parts)) for parts in product(*axes)]
