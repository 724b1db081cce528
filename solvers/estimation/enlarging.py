"""Turns what was found on a reduced copy of an image into an answer for the image itself."""

from dataclasses import replace

import numpy as np

from solvers.blur.field_kinds import PoseBlur, kernels_of
from solvers.blur.kinds import KINDS, Blur, NamedBlur
from solvers.estimation.candidates import FreeFormKernel
from solvers.estimation.result import Estimate


def enlarged_estimate(found: Estimate, scale: int, shape: tuple[int, ...]) -> Estimate:
    if scale == 1:
        return found
    blur = _enlarged(found.blur, scale)
    # A named blur that is sure holds for finer detail too, so restoring may choose its own scale.
    is_exact = found.confident and isinstance(blur, NamedBlur)
    return replace(
        found,
        blur=blur,
        kernel=blur.kernel(),
        field=None if found.field is None else kernels_of(blur, shape),
        alternatives=tuple(_enlarged(other, scale) for other in found.alternatives),
        scale=None if is_exact or blur.spec == "none" else scale,
    )


def _enlarged(blur: Blur, scale: int) -> Blur:
    if isinstance(blur, PoseBlur):
        return PoseBlur.of_poses((np.array(blur.poses) * [1, scale, scale, 1, 1, 1, 1]).tolist())
    if not isinstance(blur, NamedBlur):
        return FreeFormKernel(blur.kernel(), scale).blur()
    values = blur.values
    for parameter in KINDS[blur.kind].parameters:
        if parameter.unit == "px":
            # The Toeplitz pair's reach is counted from the middle of a pixel, not from its edge.
            half = 0.5 * (blur.kind == "toeplitz" and parameter.name != "sigma")
            length = round((values[parameter.name] + half) * scale - half, 2)
            values[parameter.name] = min(max(length, parameter.minimum), parameter.maximum)
    return NamedBlur.of(blur.kind, **values)
