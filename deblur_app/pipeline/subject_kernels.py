"""Restores subjects whose kernels must first be computed or resampled for the picture."""

from collections.abc import Generator
from contextlib import closing
from dataclasses import replace
from functools import partial

import numpy as np

from deblur_app.files.geometry import Geometry
from deblur_app.files.picture import Picture
from deblur_app.files.recipes import Recipe
from deblur_app.files.specs import Region
from deblur_app.files.spreads import Microscope, Spread
from deblur_app.pipeline.finishing import finished
from deblur_app.pipeline.fitting import FittedKernel, fitted_kernel, in_pixel_units, restore_fitted
from deblur_app.pipeline.records import Progress
from deblur_app.pipeline.restoring import restore_picture
from deblur_app.pipeline.subjects import restore_subjects


def has_kernels_to_fit(recipe: Recipe) -> bool:
    blurs = (subject.blur or recipe.blur for subject in recipe.subjects)
    return any(isinstance(blur, Spread | Microscope) for blur in blurs)


def restore_fitted_subjects(
    picture: Picture, recipe: Recipe, region: Region | None, geometry: Geometry, page: int
) -> Generator[Progress, None, None]:
    restore = partial(_restore_subject, geometry, page)
    with closing(restore_subjects(picture, recipe, region, restore)) as records:
        for record in records:
            if result := record.result:
                done = finished(picture, result.picture, recipe.finishing, region)
                record = replace(record, result=replace(result, picture=done))
            yield record


def _restore_subject(
    geometry: Geometry, page: int, picture: Picture, recipe: Recipe, subject: np.ndarray
) -> Generator[Progress, None, None]:
    blur, notes = recipe.blur, list[str]()
    if isinstance(blur, Microscope):
        # An objective blurs the surroundings too, so they are data. Without them the subject's
        # rim would be a guess as wide as the kernel.
        work = restore_fitted(picture, recipe, geometry=geometry, page=page)
    else:
        fitted = replace(recipe, settings=in_pixel_units(recipe.settings, picture))
        if isinstance(blur, Spread):
            volume, colours = geometry.volume_of(page), picture.pixels.shape[2:]
            kernel = fitted_kernel(recipe, geometry, volume, colours, False, notes)
            fitted = replace(fitted, blur=FittedKernel.holding(kernel, "YXC"[: kernel.ndim]))
        work = restore_picture(picture, fitted, subject=subject)
    with closing(work) as records:
        for record in records:
            if result := record.result:
                if isinstance(blur, Microscope):
                    pixels = picture.pixels.copy()
                    pixels[subject] = result.picture.pixels[subject]
                    result = replace(result, picture=picture.with_pixels(pixels))
                elif isinstance(blur, Spread):
                    result = replace(result, recipe=recipe, notes=(*notes, *result.notes))
            yield replace(record, result=result)
