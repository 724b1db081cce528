"""Restores a wide blur on a reduced copy of the image, and carries the result back up."""

import math
from collections.abc import Callable, Generator
from contextlib import closing
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import fft, ndimage

from solvers.blur.convolution import Floats
from solvers.blur.field import stacked
from solvers.blur.kernels import Kernel, as_kernel, deviations
from solvers.imaging.scales import covering, enlarged, reduced, reduced_kernel, screen_scale
from solvers.imaging.threads import in_background, parallel_map
from solvers.imaging.windows import Mask, Window, grow, reduced_mask, scatter, split, whole, within
from solvers.restoration.plan import Plan
from solvers.restoration.records import RestoreStep, Steps, waiting
from solvers.restoration.request import Request

_NARROWEST = 12  # A blur that is fewer pixels across, once reduced, is better undone as it is.
_TYPICAL_GRADIENT = 0.05  # This share of the contrast holds for sharp photographs at every scale.
_WORTH_RESTORING = 0.04  # This is the share of an octave's detail that a Wiener filter recovers.
_CLEAN = 0.004  # With less noise, as a share of the contrast, reducing costs 0.5 to 2 dB.
_GRAIN_LIMIT = 3  # Finer detail than the working scale's is cut off at so many deviations.
_MARGIN = 4  # Enlarging needs so many reduced pixels round a region.
_BAND_SIDE = 1024
_RESTORING = 0.92  # Carrying the result up takes the rest of the time.


def own_scale(request: Request) -> int:
    """Returns the coarsest scale that loses none of the detail that the blur has left.

    A wide defocus buries fine detail in the noise. A thin streak does not, and keeps the full size.
    """
    kernels, widest = _telling_kernels(request), widest_scale(request)
    if widest == 1:
        return 1
    noise, contrast = _grain(request)
    # Reducing adds errors of its own, which a clean image shows. A small one is quick anyway.
    if noise < _CLEAN * contrast and screen_scale(request.image.shape) == 1:
        return 1
    scale = 1
    while scale < widest and all(
        _recoverable(kernel, 2 * scale, noise / contrast) < _WORTH_RESTORING for kernel in kernels
    ):
        scale *= 2
    return scale


def widest_scale(request: Request) -> int:
    """Returns the coarsest scale at which the blur is still wide enough to be undone well."""
    # A disc is four standard deviations across.
    width = 4 * min(deviations(kernel)[0] for kernel in _telling_kernels(request))
    return 2 ** int(math.log2(max(width / _NARROWEST, 1)))


def steps_at_scale(
    request: Request, scale: int, given: Plan | None, run: Callable[[Request, Plan | None], Steps]
) -> Steps:
    """Wraps ``run``, so that its records speak of the image at its own size."""
    small = yield from in_background(partial(_reduced_request, request, scale), waiting(request))
    canvas = _EnlargingCanvas(request, small, scale)
    with closing(run(small, given and replace(given, scale=1, noise=given.noise / scale))) as steps:
        for inner in steps:
            plan = inner.plan and replace(inner.plan, scale=scale, noise=inner.plan.noise * scale)
            step = replace(
                inner,
                fraction=_RESTORING * inner.fraction,
                noise=inner.noise * scale,
                blocks=tuple(_at_full_size(block, scale, request) for block in inner.blocks),
                done=False,
                _picture=partial(canvas.rough_picture, inner),
                result=None,
                plan=plan,
            )
            yield step
    end = inner.result
    assert end is not None and end.plan is not None
    for share in canvas.carry_up(end.x, end.left_out):
        yield replace(step, fraction=_RESTORING + (1 - _RESTORING) * share)
    note = f"the blur is wide, so it was undone at 1/{scale} of the size, and then enlarged"
    result = replace(
        end,
        x=canvas.result,
        noise=step.noise,
        left_out=None if end.left_out is None else canvas.nearest(end.left_out, 1),
        notes=(*end.notes, note),
        plan=replace(end.plan, scale=scale, noise=step.noise),
    )
    yield replace(step, fraction=1.0, done=True, result=result)


def _reduced_request(request: Request, scale: int) -> Request:
    planes = reduced(np.moveaxis(np.atleast_3d(request.image), 2, 0), scale, request.hidden)
    # The filter overshoots, which would hide where highlights are clipped and where black is.
    seen = True if request.hidden is None else ~request.hidden[..., None]
    stored = np.atleast_3d(request.image)
    low, high = stored.min(where=seen, initial=planes.max()), stored.max(where=seen, initial=0)
    image = np.ascontiguousarray(np.moveaxis(planes.clip(low, max(low, high)), 0, 2))
    hidden, rim = (
        m if m is None else reduced_mask(m, scale) for m in (request.hidden, request.rim)
    )
    region = covering((request.region[0], request.region[1]), scale)
    settings, shape = request.settings, image.shape[:2]

    def smaller(kernel: Kernel) -> Kernel:
        taps = reduced_kernel(kernel, scale)
        top, left = (
            max(side - room + 1, 0) // 2 for side, room in zip(taps.shape, shape, strict=True)
        )
        taps = taps[top : len(taps) - top, left : taps.shape[1] - left]
        return as_kernel(np.where(np.abs(taps) > 1e-3 * taps.max(), taps, 0))

    grid = None if request.grid is None else stacked([list(map(smaller, r)) for r in request.grid])
    return replace(
        request,
        image=image if request.image.ndim == 3 else image[..., 0],
        kernels=tuple(map(smaller, request.kernels)) if grid is None else (grid.mean((0, 1)),),
        grid=grid,
        hidden=hidden,
        rim=rim,
        region=grow(region, (_MARGIN, _MARGIN), shape),
        given_scale=request.full_scale,
        settings=replace(settings, scale=1, noise=settings.noise and settings.noise / scale),
    )


