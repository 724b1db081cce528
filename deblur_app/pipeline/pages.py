"""Restores one page of a file, allowing for what the file says about how it was recorded."""

from collections.abc import Callable, Generator
from contextlib import closing
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from deblur_app.files.geometry import Geometry, geometry_of
from deblur_app.files.masks import Mask
from deblur_app.files.picture import Picture
from deblur_app.files.recipes import Recipe
from deblur_app.files.specs import AutoBlur, Region
from deblur_app.pipeline import interlacing
from deblur_app.pipeline.fitting import fitted_kernel, restore_fitted
from deblur_app.pipeline.lattices import BAYER, EVEN_ROWS, balanced, restore_lattices
from deblur_app.pipeline.light import for_picture
from deblur_app.pipeline.records import Progress
from deblur_app.pipeline.restoring import estimate_blur, ignored, with_estimate
from deblur_app.pipeline.stars import blur_from_stars
from deblur_app.pipeline.subject_kernels import has_kernels_to_fit, restore_fitted_subjects
from solvers.blur.field_kinds import kernels_of, varies
from solvers.blur.kinds import Blur, NamedBlur

if TYPE_CHECKING:
    from solvers.estimation.estimate import EstimateStep
    from solvers.restoration.plan import Plan

_NO_BLUR = NamedBlur.of("none")
_MOSAIC = "it is a Bayer mosaic, so each colour was restored by itself, and the result is a mosaic"


def restore_page(
    picture: Picture,
    recipe: Recipe,
    *,
    region: Region | None = None,
    geometry: Geometry | None = None,
    page: int = 0,
    plan: "Plan | None" = None,
) -> Generator[Progress, None, None]:
    """Follows any recipe on any picture. ``geometry`` is that of the file that ``page`` is of.

    The choices of an earlier result's ``plan`` are kept, unless the recipe has subjects.
    """
    asked, geometry = for_picture(recipe, picture), geometry or geometry_of(picture.metadata, 1)
    recipe, kept = _for_page(asked, geometry, page)
    notes = mask_notes(asked)
    is_copied = recipe.blur == _NO_BLUR and not recipe.subjects
    is_combed = not is_copied and recipe.settings.outliers and interlacing.is_combed(picture)
    takes_field = is_combed and not recipe.subjects and interlacing.needs_one_field(picture)
    notes += [interlacing.COMBED] * (is_combed and not takes_field)
    if takes_field or (picture.is_mosaic and not is_copied):
        notes.append(interlacing.ONE_FIELD if takes_field else _MOSAIC)
        kernels = partial(_kernels, recipe, picture, geometry, page, notes)
        work = _restore_interleaved(picture, recipe, region, kernels, plan)
    elif has_kernels_to_fit(recipe):
        work = restore_fitted_subjects(picture, recipe, region, geometry, page)
    else:
        work = restore_fitted(
            picture, recipe, region=region, geometry=geometry, page=page, plan=plan
        )
    with closing(work) as records:
        for record in records:
            if result := record.result:
                check_finite(picture.pixels[region or ...], result.picture.pixels)
                used = _as_asked(result.recipe, asked, kept)
                result = replace(result, recipe=used, notes=(*notes, *result.notes))
            yield replace(record, result=result)


def estimate_page(
    picture: Picture, recipe: Recipe, subject: np.ndarray | None = None
) -> "Generator[EstimateStep, None, None]":
    """Like ``estimate_blur``, but also for mosaics and interlaced frames. The blur is ``auto``."""
    auto, ignore = recipe.blur, ignored(picture, recipe)
    assert isinstance(auto, AutoBlur)
    if not (subject is None and recipe.settings.outliers and interlacing.needs_one_field(picture)):
        yield from estimate_blur(balanced(picture), auto, ignore, subject)
        return
    field, ignore = picture.cropped(EVEN_ROWS[0]), None if ignore is None else ignore[::2]
    with closing(estimate_blur(field, interlacing.in_field(auto), ignore)) as steps:
        for step in steps:
            found = step.result and interlacing.in_frame(step.result, picture.shape[0])
            yield replace(step, result=found)


