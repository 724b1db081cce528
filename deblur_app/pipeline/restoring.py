"""Finding the blur of one picture, and restoring it. Closing a generator cancels its work."""

from __future__ import annotations

from collections.abc import Generator
from contextlib import closing
from dataclasses import asdict, replace
from typing import TYPE_CHECKING

from deblur_app.files.picture import Picture
from deblur_app.files.recipes import Recipe
from deblur_app.files.specs import AutoBlur, Region, box_from_region
from deblur_app.pipeline.finishing import finished
from deblur_app.pipeline.records import Progress, Restored
from deblur_app.pipeline.subjects import restore_subjects
from solvers.blur.field_kinds import kernels_of
from solvers.blur.kernels import Kernel
from solvers.blur.kinds import is_missed_focus
from solvers.options import STRENGTH_RANGE

# The engines load on first use: a file is refused from its header sooner than they load.
if TYPE_CHECKING:
    import numpy as np

    from solvers.estimation.estimate import Estimate, EstimateStep
    from solvers.restoration.plan import Plan

_ESTIMATE_COST = 1e7
"""Finding the blur takes about as long as restoring this many samples, whatever the image."""
_NEARLY_ALL = 0.95


def estimate_blur(
    picture: Picture,
    auto: AutoBlur,
    ignore: np.ndarray | None = None,
    subject: np.ndarray | None = None,
) -> Generator[EstimateStep, None, None]:
    """The last step's ``result`` is the estimate."""
    if auto.region:
        left, top, width, height = box_from_region(auto.region)
        if top + height > picture.shape[0] or left + width > picture.shape[1]:
            raise ValueError(
                f"the region {left},{top},{width},{height} reaches outside the image, "
                f"which is {picture.shape[1]}×{picture.shape[0]} pixels"
            )
    from solvers.estimation.estimate import estimate_steps

    yield from estimate_steps(
        picture.pixels,
        family=auto.family,
        region=auto.region,
        alpha=picture.alpha,
        ignore=ignore,
        point=auto.point,
        subject=subject,
    )


def with_estimate(recipe: Recipe, estimate: Estimate) -> Recipe:
    """The recipe with the blur that was found, and gentler if the estimate is unsure."""
    strength = max(recipe.settings.strength * estimate.strength, STRENGTH_RANGE[0])
    ringing = estimate.ringing if recipe.settings.ringing is None else recipe.settings.ringing
    scale = recipe.settings.scale or estimate.scale
    settings = replace(recipe.settings, strength=strength, ringing=ringing, scale=scale)
    checked = (estimate.blur, estimate.trust) if estimate.trust else None
    return replace(recipe, blur=estimate.blur, settings=settings, checked=checked)


def restore_picture(
    picture: Picture,
    recipe: Recipe,
    *,
    region: Region | None = None,
    subject: np.ndarray | None = None,
    plan: Plan | None = None,
) -> Generator[Progress, None, None]:
    """Follows the recipe, and first finds the blur if that is ``auto``.

    ``region`` crops the result. The choices of an earlier result's ``plan`` are kept, unless the
    recipe has subjects, each of which needs its own.
    """
    if recipe.subjects:
        records = restore_subjects(picture, recipe, region, _restore_with_one_blur)
    else:
        records = _restore_with_one_blur(picture, recipe, region, subject, plan)
    with closing(records):
        for record in records:
            if result := record.result:
                done = finished(picture, result.picture, recipe.finishing, region)
                record = replace(record, result=replace(result, picture=done))
            yield record


def _restore_with_one_blur(
    picture: Picture,
    recipe: Recipe,
    region: Region | None = None,
    subject: np.ndarray | None = None,
    plan: Plan | None = None,
) -> Generator[Progress, None, None]:
    estimate, start = None, 0.0
    if isinstance(recipe.blur, AutoBlur):
        start = _ESTIMATE_COST / (_ESTIMATE_COST + picture.pixels.size)
        with closing(
            estimate_blur(picture, recipe.blur, ignored(picture, recipe), subject)
        ) as search:
            for found in search:
                yield Progress("Finding the blur", start * found.fraction)
        estimate = found.result
        assert estimate is not None
        recipe = with_estimate(recipe, estimate)
    assert not isinstance(recipe.blur, AutoBlur)
    kernel = kernels_of(recipe.blur, picture.shape)
    check_blur_fits(kernel, picture.shape)
    from solvers.restoration.restore import restore_steps

    steps = restore_steps(
        picture.pixels,
        recipe.blur if is_missed_focus(recipe.blur) else kernel,
        full_scale=picture.full_scale,
        region=region,
        alpha=picture.alpha,
        ignore=ignored(picture, recipe),
        subject=subject,
        plan=plan,
        **asdict(recipe.settings),
    )
    with closing(steps):
        for step in steps:
            result = None
            if end := step.result:
                shown = picture.cropped(region) if region else picture
                x = recipe.trust.blend(picture.pixels, step.x, region) if recipe.trust else step.x
                restored = shown if kernel.size == 1 else shown.with_pixels(x)
                result = Restored(
                    restored,
                    recipe,
                    float(end.noise),
                    end.iterations,
                    estimate,
                    (*end.notes, *_fall_back_notes(recipe)),
                    end.left_out,
                    end.linear,
                    end.plan,
                )
            yield Progress("Restoring", start + (1 - start) * step.fraction, step, result)


def _fall_back_notes(recipe: Recipe) -> list[str]:
    if recipe.trust is None or recipe.trust.mean > _NEARLY_ALL:
        return []
    return [f"the blur does not hold everywhere, so {recipe.trust.mean:.0%} of the change was kept"]


def ignored(picture: Picture, recipe: Recipe) -> np.ndarray | None:
    return None if recipe.ignore is None else recipe.ignore.pixels_for(picture.shape, "ignore")


def check_blur_fits(kernel: Kernel, shape: tuple[int, int]) -> None:
    if kernel.shape[-2] > shape[0] or kernel.shape[-1] > shape[1]:
        raise ValueError(
            f"the image ({shape[1]}×{shape[0]} pixels) is smaller than the blur, "
            f"whose kernel is {kernel.shape[-1]}×{kernel.shape[-2]}"
        )


def noise_level(picture: Picture, kernel: Kernel) -> float:
    """Returns the level that restoring with this kernel would find and use."""
    from solvers.restoration.restore import resolve

    plan = resolve(picture.pixels, kernel, full_scale=picture.full_scale, alpha=picture.alpha)
    return float(plan.noise)
