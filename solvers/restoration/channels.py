"""A photograph with a kernel for each channel, as from a lens that fringes."""

from collections.abc import Callable, Generator
from contextlib import closing
from dataclasses import replace
from functools import partial

import numpy as np

from solvers.blur.convolution import Floats
from solvers.restoration.records import Restoration, RestoreStep
from solvers.restoration.request import Request

Steps = Generator[RestoreStep, None, None]


def channel_by_channel(request: Request, restore: Callable[[Request], Steps]) -> Steps:
    x, ends = request.image[request.region].astype(np.float32), list[Restoration]()
    settings, scale = request.settings, request.full_scale

    def picture(step: RestoreStep | None, index: int, stride: int) -> Floats:
        if step is not None and index == len(ends):
            x[::stride, ::stride, index] = step.preview(stride)
        return x[::stride, ::stride]

    for index, (plane, kernel) in enumerate(request.channels):
        one = replace(request, image=plane, kernels=(kernel,), given_scale=scale, settings=settings)
        before = sum(end.iterations for end in ends)
        with closing(restore(one)) as steps:
            for step in steps:
                yield replace(
                    step,
                    iteration=before + step.iteration,
                    fraction=(index + step.fraction) / len(request.kernels),
                    done=False,
                    _picture=partial(picture, step, index),
                    result=None,
                )
        assert step.result is not None
        x[..., index] = step.result.x
        ends.append(replace(step.result, x=x))
        settings = replace(settings, linear=step.result.linear)  # or the colours would drift
    masks = [end.left_out for end in ends if end.left_out is not None]
    result = replace(
        ends[0],
        noise=float(np.mean([end.noise for end in ends])),
        iterations=sum(end.iterations for end in ends),
        left_out=np.any(masks, axis=0) if masks else None,
    )
    whole = partial(picture, None, 0)
    yield RestoreStep(result.iterations, 1.0, step.residual, result.noise, (), True, whole, result)
