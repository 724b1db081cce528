"""Restoring just what is on screen, at the size it has there. Runs on workers; no Qt here."""

import math
from collections.abc import Generator
from contextlib import closing
from dataclasses import dataclass, replace

import numpy as np

from deblur_app.files.geometry import Geometry
from deblur_app.files.masks import Mask
from deblur_app.files.picture import Picture
from deblur_app.files.recipes import Recipe
from deblur_app.files.specs import AutoBlur, Region
from deblur_app.files.spreads import Spread
from deblur_app.files.subjects import Subject
from deblur_app.gui.model import subjects
from deblur_app.gui.model.blurs import with_value
from deblur_app.gui.model.document import ONE_PAGE
from deblur_app.gui.model.jobs import Activity
from deblur_app.gui.model.layers import Layer, render
from deblur_app.gui.restore.sheet import Sheet
from deblur_app.pipeline.fitting import restore_fitted
from deblur_app.pipeline.light import for_picture
from deblur_app.pipeline.records import Progress
from deblur_app.pipeline.reduction import reduced
from deblur_app.pipeline.restoring import check_blur_fits
from solvers.blur.field_kinds import GridBlur
from solvers.blur.kernels import Kernel
from solvers.blur.kinds import Blur, MeasuredBlur, is_missed_focus
from solvers.imaging.windows import grow, reduced_mask, within
from solvers.options import RestoreSettings
from solvers.restoration.plan import Plan

_SMALLEST_REDUCED_SIDE = 64


