"""The weights of one tile's equations, and how they are revised as the solve goes on."""

from functools import reduce

import numpy as np

from solvers.blur.convolution import Floats
from solvers.imaging.colour import from_luma_chroma
from solvers.imaging.windows import Mask, Window, as_scene
from solvers.restoration.blocks.convolution import BlurOperator
from solvers.restoration.blocks.covers import full_cover, gap_cover
from solvers.restoration.blocks.kernel import Damping
from solvers.restoration.blocks.weighting import EquationWeights
from solvers.restoration.defects.clipping import near
from solvers.restoration.defects.inspection import Inspection
from solvers.restoration.defects.table import DETECTORS, OUTLIERS, detect

_REVIEW = 2  # solves, by when an overexposed area has shown itself
_OVERSHOOT = 0.05  # of the contrast
_PROBE, _PROBE_OVERSHOOT = Damping(0.02, 1e-3, iterations=3), 0.03  # rough, so with a lower bar


class PixelWeights:
    """Outliers keep their weights. A clipped equation comes back if it turns out to hold."""

    def __init__(self, inspection: Inspection, blur: BlurOperator, C: Floats) -> None:
        self._inspection, self._blur, self._C = inspection, blur, C
        observation, frame = inspection.observation, inspection.window
        self._fixed = [] if (found := observation.outliers(frame)) is None else [found.weights]
        if observation.masked is not None and observation.masked[frame].any():
            self._fixed.append(~observation.masked[frame])
        self._clipped: Mask | None = None
        self._white: Mask | None = None
        self._solves = 0
        self.weights: EquationWeights | None = None
        """None if they are all 1."""
        self._multiply()

    def find_clipping(self, X: Floats) -> None:
        """Runs before any solve."""
        if found := detect((name for name in DETECTORS if name not in OUTLIERS), self._inspection):
            self._clipped = found.weights == 0
            self._white = None if found.white is None else as_scene(found.white, self._blur.taps)
            self._take_back(X, _PROBE_OVERSHOOT, _PROBE)

    def revise(self, X: Floats) -> None:
        """Runs after each solve."""
        self._solves += 1
        if self._solves == _REVIEW:
            self._take_back(X, _OVERSHOOT, None)

    def holds(self, cell: Window) -> bool:
        """Tells whether ``constrain`` has anything to do in this part of the scene."""
        return self._white is not None and bool(self._white[:, *cell].any())

    def constrain(self, channels: Floats, cell: Window) -> None:
        """Keeps white, in place, the points that no equation holds and that would else ring."""
        if self._white is not None:
            brightest = self._inspection.observation.range.brightest
            np.maximum(channels, brightest, out=channels, where=self._white[:, *cell])

    def _take_back(self, X: Floats, by: float, probe: Damping | None) -> None:
        """Gaps are slow to solve round, so only those near a failing equation are kept.

        With a ``probe``, an equation is judged as it would be after that rough projection.
        """
        blur, clipped = self._blur, self._clipped
        if clipped is None:
            return
        anywhere = np.asarray(clipped.any(axis=0))
        cover = gap_cover(blur.taps, anywhere) or full_cover(anywhere.shape, blur.taps, None)
        blocks = [block for group in cover.groups for block in group if anywhere[block].any()]

        def failing(block: Window) -> Mask:
            H, out = blur.at(block), clipped[:, *block]
            R = from_luma_chroma(self._C[:, *block] - H.forward(X[:, *blur.unknowns(block)]))
            if probe:
                R -= H.forward(H.project(R, ~out, probe)[0])
            return np.asarray(((np.abs(R) > by) & out).any(axis=0))

        fails = np.zeros_like(anywhere)
        for block, found in zip(blocks, self._inspection.map(failing, blocks), strict=True):
            fails[block] |= found
        still = clipped & near(fails, blur.taps)
        if probe or not np.array_equal(still, clipped):
            self._clipped = still if still.any() else None
            self._multiply()

    def _multiply(self) -> None:
        factors = self._fixed + ([] if self._clipped is None else [~self._clipped])
        self.weights = None
        if factors and (product := reduce(np.multiply, factors)).min() < 1:
            self.weights = EquationWeights(np.broadcast_to(product, self._C.shape))
