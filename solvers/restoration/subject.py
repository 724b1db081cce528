"""Restoring one subject, and leaving the rest of the picture as it is.

Where the subject's outline moved, a pixel holds some of it and some of the background, which the
blur did not spread. So only equations that see nothing but the subject are used, and its rim is an
unknown border like the image's own. The result fades into the original as the equations run out,
so the mask's outline does not show.
"""

from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

from solvers.blur.convolution import Floats
from solvers.blur.field import Field
from solvers.blur.kernels import Kernel
from solvers.imaging.windows import Mask, Window, grow, move, shape_of, within
from solvers.restoration.defects.given import as_mask
from solvers.restoration.defects.glare import share_lost
from solvers.restoration.defects.outline import only_blurred, wholly_inside
from solvers.restoration.records import Restoration, RestoreStep, Steps
from solvers.restoration.request import Request

RINGING = 0.5
"""A subject turns and bends as it moves, so its kernel is never exact.

The value was chosen with ``python benchmarks/subjects.py DATA --fit``.
"""
_LEAST_FEATHER = 8.0  # pixels, all inside the mask
_OBSERVED = 0.15, 0.75  # shares of a pixel's light, between which its change fades in
_LEAST_CORE = 64  # pixels


def subject_mask(request: Request, subject: ArrayLike) -> Mask:
    if request.is_volume:
        raise ValueError("a subject is a part of a picture, and does not go with a volume")
    mask = as_mask("subject", subject, request.image.shape[:2])
    if not mask.any():
        raise ValueError("the subject's mask is empty: white, or true, is the subject")
    return mask


def subject_steps(request: Request, mask: Mask, run: Callable[[Request], Steps]) -> Steps:
    shape, kernel = request.image.shape[:2], max(request.kernels, key=np.size)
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
    unasked = ("left out",) if ringing is not None else ("left out", "ringing has no effect")
    return _pasted(run(part), _Blend(request, frame, share), frame, unused, unasked)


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


def _pasted(
    steps: Steps, canvas: "_Blend", frame: Window, unused: Mask, unasked: tuple[str, ...]
) -> Steps:
    """Notes with any of the words ``unasked`` are about what this module asked for."""
    with closing(steps):
        for step in steps:
            result: Restoration | None = None
            if end := step.result:
                left_out = None if end.left_out is None else canvas.placed(end.left_out & ~unused)
                notes = tuple(note for note in end.notes if not any(w in note for w in unasked))
                result = replace(end, x=canvas.picture(step, 1), left_out=left_out, notes=notes)
            blocks = tuple(move(block, frame[0].start, frame[1].start) for block in step.blocks)
            yield replace(
                step, blocks=blocks, _picture=partial(canvas.picture, step), result=result
            )


class _Blend:
    """The region that was asked for, with the subject faded into it."""

    def __init__(self, request: Request, frame: Window, share: Floats) -> None:
        region = request.region[0], request.region[1]
        self._result = request.image[region].astype(np.float32)
        rows, columns = (
            slice(first := max(a.start, b.start), max(min(a.stop, b.stop), first))
            for a, b in zip(region, frame, strict=True)
        )
        self._source, self._target = (within((rows, columns), each) for each in (frame, region))
        self._given = np.atleast_3d(request.image[frame]).astype(np.float32)
        self._share, self._shape = share, shape_of(region)

    def picture(self, step: RestoreStep, stride: int) -> Floats:
        with np.errstate(invalid="ignore"):
            change = np.nan_to_num(np.atleast_3d(step.x) - self._given, nan=0, posinf=0, neginf=0)
        blended = self._given + self._share[..., None] * change
        np.atleast_3d(self._result)[self._target] = blended[self._source]
        return self._result[::stride, ::stride]

    def placed(self, mask: Mask) -> Mask | None:
        whole = np.zeros(self._shape, bool)
        whole[self._target] = mask[self._source]
        return whole if whole.any() else None
