"""Fitting a recipe to one picture: the kernel at its pixel size, and the camera in its units."""

from collections.abc import Generator
from contextlib import closing
from dataclasses import dataclass, replace

import numpy as np

from deblur_app.files.geometry import Geometry, Volume, geometry_of
from deblur_app.files.picture import Picture, unit
from deblur_app.files.recipes import Recipe
from deblur_app.files.specs import AutoBlur, Region
from deblur_app.files.spreads import MICROSCOPES, Microscope, Spread, Voxel
from deblur_app.pipeline.restoring import Progress, restore_picture
from deblur_app.pipeline.stars import blur_from_stars
from solvers.blur.field_kinds import varies
from solvers.blur.kernels import Kernel
from solvers.blur.measured import as_spread, resample_kernel, stacked
from solvers.options import RestoreSettings
from solvers.restoration.plan import Plan

_SAME_SIZE = 0.01


@dataclass(frozen=True)
class FittedKernel(Spread):
    """A kernel that is ready for one picture, with all of its channels."""

    def kernel(self) -> Kernel:
        return self.values.astype(np.float64)


def restore_fitted(
    picture: Picture,
    recipe: Recipe,
    *,
    region: Region | None = None,
    geometry: Geometry | None = None,
    page: int = 0,
    plan: Plan | None = None,
) -> Generator[Progress, None, None]:
    """``restore_picture`` for any recipe. ``geometry`` is that of the file that ``page`` is of."""
    geometry, estimate = geometry or geometry_of(picture.metadata, 1), None
    is_open = isinstance(recipe.blur, AutoBlur) and not recipe.subjects
    if is_open and (estimate := blur_from_stars(picture, recipe)):
        recipe = replace(recipe, blur=estimate.blur, kernel_scale=None)
    fitted, notes = replace(recipe, settings=in_pixel_units(recipe.settings, picture)), list[str]()
    if isinstance(recipe.blur, Spread | Microscope) or recipe.kernel_scale:
        colours = picture.pixels.shape[2:]
        kernel = fitted_kernel(recipe, geometry, geometry.volume_of(page), colours, False, notes)
        fitted = replace(fitted, blur=FittedKernel.holding(kernel, "YXC"[: kernel.ndim]))
    with closing(restore_picture(picture, fitted, region=region, plan=plan)) as records:
        for record in records:
            if result := record.result:
                used = result.recipe if fitted.blur is recipe.blur else recipe
                camera: dict = recipe.settings.camera
                result = replace(
                    result,
                    recipe=replace(used, settings=replace(used.settings, **camera)),
                    estimate=estimate or result.estimate,
                    notes=(*notes, *result.notes),
                )
            yield replace(record, result=result)


def in_pixel_units(settings: RestoreSettings, picture: Picture) -> RestoreSettings:
    """A recipe has the camera in the values that the file stores."""
    scaled: dict = {name: value / unit(picture.depth) for name, value in settings.camera.items()}
    return replace(settings, **scaled)


def fitted_kernel(
    recipe: Recipe,
    geometry: Geometry,
    volume: Volume,
    colours: tuple[int, ...],
    is_deep: bool,
    notes: list[str],
) -> Kernel:
    """For one channel of a file, or for its ``colours``: of a plane, or if ``is_deep`` in 3-D."""
    blur, scale = recipe.blur, recipe.kernel_scale
    if isinstance(blur, AutoBlur):
        raise ValueError("a kernel's scale goes with a given kernel, not with auto")
    if isinstance(blur, Microscope):
        kernels = [_computed(blur, volume, is_deep, notes)]
    elif isinstance(blur, Spread):
        notes += blur.notes
        kernels = _chosen(blur, geometry, volume, colours, notes)
        if kernels[0].ndim == 3 and not is_deep:
            notes.append("each page was restored by itself, with the kernel's plane of focus")
            kernels = [k[k.max(axis=(1, 2)).argmax()] for k in kernels]
        scale = scale or _scale_between(blur.voxel, volume.voxel, is_deep, notes)
    elif varies(blur):
        raise ValueError("a blur that varies takes no kernel scale, and cannot be a volume's")
    else:
        kernels = [blur.kernel()]
    if is_deep and kernels[0].ndim == 2:
        raise ValueError("a volume needs a 3-D kernel: a file, widefield, confocal, or beads")
    if scale:
        sides = (1.0, *scale * 2) if len(scale) == 1 else (1.0, *scale)[-3:]
        kernels = [resample_kernel(k, sides[-k.ndim :]) for k in kernels]
    return stacked([as_spread(k) for k in kernels]) if len(kernels) > 1 else kernels[0]


