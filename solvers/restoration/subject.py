"""Restoring one subject, and leaving the rest of the picture as it is.

Where the subject's outline moved, a pixel holds some of it and some of the background, which the
blur did not spread. So only equations that see nothing but the subject are used, and its rim is an
unknown border like the image's own.
"""

from collections.abc import Callable, Generator
from contextlib import closing
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

from solvers.blur.convolution import Floats
from solvers.blur.field import Field
from solvers.restoration.observed.observation import Observation
from solvers.restoration.records import Restoration, RestoreStep
from solvers.restoration.request import Request
from solvers.restoration.weights.given import as_mask
from solvers.restoration.weights.outline import only_blurred, wholly_inside
from solvers.restoration.windows import Mask, Window, grow, move, shape_of, within

Steps = Generator[RestoreStep, None, None]

_FEATHER = 2.0  # pixels, all inside the mask
_LEAST_CORE = 64  # pixels


class SubjectObservation(Observation):
    """Its ``rim`` has no equations, and is restored all the same."""

    def __init__(self, request: Request) -> None:
        super().__init__(request.image, request.given_scale, hidden=request.hidden)
        self._rim = request.rim

    def kept(self, window: Window) -> np.ndarray | None:
        kept = super().kept(window)
        return kept if kept is None or self._rim is None else kept * ~self._rim[window]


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
    unused = ~wholly_inside(mask, kernel)
    part = replace(
        request,
        image=image,
        grid=grid,
        hidden=unused | given,
        rim=unused & ~given,
        region=tuple(slice(0, side) for side in mask.shape),
        given_scale=request.full_scale,
    )
    return _pasted(run(part), _Canvas(request, frame, mask & ~given, mask), frame, unused)


def _pasted(steps: Steps, canvas: "_Canvas", frame: Window, unused: Mask) -> Steps:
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


class _Canvas:
    """The region that was asked for, with the subject faded into it."""

    def __init__(self, request: Request, frame: Window, changed: Mask, mask: Mask) -> None:
        region = request.region[0], request.region[1]
        self._result = request.image[region].astype(np.float32)
        rows, columns = (
            slice(first := max(a.start, b.start), max(min(a.stop, b.stop), first))
            for a, b in zip(region, frame, strict=True)
        )
        self._source, self._target = (within((rows, columns), each) for each in (frame, region))
        depth = np.full(mask.shape, np.inf) if mask.all() else ndimage.distance_transform_edt(mask)
        share = (np.minimum(depth / _FEATHER, 1) * changed)[self._source].astype(np.float32)
        self._where = np.nonzero(share)
        self._share = share[self._where].reshape(-1, *[1] * (self._result.ndim - 2))
        self._given = self._result[self._target][self._where]
        self._shape = shape_of(region)

    def picture(self, step: RestoreStep, stride: int) -> Floats:
        change = step.x[self._source][self._where] - self._given
        self._result[self._target][self._where] = self._given + self._share * change
        return self._result[::stride, ::stride]

    def placed(self, mask: Mask) -> Mask | None:
        whole = np.zeros(self._shape, bool)
        whole[self._target] = mask[self._source]
        return whole if whole.any() else None
