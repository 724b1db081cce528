"""Restoring an image: rounds of regularised block steps and a prior, a tile at a time."""

import math
from collections import deque
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from solvers.blur.convolution import Floats
from solvers.restoration.channels import channel_by_channel
from solvers.restoration.gaussian.solver import Tile
from solvers.restoration.gaussian.table import prior_named
from solvers.restoration.observation import Observation
from solvers.restoration.poisson.noticing import looks_counted
from solvers.restoration.poisson.run import photon_steps
from solvers.restoration.records import Restoration, RestoreStep
from solvers.restoration.request import Request
from solvers.restoration.settings import PRIORS, RestoreSettings
from solvers.restoration.subject import SubjectObservation, subject_steps
from solvers.restoration.surveying import survey
from solvers.restoration.threads import parallel_map
from solvers.restoration.windows import Mask, Window, shape_of, split, within

TILE_VALUES = 5_500_000
"""Pixels times channels. A tile takes about 50 bytes a value."""
_COUNTED = (
    "this looks like counts or point sources, so the prior photons was used, to keep their light"
)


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
    subject: ArrayLike | None = None,
    volume: bool = False,
    **settings: Any,
) -> Generator[RestoreStep, None, None]:
    """The lazy twin of ``restore``: one record a step. Close it to cancel.

    ``image`` is H×W or H×W×C on any scale, and three channels are taken to be RGB. ``kernel`` is
    the picture of a blurred point, centred at index ``size // 2``. ``full_scale`` is the value of
    white, by default that of the type, or the first of 1, 255 and 65535 to fit the values.
    ``region`` (rows, columns) restores and returns only that part. Pixels that ``alpha`` (H×W)
    hides, that are true in ``ignore`` (H×W), or that are not finite have no effect, and come back
    unchanged. With ``volume`` the image is Z×H×W or Z×H×W×C, and the kernel 3-D. A kernel with
    one more axis, the last, is one for each channel. A kernel of rows×columns×h×w is a grid of
    them, spread evenly from corner to corner. With a ``subject`` (H×W), only what is true there is
    restored. ``settings`` are the fields of ``RestoreSettings``.
    """
    masks, chosen = (alpha, ignore), RestoreSettings(**settings)
    request = _with_prior(Request.of(image, kernel, volume, masks, region, full_scale, chosen))
    return _run(request) if subject is None else subject_steps(request, subject, _run)


def _run(request: Request) -> Generator[RestoreStep, None, None]:
    if request.settings.prior == "photons":
        return photon_steps(request)
    if len(request.kernels) > 1:
        return channel_by_channel(request, _photograph_steps)
    return _photograph_steps(request)


def _with_prior(request: Request) -> Request:
    settings, notes = request.settings, request.notes
    prior = settings.prior
    if request.is_volume and prior not in ("auto", "photons"):
        raise ValueError(f"a volume takes the prior photons, not {prior!r}")
    if prior == "auto" and (request.is_volume or settings.camera):
        prior = "photons"
    elif prior == "auto" and not settings.linear and looks_counted(request.image, request.hidden):
        prior, notes = "photons", (*notes, _COUNTED)
    elif prior not in ("auto", "photons") and settings.camera:
        notes += (f"only the prior photons uses {', '.join(settings.camera)}",)
    if prior == "photons" and settings.linear:
        notes += ("the prior photons takes the values as light already, so linear has no effect",)
    prior = PRIORS[0] if prior == "auto" else prior
    return replace(request, settings=replace(settings, prior=prior), notes=notes)


def _photograph_steps(request: Request) -> Generator[RestoreStep, None, None]:
    return _steps(SubjectObservation(request), request)


@cache
def warm_up() -> None:
    """Load the network, so that the first run need not."""
    restore(np.eye(16), np.eye(3))


def _steps(observation: Observation, request: Request) -> Generator[RestoreStep, None, None]:
    (kernel,), settings = request.kernels, request.settings
    region, prior = (request.region[0], request.region[1]), settings.prior
    canvas = _Canvas(observation.image, region)
    noise, iteration, residual, linear = settings.noise or 0.0, 0, 0.0, bool(settings.linear)
    if kernel.size > 1 and not observation.is_flat:
        with parallel_map() as mapper:
            kernels = kernel if request.grid is None else request.grid
            problem, noise = survey(observation, kernels, region, settings, mapper)
            linear, channels = problem.observation.linear, np.atleast_3d(observation.image).shape[2]
            windows = split(region, math.isqrt(TILE_VALUES // max(channels, 2)))
            for index, window in enumerate(windows):
                done = index / len(windows)  # a chance to cancel, between two long steps
                yield RestoreStep(iteration, done, residual, noise, (), False, canvas.picture)
                tile = Tile(problem, window)
                with canvas.showing(tile):
                    for blocks, share in tile.restore(prior_named(prior)):
                        iteration += len(blocks)
                        residual = tile.residual * problem.observation.unit
                        fraction = (index + share) / len(windows)
                        yield RestoreStep(
                            iteration, fraction, residual, noise, blocks, False, canvas.picture
                        )
                del tile  # before the next one is allocated
    notes = request.notes + _notes(canvas.left_out, linear and settings.linear is None)
    result = Restoration(canvas.picture(1), noise, iteration, linear, canvas.left_out, notes, prior)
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