@dataclass(frozen=True)
class View:
    region: Region
    scale: int = 1
    """Image pixels to one pixel of the preview."""

    @classmethod
    def at_zoom(cls, region: Region, zoom: float) -> "View":
        return cls(region, max(1, math.ceil(1 / zoom - 0.4)))

    @property
    def area(self) -> int:
        return math.prod(span.stop - span.start for span in self.region)

    @property
    def reduced_region(self) -> Region:
        rows, columns = (
            slice(span.start // self.scale, math.ceil(span.stop / self.scale))
            for span in self.region
        )
        return rows, columns

    def covers(self, other: "View") -> bool:
        return self.scale <= other.scale and all(
            mine.start <= theirs.start and theirs.stop <= mine.stop
            for mine, theirs in zip(self.region, other.region, strict=True)
        )

    def layer(self, part: Picture) -> Layer:
        """From the pixels of ``reduced_region``."""
        rows, columns = self.reduced_region
        return render(part, (rows.start * self.scale, columns.start * self.scale), self.scale)


class Previewer:
    """Every preview follows the plan that was made on the whole picture, as the export does."""

    def __init__(self, picture: Picture, geometry: Geometry = ONE_PAGE, index: int = 0) -> None:
        self.picture, self.sheet = picture, Sheet(picture, geometry, index)
        self._reduced = picture, 1
        self._planned: tuple[Recipe, Plan | None] | None = None

    def restore(self, recipe: Recipe, view: View, draft: bool) -> Generator[Activity, None, Layer]:
        """A plane of a volume is restored by itself, with the kernel's plane of focus."""
        recipe, picture = recipe.unfinished, self.picture
        if min(picture.shape) / view.scale < _SMALLEST_REDUCED_SIDE:
            view = View(view.region)
        if self.sheet.is_in_volume(recipe):
            recipe, plan = replace(recipe, settings=replace(recipe.settings, prior="photons")), None
        elif picture.is_mosaic or (view.scale == 1 and not draft):
            return (yield from self._exactly(recipe, view, draft))
        else:
            plan = yield from self.plan(recipe, roughly=draft)
        try:
            return view.layer((yield from self._quickly(recipe, view, draft, plan)))
        except ValueError:
            if not recipe.subjects:
                raise
        # Reduced, or cut down to the view, a subject may be too narrow for its blur.
        return (yield from self._exactly(recipe, view, draft))

    def plan(self, recipe: Recipe, roughly: bool = False) -> Generator[Activity, None, Plan | None]:
        """Makes the export's plan, unless it is at hand. Subjects each make their own.

        With ``roughly`` the plan of another blur will do, since measuring takes longer than a
        draft, and a slider hardly changes what is found.
        """
        if recipe.subjects or isinstance(recipe.blur, AutoBlur):
            return None
        # These three are all that a plan leaves open.
        settings = replace(recipe.settings, strength=1.0, ringing=None, draft=False)
        key = replace(recipe.unfinished, settings=settings, checked=None)
        known = self._planned
        if known and (known[0] == key or (roughly and _are_alike(known[0], key))):
            return known[1]
        plan: Plan | None = None
        with closing(self.sheet.restore(key, (slice(0, 1), slice(0, 1)))) as records:
            for record in records:
                if record.step and (plan := record.step.plan):
                    break
                yield Activity("Measuring the noise…")
        self._planned = key, plan
        return plan

    def _exactly(self, recipe: Recipe, view: View, draft: bool) -> Generator[Activity, None, Layer]:
        """With the very call that the export makes, but only for the view."""
        plan = yield from self.plan(recipe)
        rows, columns = (
            slice(span.start * view.scale, min(span.stop * view.scale, side))
            for span, side in zip(view.reduced_region, self.picture.shape, strict=True)
        )
        work = self.sheet.restore(_drafted(recipe, draft), (rows, columns), plan)
        return view.layer(reduced((yield from _followed(work, draft)), view.scale))

    def _quickly(
        self, recipe: Recipe, view: View, draft: bool, plan: Plan | None
    ) -> Generator[Activity, None, Picture]:
        picture, region = self._at(view.scale), view.reduced_region
        quick = self._reduced_recipe(_drafted(for_picture(recipe, self.picture), draft), view)
        if recipe.subjects and not quick.subjects:
            return picture.cropped(region)
        blur, is_plain = quick.blur, plan is not None and plan.noise_model == "gaussian"
        if is_plain and draft and not (isinstance(blur, GridBlur | AutoBlur) or quick.trust):
            # A narrower margin than the engine would take: quicker, and a little off at the edges.
            margin = max(blur.kernel().shape) + 4
            frame = grow(region, (margin, margin), picture.shape)
            picture, region = picture.cropped(frame), within(region, frame)
            quick = replace(quick, ignore=quick.ignore and Mask.of(quick.ignore.pixels()[frame]))
        work = restore_fitted(
            picture, quick, region=region, plan=plan and plan.for_part(view.scale)
        )
        return (yield from _followed(work, draft))

    def _reduced_recipe(self, recipe: Recipe, view: View) -> Recipe:
        """For the picture at the view's scale, with only so much of each subject as is near it."""
        scale, shape, small = view.scale, self.picture.shape, self._at(view.scale).shape
        blur, checked, near = recipe.blur, None, []
        for index, part in enumerate(subjects.parts(recipe)):
            kernels = self.sheet.kernels(part)
            if self.sheet.is_in_volume(part):  # whose kernel may be wider than it is
                kernels = _cut_to(kernels, shape)
            check_blur_fits(kernels[..., 0] if kernels.ndim == 3 else kernels, shape)
            blur = _reduced_blur(kernels, scale, small)
            if is_missed_focus(part.blur):
                blur = with_value(part.blur, "radius", part.blur.values["radius"] / scale)
            checked = (blur, part.trust) if part.trust else checked
            if recipe.subjects:
                own = subjects.mask_of(recipe, index, shape)
                whole = own.pixels_for(shape, "subject")[::scale, ::scale]
                margin = 3 * max(blur.kernel().shape)
                frame, mask = (
                    grow(view.reduced_region, (margin, margin), small),
                    np.zeros_like(whole),
                )
                mask[frame] = whole[frame]
                if mask[view.reduced_region].any():
                    near.append(Subject(Mask.of(mask), blur, part.settings.strength))
        ignore = recipe.ignore and Mask.of(
            reduced_mask(recipe.ignore.pixels_for(shape, "ignore"), scale)
        )
        settings = _reduced_settings(recipe.settings, scale)
        return Recipe(blur, settings, ignore, subjects=tuple(near), checked=checked)

    def _at(self, scale: int) -> Picture:
        if scale == 1:
            return self.picture
        picture, kept = self._reduced
        if kept != scale:
            picture = reduced(self.picture, scale)
            self._reduced = picture, scale
        return picture


def _are_alike(planned: Recipe, other: Recipe) -> bool:
    """Whether the plan of the one is good enough for a draft of the other."""
    is_special = any(r.blur.spec == "none" or is_missed_focus(r.blur) for r in (planned, other))
    return planned.settings == other.settings and not is_special


def _drafted(recipe: Recipe, draft: bool) -> Recipe:
    return replace(recipe, settings=replace(recipe.settings, draft=draft or recipe.settings.draft))


def _followed(
    work: Generator[Progress, None, None], draft: bool
) -> Generator[Activity, None, Picture]:
    with closing(work) as records:
        for record in records:
            yield Activity("Drafting…" if draft else "Refining the view…", record.fraction)
    assert record.result is not None
    return record.result.picture


def _reduced_settings(settings: RestoreSettings, scale: int) -> RestoreSettings:
    """A mean of several pixels has less noise, and more photons to each unit."""
    return replace(
        settings,
        scale=None,
        noise=settings.noise and settings.noise / scale,
        read_noise=settings.read_noise and settings.read_noise / scale,
        gain=settings.gain and settings.gain / scale**2,
    )


def _cut_to(kernel: np.ndarray, shape: tuple[int, int]) -> np.ndarray:
    top, left = (max(kernel.shape[axis] - shape[axis] + 1, 0) // 2 for axis in (0, 1))
    return kernel[top : kernel.shape[0] - top, left : kernel.shape[1] - left]


def _reduced_blur(kernels: np.ndarray, scale: int, shape: tuple[int, int]) -> Blur:
    if kernels.ndim == 3:
        each = binned_kernel(np.moveaxis(kernels, -1, 0), scale, shape)
        return Spread.holding(np.moveaxis(each, 0, -1), "YXC")
    small = binned_kernel(kernels, scale, shape)
    return GridBlur.of_grid(small) if small.ndim == 4 else MeasuredBlur.of(small)


def binned_kernel(kernel: Kernel, scale: int, shape: tuple[int, int]) -> Kernel:
    """The same blur as a reduced picture of this shape shows it. There may be several."""
    if scale == 1:
        return kernel

    def shares(side: int, room: int) -> Kernel:
        reach = min(math.ceil((side / scale - 1) / 2), (room - 1) // 2)
        apart = np.arange(side) - side // 2 - scale * np.arange(-reach, reach + 1)[:, None]
        return np.clip((scale + 1) / 2 - np.abs(apart), 0, 1)

    return shares(kernel.shape[-2], shape[0]) @ kernel @ shares(kernel.shape[-1], shape[1]).T