class _EnlargingCanvas:
    """Holds the region at full size: the enlarged restoration, with the image's own grain."""

    def __init__(self, request: Request, small: Request, scale: int) -> None:
        self._request, self._scale, self._is_finished = request, scale, False
        self._region: Window = request.region[0], request.region[1]
        self._before = small.image[small.region]
        rows, columns = (slice(scale * span.start, scale * span.stop) for span in small.region)
        self._frame = rows, columns
        self.result = np.empty(request.image[self._region].shape, np.float32)

    def nearest(self, values: np.ndarray, stride: int) -> np.ndarray:
        """Returns the reduced values that lie under every so many pixels of the region."""
        spans = within(self._region, self._frame)
        rows, columns = (np.arange(span.start, span.stop, stride) // self._scale for span in spans)
        return values[rows][:, columns]

    def rough_picture(self, inner: RestoreStep, stride: int) -> Floats:
        if not self._is_finished:
            image = self._request.image[self._region][::stride, ::stride]
            self.result[::stride, ::stride] = image + self.nearest(inner.x - self._before, stride)
        return self.result[::stride, ::stride]

    def carry_up(self, restored: Floats, left_out: Mask | None) -> Generator[float, None, None]:
        request, self._is_finished = self._request, True
        before, after = (np.moveaxis(np.atleast_3d(x), 2, 0) for x in (self._before, restored))
        # Fine detail that is stronger than grain is the blur's ghost, except on outliers.
        limit = np.full((1, *before.shape[1:]), _GRAIN_LIMIT * _grain(request)[0], np.float32)
        if left_out is not None:
            limit[0, ndimage.maximum_filter(left_out, 3)] = np.ptp(before)

        least = limit.min()

        def carry(band: Window) -> None:
            source, target = within(band, self._frame), within(band, self._region)
            image = np.atleast_3d(request.image)[band]
            is_even = left_out is None or not left_out[covering(source, self._scale)].any()
            most = least if is_even else np.abs(enlarged(limit, self._scale, source)[0])
            coarse, sharp = (enlarged(x, self._scale, source) for x in (before, after))
            result = np.atleast_3d(self.result)[target]
            for channel, (low, plane) in enumerate(zip(coarse, sharp, strict=True)):
                grain = np.subtract(image[..., channel], low, dtype=np.float32)
                np.add(plane, np.clip(grain, -most, most, out=grain), out=result[..., channel])
            if request.hidden is not None:
                kept = request.hidden[band] & (True if request.rim is None else ~request.rim[band])
                result[kept] = image[kept]
                result[...] = np.where(np.isfinite(result), result, image)

        bands = split(self._region, _BAND_SIDE)
        with parallel_map() as mapper:
            for done, _ in enumerate(mapper(carry, bands), 1):
                yield done / len(bands)


def _at_full_size(block: Window, scale: int, request: Request) -> Window:
    rows, columns = (slice(scale * span.start, scale * span.stop) for span in block)
    return grow((rows, columns), (0, 0), request.image.shape)


def _telling_kernels(request: Request) -> list[Kernel]:
    """Returns each channel's kernel, or those at a grid's corners, sides and middle."""
    if (grid := request.grid) is None:
        return list(request.kernels)
    rows, columns = (sorted({0, count // 2, count - 1}) for count in grid.shape[:2])
    return [grid[row, column] for row in rows for column in columns]


def _recoverable(kernel: Kernel, scale: int, noise: float) -> float:
    """Returns the share that can be recovered of the octave just beyond this scale's reach."""
    side = fft.next_fast_len(2 * max(kernel.shape), real=True)
    down, across = np.meshgrid(fft.fftfreq(side), fft.rfftfreq(side), indexing="ij")
    octave = np.abs(np.maximum(np.abs(down), across) * scale - 0.75) < 0.25
    squared = (2 * np.pi) ** 2 * (down**2 + across**2)[octave]
    signal = np.abs(fft.rfft2(kernel, (side, side))[octave]) ** 2 * _TYPICAL_GRADIENT**2 / squared
    return float(np.average(signal / (signal + noise**2 + 1e-30), weights=1 / squared))


def _grain(request: Request) -> tuple[float, float]:
    """Returns the noise's deviation, from second differences two pixels apart, and the contrast."""
    image, hidden = np.atleast_3d(request.image), request.hidden
    windows = scatter(image.shape[:2], 96, 5)
    windows = [w for w in windows if hidden is None or not hidden[w].any()] or [whole((0, 0))]
    # A camera smooths the finest noise away, so every other pixel shows its level better.
    patches = np.stack([image[window][::2, ::2] for window in windows]).astype(np.float64)
    bends = np.diff(np.diff(patches, 2, axis=1), 2, axis=2)
    if not bends.size:
        return 0.0, 1.0
    noise = float(np.mean(np.abs(bends))) * math.sqrt(math.pi / 2) / 6
    told = request.settings.noise
    return noise if told is None else told * request.full_scale, float(np.ptp(patches)) or 1.0
