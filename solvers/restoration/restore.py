"""Restoring an image: rounds of regularised block steps and a prior, a tile at a time."""

import math
from collections import deque
from collections.abc import Callable, Generator, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from solvers.blur.convolution import Floats
from solvers.blur.kernels import Kernel, as_kernel
from solvers.restoration.observed.observation import Observation, checked_image
from solvers.restoration.priors.table import prior_named
from solvers.restoration.settings import RestoreSettings
from solvers.restoration.surveying import survey
from solvers.restoration.threads import parallel_map
from solvers.restoration.tile import Tile
from solvers.restoration.weights.given import given_hidden
from solvers.restoration.windows import Mask, Window, shape_of, split, within

TILE_VALUES = 9_000_000
"""Pixels times channels. A tile takes about 50 bytes a value."""


@dataclass(frozen=True)
class Restoration:
    x: Floats
    """float32, of the input's shape and on its scale. Not clipped."""
    noise: float
    """The noise level used, as a fraction of full scale."""
    iterations: int
    """Block steps taken."""
    linear: bool = False
    """Whether the blur was undone in linear light."""
    left_out: Mask | None = None
    """H×W: the pixels that were not believed, or None if all were."""
    notes: tuple[str, ...] = ()
    """What was decided on the caller's behalf, in words."""


@dataclass(frozen=True)
class RestoreStep:
    iteration: int
    """Block steps taken so far."""
    fraction: float
    """How much of the work is done, from 0 to 1."""
    residual: float
    """Root mean square of the blurred estimate less the image, as a fraction of full scale."""
    noise: float
    blocks: tuple[Window, ...]
    """The rows and columns of the image just projected; empty while the prior works."""
    done: bool
    _picture: Callable[[int], Floats] = field(repr=False)
    result: Restoration | None = field(default=None, repr=False)
    """Set on the last record."""

    @property
    def x(self) -> Floats:
        """The estimate as it stands. Later steps write into the same array."""
        return self._picture(1)

    def preview(self, stride: int) -> Floats:
        """A copy of ``x[::stride, ::stride]``, at a fraction of the cost."""
        return self._picture(stride).copy()


def restore(image: ArrayLike, kernel: ArrayLike, **options: Any) -> Restoration:
    """Undo a known blur. The options are those of ``restore_steps``.

    >>> from scipy.signal import convolve2d
    >>> from skimage.data import camera
    >>> import solvers
    >>> sharp, kernel = camera()[100:300, 200:400], solvers.blur_kernel("disc:radius=3")
    >>> blurred = convolve2d(sharp, kernel, mode="valid").round()
    >>> solvers.psnr(sharp[3:-3, 3:-3], solvers.restore(blurred, kernel).x, peak=255) > 32
    True
    """
    (last,) = deque(restore_steps(image, kernel, **options), maxlen=1)
    assert last.result is not None
    return last.result


def restore_steps(
    image: ArrayLike,
    kernel: ArrayLike,
    *,
    full_scale: float | None = None,
    region: Window | None = None,
    alpha: ArrayLike | None = None,
    ignore: ArrayLike | None = None,
    **settings: Any,
) -> Generator[RestoreStep, None, None]:
    """The lazy twin of ``restore``: one record a step. Close it to cancel.

    ``image`` is H×W or H×W×C on any scale, and three channels are taken to be RGB. ``kernel`` is
    the picture of a blurred point, centred at index ``size // 2``. ``full_scale`` is the value of
    white, by default that of the type, or the first of 1, 255 and 65535 to fit the values.
    ``region`` (rows, columns) restores and returns only that part. Pixels that ``alpha`` (H×W)
    hides, that are true in ``ignore`` (H×W), or that are not finite have no effect, and come back
    unchanged. ``settings`` are the fields of ``RestoreSettings``: method, noise, strength, prior,
    linear, draft, block_size, eta, seed, ringing and outliers.
    """
    chosen = RestoreSettings(**settings)
    pixels = checked_image(image)
    observation = Observation(pixels, full_scale, hidden=given_hidden(pixels, alpha, ignore))
    taps, (height, width) = as_kernel(kernel), observation.image.shape[:2]
    if taps.shape[0] > height or taps.shape[1] > width:
        raise ValueError(
            f"the image ({width}×{height} pixels) is smaller than the blur, "
            f"whose kernel is {taps.shape[1]}×{taps.shape[0]}"
        )
    return _steps(observation, taps, _checked_region(region, height, width), chosen)