def _restore_interleaved(
    picture: Picture,
    recipe: Recipe,
    region: Region | None,
    kernels: Callable[[Blur], np.ndarray],
    plan: "Plan | None",
) -> Generator[Progress, None, None]:
    """Restores the four colours of a mosaic, or the first field of an interlaced frame."""
    estimate = None
    if isinstance(recipe.blur, AutoBlur) and not recipe.subjects:
        if picture.is_mosaic and (estimate := blur_from_stars(balanced(picture), recipe)):
            recipe = replace(recipe, blur=estimate.blur)
        else:
            with closing(estimate_page(picture, recipe)) as steps:
                for step in steps:
                    yield Progress("Finding the blur", 0)
                    estimate = step.result
            assert estimate is not None
            recipe = with_estimate(recipe, estimate)
    lattices = BAYER if picture.is_mosaic else EVEN_ROWS
    last = yield from restore_lattices(picture, recipe, lattices, region, kernels, plan)
    assert last.result is not None
    whole, left_out = last.result.picture, last.result.left_out
    if not picture.is_mosaic:
        whole = whole.with_pixels(interlacing.from_even_rows(whole.pixels))
        if (unchanged := ignored(picture, recipe)) is not None:
            whole.pixels[unchanged] = picture.pixels[unchanged]
    if region:
        whole, left_out = whole.cropped(region), None if left_out is None else left_out[region]
    result = replace(last.result, picture=whole, left_out=left_out, estimate=estimate)
    yield replace(last, result=result)


def check_finite(given: np.ndarray, restored: np.ndarray) -> None:
    """Only samples that were missing from the image may be missing from its result."""
    if np.isfinite([restored.min(), restored.max()]).all():
        return
    if (np.isfinite(given) & ~np.isfinite(restored)).any():
        peak = np.abs(given[np.isfinite(given)]).max()
        raise ValueError(
            f"the result is not finite, so it was not kept; the image's values reach {peak:.3g}: "
            "mask any that stand for missing data, or scale them"
        )


def mask_notes(recipe: Recipe) -> list[str]:
    masks = [("ignore", recipe.ignore), *(("subject", each.mask) for each in recipe.subjects)]
    return [note for role, mask in masks if mask for note in mask.notes(role)]


def mask_for_page(mask: Mask | None, role: str, geometry: Geometry, page: int) -> Mask | None:
    """A mask has one page for all, one for each page, or one for each plane along z."""
    count = sum(len(volume.pages) for volume in geometry.volumes)
    if mask is None or mask.pages in (1, count):
        return mask and mask.page(page)
    if mask.pages == len(planes := geometry.volume_of(page).pages):
        return mask.page(planes.index(page))
    raise ValueError(f"{mask.title(role)} has {mask.pages} pages, and the image {count}")


def _for_page(recipe: Recipe, geometry: Geometry, page: int) -> tuple[Recipe, list[int]]:
    """Returns the recipe with this page's masks, and which of its subjects are on this page."""
    subjects = {}
    for index, subject in enumerate(recipe.subjects):
        mask = mask_for_page(subject.mask, "subject", geometry, page)
        if mask is None or mask is subject.mask or mask.pixels().any():
            subjects[index] = replace(subject, mask=mask)
    if recipe.subjects and not subjects:
        recipe = replace(recipe, blur=_NO_BLUR, kernel_scale=None)
    ignore = mask_for_page(recipe.ignore, "ignore", geometry, page)
    return replace(recipe, ignore=ignore, subjects=tuple(subjects.values())), list(subjects)


def _kernels(
    recipe: Recipe, picture: Picture, geometry: Geometry, page: int, notes: list[str], blur: Blur
) -> np.ndarray:
    """The blur's kernel or grid in this page's pixels, as one for all colours."""
    if varies(blur) and not recipe.kernel_scale:
        return kernels_of(blur, picture.shape)
    own = replace(recipe, blur=blur)
    return fitted_kernel(own, geometry, geometry.volume_of(page), (), False, notes)


def _as_asked(used: Recipe, asked: Recipe, kept: list[int]) -> Recipe:
    """Puts back the masks of all pages, and keeps what Auto found on this one."""
    subjects = list(asked.subjects)
    for index, end in zip(kept, used.subjects, strict=True):
        subjects[index] = replace(end, mask=subjects[index].mask)
    return replace(used, ignore=asked.ignore, subjects=tuple(subjects))
