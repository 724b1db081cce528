"""Restoring a Dask array: the plan is made at once, and each chunk is solved when it is needed."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import accumulate
from typing import Any

import numpy as np

from solvers.blur.extent import overlap
from solvers.options import RestoreSettings
from solvers.restoration.plan import Plan
from solvers.restoration.poisson.model import PoissonModel
from solvers.restoration.records import Restoration
from solvers.restoration.request import Request

_PROBE_SIDE = 1024
_NETWORK_REACH = 32


def is_lazy(arguments: dict[str, Any]) -> bool:
    """Whether `restore` was given a Dask array, and nothing that needs the whole image at once."""
    return (
        type(arguments["image"]).__module__.startswith("dask.")
        and isinstance(kernel := arguments["kernel"], np.ndarray | list | tuple)
        and (np.ndim(kernel) < 4 or arguments["volume"])
        and all(arguments[name] is None for name in ("subject", "alpha", "plan"))
    )


def restore_lazily(
    arguments: dict[str, Any], restore: Callable[..., Restoration], resolve: Callable[..., Plan]
) -> Restoration:
    """Takes the arguments of `restore`, and gives a result whose ``x`` is a Dask array."""
    import dask.array as da

    image, kernel, volume = arguments["image"], np.asarray(arguments["kernel"]), arguments["volume"]
    options = {name: arguments[name] for name in RestoreSettings.options()}
    settings, axes, values = RestoreSettings(**options), 2 + volume, image
    if np.isnan(image.shape).any():
        raise ValueError("the Dask array's shape is unknown; call its compute_chunk_sizes()")
    if (ignore := arguments["ignore"]) is not None:
        if np.shape(ignore) not in (image.shape[:axes], image.shape[axes - 2 : axes]):
            raise ValueError(f"ignore is of shape {np.shape(ignore)}, and the image {image.shape}")
        ignore = da.asarray(ignore).astype(bool)[..., *[None] * (image.ndim - axes)]
        values = da.where(ignore, np.float32("nan"), image.astype(np.float32))
    # The middle of the image stands for it while the request is checked and the prior is chosen.
    side = 8 if volume else max(_PROBE_SIDE, *kernel.shape)
    middle = tuple(slice(max(n - side, 0) // 2, (n + side) // 2) for n in image.shape[:axes])
    request = Request.of(image[middle], kernel, volume, (None, None), None, None, settings)
    brightest = request.image if image.dtype.kind != "f" else _brightest(image)
    full_scale = arguments["full_scale"] or replace(request, image=brightest).full_scale
    options |= {"volume": volume, "full_scale": full_scale, "scale": 1}
    plan = resolve(np.asarray(values[middle]), kernel, **options)
    if plan.noise_model == "poisson":
        plan = _measured(plan, values, request, full_scale)
        margins = np.max([overlap(each) for each in request.kernels], axis=0)
    else:
        plan = plan.for_part()
        margins = _NETWORK_REACH + 2 * np.max([each.shape for each in request.kernels], axis=0)
    # A chunk is at least twice its margin, which bounds the work that is done twice.
    least = np.maximum(2 * margins, 0 if volume else kernel.shape[:2])
    chunks = [_merged(own, int(n)) for own, n in zip(values.chunks, least, strict=False)]
    depths = [int(m) * (len(own) > 1) for own, m in zip(chunks, margins, strict=True)]
    starts = [
        [max(start - depth, 0) for start in accumulate(own, initial=0)]
        for own, depth in zip(chunks, depths, strict=True)
    ]
    x = da.map_overlap(
        partial(_restore_chunk, partial(restore, kernel=kernel, **options), plan, starts),
        values.rechunk((*chunks, *image.shape[axes:])),
        depth=dict(enumerate(depths)),
        boundary="none",
        meta=np.empty((0,) * image.ndim, np.float32),
    )
    if ignore is not None:
        x = da.where(ignore, image.astype(np.float32), x)
    x = x.rechunk(image.chunks)[*[slice(None)] * volume, *(arguments["region"] or ())]
    notes = (*request.notes, *plan.notes)
    return Restoration(x, plan.noise, 0, plan.linear, None, notes, plan.prior)


def _brightest(image: Any) -> np.ndarray:
    return np.asarray(np.where(np.isfinite(image), image, 0).max())


def _measured(plan: Plan, values: Any, request: Request, full_scale: float) -> Plan:
    """Replaces the models of the middle by those of the whole image."""
    models = []
    for index, (_, kernel) in enumerate(request.channels):
        channel = values if values.ndim == kernel.ndim else values[..., index]
        measure = partial(PoissonModel.measure, channel, None, kernel, request.settings, full_scale)
        models.append(measure() if kernel.size > 1 else None)
    noise = np.mean([model.noise / full_scale for model in models if model] or [0])
    return replace(plan, noise=float(noise), models=tuple(models), fingerprint=None)


def _merged(chunks: tuple[int, ...], least: int) -> tuple[int, ...]:
    """Joins neighbouring chunks until each is long enough."""
    merged = [0]
    for length in chunks:
        if merged[-1] >= least:
            merged.append(0)
        merged[-1] += length
    if len(merged) > 1 and 2 * merged[-1] < least:
        merged[-2:] = [sum(merged[-2:])]
    return tuple(merged)


def _restore_chunk(
    restore: Callable[..., Restoration],
    plan: Plan,
    starts: list[list[int]],
    chunk: np.ndarray,
    block_id: tuple[int, ...] = (),
) -> np.ndarray:
    if plan.noise_model == "poisson":
        *_, top, left = (each[at] for each, at in zip(starts, block_id, strict=False))
        plan = replace(plan, models=tuple(m and m.from_corner(top, left) for m in plan.models))
    return restore(chunk, plan=plan).x