def pages_are_channels(blur: Spread, geometry: Geometry, colours: tuple[int, ...]) -> bool:
    """Whether a kernel's unexplained pages are one for each channel, rather than planes."""
    counts = (*colours, geometry.channels)
    return blur.axes == "PYX" and geometry.depth == 1 and blur.shape[0] in counts


def _chosen(
    blur: Spread, geometry: Geometry, volume: Volume, colours: tuple[int, ...], notes: list[str]
) -> list[Kernel]:
    values = blur.values.astype(np.float64)
    if "C" in blur.axes:
        each = list(np.moveaxis(values, -1, 0))
    else:
        each = list(values) if pages_are_channels(blur, geometry, colours) else [values]
    if len(each) == 1 or colours == (len(each),):
        return each
    if len(each) == geometry.channels:
        return [each[volume.channel]]
    if len(each) == 3 and not colours and geometry.channels == 1:
        notes.append("the image is grey, so the kernel's three colours were averaged")
        return [np.mean(each, axis=0)]
    has = colours[0] if colours else geometry.channels
    raise ValueError(f"the kernel has {len(each)} channels, and the image {has}")


def _scale_between(
    own: Voxel | None, image: Voxel | None, is_deep: bool, notes: list[str]
) -> tuple[float, ...] | None:
    if own is None or image is None or own.unit != image.unit:
        return None
    deep = own.step / image.step if is_deep and own.step and image.step else 1.0
    scale = deep, own.down / image.down, own.across / image.across
    if all(abs(side - 1) < _SAME_SIZE for side in scale):
        return None
    steps = f", and its step from {own.step:g} to {image.step:g}" if deep != 1 else ""
    sizes = f"from {own.across:g} to {image.across:g} {own.unit}"
    notes.append(f"the kernel was resampled {sizes} a pixel{steps}")
    return scale


def _computed(blur: Microscope, volume: Volume, is_deep: bool, notes: list[str]) -> Kernel:
    from solvers.blur.microscope import microscope_kernel

    found, voxel = dict(volume.optics), volume.voxel
    if voxel and voxel.unit == "nm":
        found |= {"pixel": voxel.across} | ({"step": voxel.step} if voxel.step else {})
    needed = ("na", "wavelength", "index", "pixel", *("step",) * is_deep)
    wanted = [name for name in MICROSCOPES[blur.kind] if is_deep or name != "step"]
    values = {name: value for name, value in (found | dict(blur.items)).items() if name in wanted}
    if missing := [name for name in needed if name not in values]:
        usual = {"na": 1.4, "wavelength": 520, "index": 1.515, "pixel": 65, "step": 200}
        example = ",".join(f"{name}={usual[name]}" for name in missing)
        raise ValueError(
            f"the file does not give {', '.join(missing)}; add to the blur, as in "
            f"{blur.kind}:{example} (lengths are in nanometres)"
        )
    if read := [f"{name}={values[name]:g}" for name in values if name not in dict(blur.items)]:
        notes.append(f"the file gave {', '.join(read)}")
    kernel = microscope_kernel(blur.kind, **values)
    if (
        voxel
        and "pixel" not in dict(blur.items)
        and abs(voxel.across / voxel.down - 1) > _SAME_SIZE
    ):
        return resample_kernel(kernel, (1, voxel.across / voxel.down, 1)[-kernel.ndim :])
    return kernel
