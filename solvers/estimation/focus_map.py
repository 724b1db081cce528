"""Stage 1: the focus network's map of how wide the blur is, and of whether it is motion.

The network tells radii of about one to seven pixels. So the picture is read from coarse to fine,
and each finer level replaces the map where the level before saw too little blur, or was wrong.
"""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from PIL import Image
from scipy import ndimage

from solvers.blur.convolution import Floats
from solvers.estimation.thresholds import THRESHOLDS
from solvers.estimation.work import run_parallel
from solvers.focus.network import (
    CELL_SIDE,
    GRID,
    MAP_STEP,
    ramp,
    refutation,
    sharpen_window,
)
from solvers.focus.pyramid import ImagePyramid
from solvers.imaging.scales import covering, enlarged
from solvers.imaging.windows import Mask, Window, split, whole

_LEAST_SIDE = 128  # The network was trained on no less.
_MEASURED = 2.7, 3.3  # A radius below these is measured again, where it is twice as large.
_EDGE_WIDTH = 1.5  # This is in cells of the map.
_CENTRE_WIDTH = 0.25  # This is a share of the picture's sides.
_PATCH, _PATCHES = 128, 6


@dataclass(frozen=True, eq=False)
class FocusMap:
    radius: Floats
    """The radius of the blur in each cell, in the image's own pixels."""
    shake: Floats
    """The probability that a cell's blur is motion."""
    gaussian: Floats
    """The probability that it is soft focus."""
    weight: Floats
    """How much a cell counts: it has edges, and lies near the middle. They sum to 1."""
    step: int
    """The side of a cell, in the image's own pixels."""
    shape: tuple[int, ...]
    """The shape of the image."""
    screen_scale: int

    @property
    def sharp_radius(self) -> float:
        """A narrower blur does not show when the picture is fitted to a screen."""
        return THRESHOLDS.sharp_radius * self.screen_scale

    @cached_property
    def is_sharp(self) -> Mask:
        return self.radius < self.sharp_radius

    @property
    def sharp_share(self) -> float:
        return float(self.weight[self.is_sharp].sum())

    @property
    def is_sharp_in_part(self) -> bool:
        return self.sharp_share > THRESHOLDS.subject_share

    @property
    def shake_odds(self) -> float:
        """The probability that the blur is motion, over the cells that are blurred."""
        return float(np.average(self.shake, weights=self.weight * ~self.is_sharp + 1e-12))

    @property
    def gaussian_odds(self) -> float:
        return float(np.average(self.gaussian, weights=self.weight))

    @property
    def is_soft_focus(self) -> bool:
        return self.gaussian_odds >= THRESHOLDS.soft_focus

    @property
    def is_out_of_focus(self) -> bool:
        return self.shake_odds < THRESHOLDS.not_shaken and not self.is_sharp_in_part

    @property
    def is_slight(self) -> bool:
        return self.quantile(0.5) < THRESHOLDS.slight_radius

    @property
    def narrower_radius(self) -> float:
        """Three quarters of what is blurred is blurred more than this."""
        return self.quantile(self.sharp_share + 0.25 * (1 - self.sharp_share))

    @property
    def variation(self) -> float:
        """The ratio of the radii between which most of the picture lies."""
        return (self.quantile(0.85) + self.screen_scale) / (self.quantile(0.15) + self.screen_scale)

    @property
    def is_even(self) -> bool:
        return self.variation < THRESHOLDS.even_variation and not self.is_sharp_in_part

    def quantile(self, share: float) -> float:
        share = min(share, 1)
        return float(np.quantile(self.radius, share, weights=self.weight, method="inverted_cdf"))

    def at_pixels(self, cells: Mask) -> Mask:
        """Turns a mask of the cells into one of the image."""
        rows, columns = (np.arange(side) // self.step for side in self.shape)
        return cells[rows][:, columns]


def map_focus(pyramid: ImagePyramid) -> FocusMap:
    """Reads the levels from the coarsest down to the size of a screen."""
    scale = 1
    while min(pyramid.shape_at(2 * scale)) >= _LEAST_SIDE or scale < pyramid.screen_scale:
        scale *= 2
    maps = _read_level(pyramid, scale)
    while scale > pyramid.screen_scale:
        scale //= 2
        finer = _read_level(pyramid, scale)
        maps = enlarged(maps, 2, whole(finer.shape[1:]), Image.Resampling.BILINEAR)
        before, after = maps[0] / scale, finer[0] / scale
        unmeasured = 1 - ramp(before / 2, *_MEASURED)
        # A long streak is thin, so from close by it looks sharp, and that refutes nothing.
        refuted = refutation(after, finer[1], before) * (1 - maps[2])
        maps += np.maximum(unmeasured, refuted) * (finer - maps)
    (radius, _, shake, gaussian), weight = maps, _salience(pyramid, scale)
    step = MAP_STEP * scale
    return FocusMap(radius, shake, gaussian, weight, step, pyramid.shape, pyramid.screen_scale)


def finest_radius(pyramid: ImagePyramid, focus: FocusMap) -> float:
    """Returns the radius in the parts that look sharp, measured on patches at full size."""
    if focus.step == MAP_STEP:
        weights = focus.weight * focus.is_sharp + 1e-12
        return float(np.quantile(focus.radius, 0.5, weights=weights, method="inverted_cdf"))
    worth = ndimage.uniform_filter(focus.weight * focus.is_sharp, max(_PATCH // focus.step, 1))
    windows = split(whole(pyramid.shape), _PATCH, GRID)
    windows.sort(key=lambda window: -worth[covering(window, focus.step)].mean())
    outputs = run_parallel(partial(sharpen_window, pyramid, 1), windows[:_PATCHES])
    return float(np.median([np.quantile(output.radius, 0.25) for output in outputs]))


def _read_level(pyramid: ImagePyramid, scale: int) -> Floats:
    """Returns the radius, its doubt, and the probabilities of shake and of soft focus."""
    shape = pyramid.shape_at(scale)
    maps = np.empty((4, *(-(-side // MAP_STEP) for side in shape)), np.float32)

    def read(cell: Window) -> None:
        output, place = sharpen_window(pyramid, scale, cell), covering(cell, MAP_STEP)
        maps[:, *place] = scale * output.radius, output.doubt, output.shake, output.gaussian

    list(run_parallel(read, split(whole(shape), CELL_SIDE, GRID)))
    return maps


def _salience(pyramid: ImagePyramid, scale: int) -> Floats:
    """Edges are counted coarsely, so that blurred ones count about as much as sharp ones."""
    coarse = MAP_STEP * scale
    luminance = pyramid.tones(coarse, whole(pyramid.shape_at(coarse))).mean(axis=0)
    edges = np.hypot(*(ndimage.sobel(luminance, axis) for axis in (0, 1)))
    # The limit keeps a few hard edges, such as a stamp's or a frame's, from outweighing the rest.
    edges = ndimage.gaussian_filter(np.minimum(edges, np.quantile(edges, 0.97)), _EDGE_WIDTH)
    down, across = (
        np.exp(-0.5 * (np.linspace(-0.5, 0.5, side) / _CENTRE_WIDTH) ** 2) for side in edges.shape
    )
    weight = (edges**2 + 1e-12) * np.outer(down, across)
    return (weight / weight.sum()).astype(np.float32)
