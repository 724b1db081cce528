"""Restoring one subject, and leaving the rest of the picture as it is.

Where the subject's outline moved, a pixel holds some of it and some of the background, which the
blur did not spread. So only equations that see nothing but the subject are used, and its rim is an
unknown border like the image's own. The result fades into the original as the equations run out,
so the mask's outline does not show.
"""

from collections.abc import Callable, Generator
from contextlib import closing
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

from solvers.blur.convolution import Floats, blur_reflected
from solvers.blur.field import Field
from solvers.blur.kernels import Kernel
from solvers.restoration.defects.filling import fill_from_nearest
from solvers.restoration.defects.given import as_mask
from solvers.restoration.defects.glare import share_lost
from solvers.restoration.defects.outline import only_blurred, wholly_inside
from solvers.restoration.records import Restoration, RestoreStep
from solvers.restoration.request import Request
from solvers.restoration.windows import Mask, Window, grow, move, shape_of, within

Steps = Generator[RestoreStep, None, None]

RINGING = 0.5
"""A subject turns and bends as it moves, so its kernel is never exact."""
MOST_CHANGE = 6.0
"""How many times the detail at the blur's scale a change may be, before it is taken for ringing.

Both were chosen with ``python benchmarks/subjects.py DATA --fit``.
"""
_LEAST_FEATHER = 8.0  # pixels, all inside the mask
_OBSERVED = 0.15, 0.75  # shares of a pixel's light, between which its change fades in
_LEAST_CORE = 64  # pixels


def subject_steps(request: Request, subject: ArrayLike, run: Callable[[Request], Steps]) -> Steps:
    if request.is_volume:
        raise ValueError("a subject is a part of a picture, and does not go with a volume")
    shape, kernel = request.image.shape[:2], max(request.kernels, key=np.size)
    mask = as_mask("subject", subject, shape)
    if not mask.any():
        raise ValueError("the subject's mask is empty: white, or true, is the subject")
    frame = grow(ndimage.find_objects(mask.view(np.uint8))[0], kernel.shape, shape)
    image, mask = request.image[frame], mask[frame]
    given = np.zeros_like(mask) if request.hidden is None else request.hidden[frame]
    grid = None if request.grid is None else Field(request.grid, shape).part(frame)
    if np.count_nonzero(wholly_inside(mask, kernel) & ~given) < _LEAST_CORE:
        raise ValueError(
            f"the subject is too narrow for its blur, whose kernel is "
            f"{kernel.shape[1]}×{kernel.shape[0]} pixels"
        )
    if grid is None:
        mask = only_blurred(image, mask, given, kernel)
    unused, ringing = ~wholly_inside(mask, kernel), request.settings.ringing
    part = replace(
        request,
        image=image,
        settings=replace(request.settings, ringing=RINGING if ringing is None else ringing),
        grid=grid,
        hidden=unused | given,
        rim=unused & ~given,
        region=tuple(slice(0, side) for side in mask.shape),
        given_scale=request.full_scale,
    )
    share = _feather(mask, unused, kernel) * ~given
    return _pasted(run(part), _Blend(request, frame, share, kernel), frame, unused)


def _feather(mask: Mask, unused: Mask, kernel: Kernel) -> Floats:
    """How much of its change each pixel gets: none at the outline, or where it was only guessed."""
    if mask.all():
        return np.ones(mask.shape, np.float32)
    depth = ndimage.distance_transform_edt(mask) / max(_LEAST_FEATHER, max(kernel.shape) / 3)
    observed = 1 - share_lost(unused, np.abs(kernel))
    low, high = _OBSERVED
    return (_smoothstep(depth) * _smoothstep((observed - low) / (high - low))).astype(np.float32)


def _smoothstep(values: np.ndarray) -> np.ndarray:
    values = values.clip(0, 1)
    return values**2 * (3 - 2 * values)


def _pasted(steps: Steps, canvas: "_Blend", frame: Window, unused: Mask) -> Steps:
    with closing(steps):
        for step in steps:
            result: Restoration | None = None
            if end := step.result:
                left_out = None if end.left_out is None else canvas.placed(end.left_out & ~unused)
                notes = tuple(note for note in end.notes if "left out" not in note)
                result = replace(end, x=canvas.picture(step, 1), left_out=left_out, notes=notes)
            blocks = tuple(move(block, frame[0].start, frame[1].start) for block in step.blocks)
            yield replace(
                step, blocks=blocks, _picture=partial(canvas.picture, step), result=result
            )


class _Blend:
    """The region that was asked for, with the subject faded into it."""

    def __init__(self, request: Request, frame: Window, share: Floats, kernel: Kernel) -> None:
        region = request.region[0], request.region[1]
        self._result = request.image[region].astype(np.float32)
        rows, columns = (
            slice(first := max(a.start, b.start), max(min(a.stop, b.stop), first))
            for a, b in zip(region, frame, strict=True)
        )
        self._source, self._target = (within((rows, columns), each) for each in (frame, region))
        self._given = np.atleast_3d(request.image[frame]).astype(np.float32)
        self._share, self._kernel, self._shape = share, kernel, shape_of(region)
        # Stars and beads rightly become many times brighter than they were.
        self._is_limited = request.settings.prior != "photons"

    def picture(self, step: RestoreStep, stride: int) -> Floats:
        with np.errstate(invalid="ignore"):
            change = _finite(np.atleast_3d(step.x) - self._given)
        share = self._share
        if step.done and self._is_limited:
            share = share * self._without_ringing(change)
        blended = (self._given + share[..., None] * change)[self._source]
        np.atleast_3d(self._result)[self._target] = blended
        return self._result[::stride, ::stride]

    def _without_ringing(self, change: Floats) -> Floats:
        """Sharp background that the mask took in rings far more strongly than any real detail.

        The true change is x − k∗x, and blurring that gives y − k∗y, which can be measured.
        """
        if self._kernel.size == 1:
            return np.ones_like(self._share)
        planes = np.moveaxis(self._given, 2, 0).copy()
        fill_from_nearest(planes, ~np.isfinite(planes).all(axis=0), 0)
        detail = sum((plane - blur_reflected(plane, self._kernel)) ** 2 for plane in planes)
        sigma = max(_LEAST_FEATHER, max(self._kernel.shape)) / 4
        allowed, found = (
            ndimage.gaussian_filter(energy * self._share, sigma)
            for energy in (MOST_CHANGE**2 * detail, (change**2).sum(axis=2))
        )
        return np.divide(allowed, found, out=np.ones_like(found), where=found > allowed)

    def placed(self, mask: Mask) -> Mask | None:
        whole = np.zeros(self._shape, bool)
        whole[self._target] = mask[self._source]
        return whole if whole.any() else None


def _finite(values: Floats) -> Floats:
    return np.nan_to_num(values, copy=False, nan=0, posinf=0, neginf=0)
