"""What clipped highlights change: which equations hold, and what X may become."""

from collections import deque
from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy.ndimage import maximum_filter

from solvers.blur.convolution import Floats
from solvers.restoration.blocks.kernel import Damping
from solvers.restoration.colour import from_luma_chroma
from solvers.restoration.defects.glare import share_lost
from solvers.restoration.defects.residual import misfitting
from solvers.restoration.defects.source import Source, View
from solvers.restoration.defects.steepness import ROUGHNESS, Direction, Steepness, directions
from solvers.restoration.windows import Mask, Window, as_scene, grow, split, whole, within

_CELL_SIDE = 416
_HARMFUL = 0.3  # of a full-height edge's slope. Where a picture runs gently into white, it holds
_SURELY_WHITE = 0.9  # of a point's light, fallen on clipped pixels
_REVIEW = 2  # solves, by when an overexposed area has shown itself
_OVERSHOOT = 0.05  # of the contrast
_PROBE, _PROBE_OVERSHOOT = Damping(0.02, 1e-3, iterations=3), 0.03  # rough, so with a lower bar


class Clipping(Source):
    def __init__(self, view: View) -> None:
        self._view, self._C, self._kernel = view, view.C, view.blur.kernel
        observation = view.observation
        black = observation.darkest if np.isfinite(observation.darkest) else 0.0
        self._ends = black, observation.brightest
        self._margins = tuple(2 * side + 8 for side in self._kernel.shape)
        self._cells = split(whole(self._C.shape[1:]), max(_CELL_SIDE, 2 * max(self._margins)))
        self._solves, self._found = 0, False

    def form(self, X: Floats) -> Iterator[None]:
        clipped, taps = self._view.observation.clipped(self._view.frame), self._kernel.shape
        if clipped is None or self._view.settings.draft:
            return
        self._left_out, self._white = np.zeros((2, *clipped.shape), bool)
        search = partial(self._search_cell, clipped, directions(self._kernel))
        yield from self._view.mapper(search, self._cells)
        self._found = bool(self._left_out.any())
        if not self._found:
            return
        self._white = as_scene(self._white, taps)
        yield from self._take_back(X, _PROBE_OVERSHOOT, _PROBE)

    def revise(self, X: Floats) -> bool:
        self._solves += 1
        if self.weights is None or self._solves != _REVIEW:
            return False
        deque(self._take_back(X, _OVERSHOOT, None), maxlen=0)  # quick, with no probe
        return True

    def holds(self, cell: Window) -> bool:
        return self._found and bool(self._white[:, *cell].any())

    def constrain(self, denoised: Floats, cell: Window) -> None:
        """No equation holds these pixels, so they would be free to ring."""
        if self._found:
            np.maximum(denoised, self._ends[1], out=denoised, where=self._white[:, *cell])

    def _take_back(self, X: Floats, by: float, probe: Damping | None) -> Iterator[None]:
        """The equations that hold all the same, since gaps are slow to solve round."""
        view, left_out = self._view, self._left_out
        overshot = yield from misfitting(view.blur, view.C, X, left_out, by, probe, view.mapper)
        for cell in self._cells:
            if left_out[:, *cell].any():
                frame = grow(cell, self._margins, overshot.shape)
                left_out[:, *cell] &= self._near(overshot[frame])[within(cell, frame)]
        self.weights = ~left_out if left_out.any() else None

    def _near(self, mask: Mask) -> Mask:
        return (
            maximum_filter(mask, [4 * side + 1 for side in self._kernel.shape])
            if mask.any()
            else mask
        )

    def _search_cell(self, everywhere: Mask, ways: list[Direction], cell: Window) -> None:
        frame = grow(cell, self._margins, self._C.shape[1:])
        part, clipped = within(cell, frame), everywhere[:, *frame]
        if not clipped.any():
            return
        black, white = self._ends
        planes = (from_luma_chroma(self._C[:, *frame]) - black) / (white - black)
        bright = planes >= 1 - ROUGHNESS
        steep = Steepness(planes, bright, ways).above(_HARMFUL)
        if not steep.any():
            return
        self._left_out[:, *cell] = (clipped & self._near(steep))[:, *part]
        for mask, surely_white in zip(clipped, self._white, strict=True):
            if np.count_nonzero(mask) >= _SURELY_WHITE / self._kernel.max():
                surely_white[cell] = share_lost(mask, self._kernel)[part] > _SURELY_WHITE
