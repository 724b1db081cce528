"""Restoring just what is on screen, at the size it has there. Runs on workers; no Qt here."""

import math
from collections.abc import Generator
from contextlib import closing
from dataclasses import dataclass, replace

import numpy as np

from deblur_app.files.masks import Mask
from deblur_app.files.picture import Picture
from deblur_app.files.recipes import Recipe
from deblur_app.files.specs import AutoBlur, Region
from deblur_app.gui.model.jobs import Activity
from deblur_app.gui.model.layers import Layer, render
from deblur_app.gui.model.masks import any_within
from deblur_app.pipeline.reduction import reduced
from deblur_app.pipeline.restoring import check_blur_fits, restore_picture
from solvers.blur.kernels import Kernel
from solvers.blur.kinds import MeasuredBlur
from solvers.restoration.windows import grow, within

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
    def __init__(self, picture: Picture) -> None:
        self.picture = picture
        self._reduced = picture, 1
        self._noise: dict[int, float] = {}

    def restore(self, recipe: Recipe, view: View, draft: bool) -> Generator[Activity, None, Layer]:
        blur, settings = recipe.blur, recipe.settings
        assert not isinstance(blur, AutoBlur)
        kernel = blur.kernel()
        check_blur_fits(kernel, self.picture.shape)
        if min(self.picture.shape) / view.scale < _SMALLEST_REDUCED_SIDE:
            view = View(view.region)
        picture, scale = self._at(view.scale), view.scale
        if scale > 1:
            blur = MeasuredBlur.of(reduced_kernel(kernel, scale, picture.shape))
        if settings.noise is not None:
            noise: float | None = settings.noise / scale
        else:
            # Measuring it takes as long as a draft does, and a slider hardly changes it.
            noise = self._noise.get(scale) if draft else None
        settings = replace(settings, noise=noise, draft=draft or settings.draft)
        ignore = None
        if recipe.ignore:
            ignore = any_within(recipe.ignore.pixels_for(self.picture.shape, "ignore"), scale)
        region = view.reduced_region
        if draft and noise is not None:
            # A narrower margin than the engine would take: quicker, and a little off at the edges.
            margin = max(kernel.shape) // scale + 4
            frame = grow(region, (margin, margin), picture.shape)
            picture, region = picture.cropped(frame), within(region, frame)
            ignore = None if ignore is None else ignore[frame]
        mask = None if ignore is None else Mask.of(ignore)
        quick = replace(recipe, blur=blur, settings=settings, ignore=mask)
        with closing(restore_picture(picture, quick, region=region)) as records:
            for record in records:
                yield Activity("Drafting…" if draft else "Refining the view…", record.fraction)
        assert record.result is not None
        if noise is None and record.result.noise:
            self._noise[scale] = record.result.noise
        return view.layer(record.result.picture)

    def busiest_point(self, region: Region) -> tuple[int, int]:
        """The row and column in the region round which there is most detail to judge by."""
        from scipy.ndimage import gaussian_filter

        stride = max(1, max(span.stop - span.start for span in region) // 160)
        grey = np.atleast_3d(self.picture.pixels[region][::stride, ::stride]).mean(axis=2)
        edges = np.sqrt(np.abs(grey - gaussian_filter(grey, 2)))
        detail = gaussian_filter(edges, min(grey.shape) / 7, mode="constant")
        row, column = np.unravel_index(detail.argmax(), detail.shape)
        return region[0].start + int(row) * stride, region[1].start + int(column) * stride

    def _at(self, scale: int) -> Picture:
        if scale == 1:
            return self.picture
        picture, kept = self._reduced
        if kept != scale:
            picture = reduced(self.picture, scale)
            self._reduced = picture, scale
        return picture


def reduced_kernel(kernel: Kernel, scale: int, shape: tuple[int, int]) -> Kernel:
    """The same blur as a reduced picture of this shape shows it."""

    def shares(side: int, room: int) -> Kernel:
        reach = min(math.ceil((side / scale - 1) / 2), (room - 1) // 2)
        apart = np.arange(side) - side // 2 - scale * np.arange(-reach, reach + 1)[:, None]
        return np.clip((scale + 1) / 2 - np.abs(apart), 0, 1)

    return shares(kernel.shape[0], shape[0]) @ kernel @ shares(kernel.shape[1], shape[1]).T
