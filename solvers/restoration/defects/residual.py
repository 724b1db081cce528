"""Which left-out equations really fail to hold, judged by the residual."""

from collections.abc import Generator

import numpy as np

from solvers.blur.convolution import Floats
from solvers.restoration.blocks.convolution import Blur
from solvers.restoration.blocks.covers import full_cover, gap_cover
from solvers.restoration.blocks.kernel import Damping
from solvers.restoration.colour import from_luma_chroma
from solvers.restoration.threads import Mapper
from solvers.restoration.windows import Mask, Window


def misfitting(
    blur: Blur,
    C: Floats,
    X: Floats,
    left_out: Mask,
    by: float,
    probe: Damping | None,
    mapper: Mapper,
) -> Generator[None, None, Mask]:
    """The pixels where a left-out equation is further from holding than ``by``.

    With a ``probe``, as it would be were its block projected so; X is not changed.
    """
    anywhere = np.asarray(left_out.any(axis=0))
    cover = gap_cover(blur.taps, anywhere) or full_cover(anywhere.shape, blur.taps, None)
    blocks = [block for group in cover.groups for block in group if anywhere[block].any()]

    def in_block(block: Window) -> Mask:
        H, out = blur.at(block), left_out[:, *block]
        R = from_luma_chroma(C[:, *block] - H.forward(X[:, *blur.unknowns(block)]))
        if probe:
            R -= H.forward(H.project(R, ~out, probe)[0])
        return np.asarray(((np.abs(R) > by) & out).any(axis=0))

    found = np.zeros_like(anywhere)
    for block, wrong in zip(blocks, mapper(in_block, blocks), strict=True):
        found[block] |= wrong
        yield
    return found
