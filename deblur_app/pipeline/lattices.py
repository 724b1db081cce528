"""Restores an image that interleaves several: a Bayer mosaic's colours, or a video's fields.

Each lattice of pixels is restored as a smaller image, without the others. At full size a star
could be sharpened into a pixel of another colour, and its own light would be lost.
"""

from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from deblur_app.files.masks import Mask
from deblur_app.files.picture import Picture
from deblur_app.files.recipes import Recipe
from deblur_app.files.specs import AutoBlur, Region
from deblur_app.pipeline.fitting import restore_fitted
from deblur_app.pipeline.records import Progress, Restored
from solvers.blur.field_kinds import GridBlur
from solvers.blur.kinds import Blur, MeasuredBlur

if TYPE_CHECKING:
    from solvers.restoration.plan import Plan

BAYER = [(slice(row, None, 2), slice(column, None, 2)) for row in (0, 1) for column in (0, 1)]
EVEN_ROWS = [(slice(0, None, 2), slice(0, None, 1))]
_MARGIN = 2  # of a lattice's pixels round a region, for interpolating between them


def balanced(picture: Picture) -> Picture:
    """Gives a mosaic's colours one level and contrast, so that its pattern does not hide the blur.

    Any other picture is returned as it is.
    """
    if not picture.is_mosaic:
        return picture
    pixels = picture.pixels.copy()
    planes = [pixels[lattice] for lattice in BAYER]
    known = [plane[np.isfinite(plane)] for plane in planes]
    if all(values.size and np.ptp(values) for values in known):
        levels = np.array([np.median(values) for values in known])
        contrasts = np.array([values.std(dtype=np.float64) for values in known])
        for plane, level, contrast in zip(planes, levels, contrasts, strict=True):
            plane[...] = (plane - level) * (contrasts.mean() / contrast) + levels.mean()
    return replace(picture.with_pixels(pixels), is_mosaic=False)


def restore_lattices(
    picture: Picture,
    recipe: Recipe,
    lattices: Sequence[Region],
    region: Region | None,
    kernels_of: Callable[[Blur], np.ndarray],
    plan: "Plan | None",
) -> Generator[Progress, None, Progress]:
    """Returns the last record, whose result is not yet cropped to the region.

    ``kernels_of`` gives a blur's kernel, or its grid, in the pixels of the whole picture.
    """
    part = _with_blurs_on(lattices[0], recipe, kernels_of)
    pixels, left_out, ends = picture.pixels.copy(), np.zeros(picture.shape, bool), list[Restored]()
    for index, lattice in enumerate(lattices):
        plane = replace(picture.cropped(lattice), is_mosaic=False)
        box = region and _covering(region, lattice)
        work = restore_fitted(
            plane, _with_masks_on(lattice, part, picture.shape), region=box, plan=plan
        )
        with closing(work) as records:
            for record in records:  # their steps show a lattice, so they are not passed on
                yield Progress(record.stage, (index + record.fraction) / len(lattices))
        assert record.result and record.step and record.step.result
        ends.append(end := record.result)
        pixels[lattice][box or ...] = end.picture.pixels
        if end.left_out is not None:
            left_out[lattice][box or ...] = end.left_out
        # The first colour settles these for all, or their light would not stay in proportion.
        settings = replace(part.settings, prior=record.step.result.prior, linear=end.linear)
        part = replace(part, settings=settings)
    result = replace(
        ends[0],
        picture=picture.with_pixels(pixels),
        recipe=recipe,
        iterations=sum(end.iterations for end in ends),
        left_out=left_out if left_out.any() else None,
    )
    return Progress("Restoring", 1.0, record.step, result)


def as_blur(kernels: np.ndarray) -> Blur:
    return GridBlur.of_grid(kernels) if kernels.ndim == 4 else MeasuredBlur.of(kernels)


def halved(kernels: np.ndarray, axis: int) -> np.ndarray:
    """The kernels at twice the pixel size. An odd tap is shared by its two neighbours."""
    reach = kernels.shape[axis] // 2
    half = (reach + 1) // 2
    distances = np.arange(-reach, reach + 1) / 2 - np.arange(-half, half + 1)[:, None]
    shares = np.maximum(1 - np.abs(distances), 0)
    return np.moveaxis(np.tensordot(shares, kernels, (1, axis)), 0, axis)


def _with_blurs_on(
    lattice: Region, recipe: Recipe, kernels_of: Callable[[Blur], np.ndarray]
) -> Recipe:
    def coarser(blur: Blur | AutoBlur) -> Blur | AutoBlur:
        if isinstance(blur, AutoBlur):
            return AutoBlur(blur.family)
        kernels = kernels_of(blur)
        for axis, span in zip((-2, -1), lattice, strict=True):
            kernels = halved(kernels, axis) if span.step == 2 else kernels
        return as_blur(kernels)

    blur, width = coarser(recipe.blur), recipe.settings.target_fwhm
    return replace(
        recipe,
        blur=blur,
        settings=replace(recipe.settings, target_fwhm=width and width / lattice[1].step),
        kernel_scale=None,
        checked=(blur, recipe.trust) if recipe.trust and not isinstance(blur, AutoBlur) else None,
        subjects=tuple(replace(s, blur=s.blur and coarser(s.blur)) for s in recipe.subjects),
    )


def _with_masks_on(lattice: Region, recipe: Recipe, shape: tuple[int, int]) -> Recipe:
    def part(mask: Mask | None, role: str) -> Mask | None:
        return Mask.of(mask.pixels_for(shape, role)[lattice], mask.source) if mask else None

    subjects = tuple(replace(each, mask=part(each.mask, "subject")) for each in recipe.subjects)
    return replace(recipe, ignore=part(recipe.ignore, "ignore"), subjects=subjects)


def _covering(region: Region, lattice: Region) -> Region:
    rows, columns = (
        slice(
            max((span.start or 0) // own.step - _MARGIN, 0),
            span.stop and span.stop // own.step + _MARGIN + 1,
        )
        for span, own in zip(region, lattice, strict=True)
    )
    return rows, columns
