"""Restoring the pages of a stack as volumes: one for each channel and time point."""

from collections.abc import Generator
from contextlib import closing
from dataclasses import asdict, replace

import numpy as np

from deblur_app.files.geometry import Geometry, Volume
from deblur_app.files.limits import check_memory
from deblur_app.files.picture import Picture
from deblur_app.files.reading import ImageFile
from deblur_app.files.recipes import Recipe
from deblur_app.files.specs import AutoBlur
from deblur_app.files.spreads import Microscope, Spread
from deblur_app.pipeline.finishing import finished
from deblur_app.pipeline.fitting import fitted_kernel, in_pixel_units, pages_are_channels
from deblur_app.pipeline.pages import check_finite, mask_for_page, mask_notes
from deblur_app.pipeline.records import Progress, Restored
from deblur_app.pipeline.stars import measured_blur


def as_volumes(recipe: Recipe, geometry: Geometry, first: Picture) -> Geometry | None:
    """The file's volumes; or None if its pages are to be restored each by itself."""
    blur = recipe.blur
    has_planes = (
        isinstance(blur, Spread)
        and blur.axes[0] in "ZP"
        and not pages_are_channels(blur, geometry, first.pixels.shape[2:])
    )
    if recipe.volume is False or not (recipe.volume or has_planes or isinstance(blur, Microscope)):
        return None
    if recipe.subjects and (geometry.depth > 1 or recipe.volume):
        raise ValueError("a subject is for one picture, not a volume; use --ignore, or --no-volume")
    if geometry.depth > 1:
        return geometry
    if recipe.volume and len(geometry.volumes) > 1:  # writers often call z channels or frames
        pages = tuple(range(len(geometry.volumes)))
        return Geometry((replace(geometry.volumes[0], pages=pages),))
    if recipe.volume:
        raise ValueError("it has one page, and a volume needs several")
    if has_planes:
        other = "--volume takes its pages for z, and " if len(geometry.volumes) > 1 else ""
        raise ValueError(
            f"the kernel has planes along z, and the image has none: {other}"
            "--no-volume takes the kernel's plane of focus"
        )
    return None


def restore_volume(
    source: ImageFile,
    geometry: Geometry,
    volume: Volume,
    recipe: Recipe,
    results: dict[int, Restored],
) -> Generator[Progress, None, None]:
    """Adds the result of each of its pages to ``results``."""
    from solvers.restoration.restore import restore_steps

    pictures: list[Picture] = []
    for page in volume.pages:
        yield Progress("Reading", 0)
        picture = source[page]
        if not pictures:
            check_memory(*picture.shape, len(volume.pages) * picture.pixels[0, 0].size)
            values = np.empty((len(volume.pages), *picture.pixels.shape), np.float32)
        elif (picture.pixels.shape, picture.depth) != (values.shape[1:], pictures[0].depth):
            raise ValueError("its pages differ in size or type, so they are not one volume")
        values[len(pictures)] = picture.pixels
        pictures.append(picture.with_pixels(values[len(pictures)]))
    if isinstance(recipe.blur, AutoBlur):
        yield Progress("Finding the blur", 0)
        recipe = replace(recipe, blur=measured_blur(values, recipe.blur, True), kernel_scale=None)
    notes = [f"{len(volume.pages)} planes were restored as one volume", *mask_notes(recipe)]
    kernel = fitted_kernel(recipe, geometry, volume, values.shape[3:], True, notes)
    steps = restore_steps(
        values,
        kernel,
        volume=True,
        full_scale=max(picture.full_scale for picture in pictures) or None,
        ignore=_hidden(pictures, recipe, geometry, volume),
        **asdict(in_pixel_units(recipe.settings, pictures[0])),
    )
    with closing(steps):
        for step in steps:
            yield Progress("Restoring", step.fraction)
    end = step.result
    assert end is not None
    check_finite(values, end.x)
    results |= {
        page: Restored(
            finished(picture, picture.with_pixels(end.x[plane]), recipe.finishing),
            recipe,
            end.noise,
            end.iterations,
            notes=(*notes, *end.notes),
            left_out=None if end.left_out is None else end.left_out[plane],
        )
        for plane, (page, picture) in enumerate(zip(volume.pages, pictures, strict=True))
    }


def _hidden(
    pictures: list[Picture], recipe: Recipe, geometry: Geometry, volume: Volume
) -> np.ndarray | None:
    from solvers.restoration.defects.given import given_hidden

    mask, shape = recipe.ignore, pictures[0].shape
    if all(picture.alpha is None for picture in pictures) and not (mask and mask.pages > 1):
        return mask.pixels_for(shape, "ignore") if mask else None
    hidden = np.zeros((len(pictures), *shape), bool)
    for plane, picture, page in zip(hidden, pictures, volume.pages, strict=True):
        own = mask_for_page(mask, "ignore", geometry, page)
        found = given_hidden(plane, picture.alpha, own.pixels_for(shape, "ignore") if own else None)
        plane[...] = False if found is None else found
    return hidden