@cache
def warm_up() -> None:
    """Load the network, so that the first run need not."""
    restore(np.eye(16), np.eye(3))


def _steps(
    observation: Observation, kernel: Kernel, region: Window, settings: RestoreSettings
) -> Generator[RestoreStep, None, None]:
    canvas = _Canvas(observation.image, region)
    noise, iteration, residual, linear = settings.noise or 0.0, 0, 0.0, bool(settings.linear)
    if kernel.size > 1 and not observation.is_flat:
        with parallel_map() as mapper:
            problem, noise = survey(observation, kernel, region, settings, mapper)
            linear, channels = problem.observation.linear, np.atleast_3d(observation.image).shape[2]
            windows = split(region, math.isqrt(TILE_VALUES // max(channels, 2)))
            for index, window in enumerate(windows):
                tile = Tile(problem, window)
                with canvas.showing(tile):
                    for blocks, share in tile.restore(prior_named(settings.prior)):
                        iteration += len(blocks)
                        residual = tile.residual * problem.observation.unit
                        fraction = (index + share) / len(windows)
                        yield RestoreStep(
                            iteration, fraction, residual, noise, blocks, False, canvas.picture
                        )
                del tile  # before the next one is allocated
    notes = _notes(canvas.left_out, linear and settings.linear is None)
    result = Restoration(canvas.picture(1), noise, iteration, linear, canvas.left_out, notes)
    yield RestoreStep(iteration, 1.0, residual, noise, (), True, canvas.picture, result)


def _notes(left_out: Mask | None, chose_linear: bool) -> tuple[str, ...]:
    notes = ["restored in linear light, which explains the picture better"] if chose_linear else []
    if left_out is not None:
        percent = 100 * np.count_nonzero(left_out) / left_out.size
        share = "under 0.1" if percent < 0.1 else f"{percent:.1f}"
        notes.append(f"{share} % of the pixels were left out, as not made by the blur")
    return tuple(notes)


class _Canvas:
    """The result so far: finished tiles, the tile in hand, and the blurred image elsewhere."""

    def __init__(self, image: np.ndarray, region: Window) -> None:
        self._result, self._region = image[region].astype(np.float32), region
        self._tile: Tile | None = None
        self.left_out: Mask | None = None

    @contextmanager
    def showing(self, tile: Tile) -> Iterator[None]:
        self._tile = tile
        yield
        self.picture(1)
        self._tile = None
        if (left_out := tile.left_out) is not None and left_out.any():
            if self.left_out is None:
                self.left_out = np.zeros(shape_of(self._region), bool)
            self.left_out[within(tile.window, self._region)] = left_out

    def picture(self, stride: int) -> Floats:
        if self._tile is not None:
            rows, columns = within(self._tile.window, self._region)
            skip = -rows.start % stride, -columns.start % stride
            self._tile.paint(np.atleast_3d(self._result[rows, columns]), skip, stride)
        return self._result[::stride, ::stride]


def _checked_region(region: Window | None, height: int, width: int) -> Window:
    spans = (slice(None), slice(None)) if region is None else region
    if len(spans) != 2 or not all(isinstance(s, slice) and s.step in (None, 1) for s in spans):
        raise ValueError(f"region must be a slice of rows and a slice of columns, not {region}")
    window = slice(*spans[0].indices(height)[:2]), slice(*spans[1].indices(width)[:2])
    if min(shape_of(window)) < 1:
        raise ValueError(f"the region {region} holds none of the image")
    return window
