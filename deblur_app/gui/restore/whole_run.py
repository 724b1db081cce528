"""The worker's side of restoring the whole picture, exactly as the command line does."""

import math
from collections.abc import Generator
from contextlib import closing
from dataclasses import dataclass
from typing import TYPE_CHECKING, cast

import numpy as np

from deblur_app.files.picture import Picture
from deblur_app.files.reading import ImageFile
from deblur_app.files.recipes import Recipe
from deblur_app.files.specs import Region
from deblur_app.gui.model import subjects
from deblur_app.gui.model.document import Document
from deblur_app.gui.model.jobs import Activity, WorkerJob, silently
from deblur_app.gui.model.layers import Layer, render
from deblur_app.gui.model.masks import mask_layer
from deblur_app.gui.restore.live_preview import Patch, Quality
from deblur_app.gui.restore.previewer import Previewer, View
from deblur_app.gui.restore.sheet import Sheet, naming_controls
from deblur_app.pipeline.restoring import Restored
from deblur_app.pipeline.scoring import pages_psnr
from deblur_app.pipeline.volumes import restore_volume
from solvers.blur.kinds import is_missed_focus

if TYPE_CHECKING:
    from solvers.restoration.records import RestoreStep

_DOING = "Restoring the whole picture…"
_FOUND_COLOUR = "#2fb7ff"
_SCORED_PIXELS = 40_000  # a sample that gives the PSNR of a step to about 0.1 dB


@dataclass(frozen=True)
class Frame(Activity):
    iteration: int = 0
    residual: float = 0.0
    noise: float = 0.0
    psnr: float | None = None
    blocks: tuple[Region, ...] = ()
    patch: Patch | None = None


@dataclass(frozen=True)
class Result:
    restored: Restored
    patch: Patch
    seconds: float
    psnr: float | None
    share_left_out: float
    found: Layer | None
    """What was left out that the user had not painted."""
    prior: str | None
    """The one that was used."""

    @property
    def is_unchanged(self) -> bool:
        return all(part.blur.spec == "none" for part in subjects.parts(self.restored.recipe))

    @property
    def route(self) -> str:
        """What did the work, in words."""
        blurs = [part.blur for part in subjects.parts(self.restored.recipe)]
        routes = (
            "the focus network" if is_missed_focus(blur) else "block Kaczmarz steps"
            for blur in blurs
            if blur.spec != "none"
        )
        return " and ".join(dict.fromkeys(routes))


@dataclass
class WholeRun:
    document: Document
    recipe: Recipe
    reference: Picture | None
    view: View
    """What is on screen. The window changes it in mid-run."""
    watched: bool
    """Whether the steps are shown. A run that follows a preview leaves the preview up."""
    previewer: Previewer | None = None
    """It may have the plan already."""

    @property
    def picture(self) -> Picture:
        return self.document.picture

    @property
    def pages(self) -> tuple[int, ...]:
        """Those that it restores."""
        sheet = Sheet.of(self.document)
        volumes = sheet.volumes(self.recipe) if sheet.is_in_volume(self.recipe) else None
        return volumes.volume_of(sheet.index).pages if volumes else (sheet.index,)

    def __call__(self, job: WorkerJob) -> Generator[Activity | None, None, dict[int, Result]]:
        """The result of each of its ``pages``."""
        document, planes = self.document, dict[int, Restored]()
        with naming_controls():
            if (volumes := Sheet.of(document).volumes(self.recipe)) is None:
                return {document.index: (yield from self._restore_page(job))}
            source, volume = cast(ImageFile, document.pages), volumes.volume_of(document.index)
            with closing(restore_volume(source, volumes, volume, self.recipe, planes)) as records:
                for record in records:
                    yield Activity(f"{record.stage} the volume…", record.fraction)
        return {
            page: self._result(plane, "photons", job, page == document.index)
            for page, plane in planes.items()
        }

    def _restore_page(self, job: WorkerJob) -> Generator[Activity | None, None, Result]:
        plan = (yield from silently(self.previewer.plan(self.recipe))) if self.previewer else None
        work = Sheet.of(self.document).restore(self.recipe, plan=plan)
        with closing(work) as records:
            for record in records:
                # Of the records before the first block step, one is enough to step through.
                if (step := record.step) and not step.done and (step.iteration or step.plan):
                    shown = (self.watched or job.paused) and job.frame_due()
                    yield Frame(
                        f"Step {step.iteration}" if self.watched else _DOING,
                        record.fraction,
                        step.iteration,
                        step.residual,
                        step.noise,
                        self._sampled_psnr(step),
                        step.blocks,
                        self._patch(step) if shown else None,
                    )
                else:
                    yield None if job.paused else Activity(_DOING, record.fraction)
        assert record.result is not None
        end = record.step.result if record.step else None
        return self._result(record.result, end.prior if end else None, job, True)

    def _result(
        self, restored: Restored, prior: str | None, job: WorkerJob, is_scored: bool
    ) -> Result:
        picture, (height, width) = restored.picture, self.picture.shape
        whole = View((slice(0, height), slice(0, width)))
        patch = Patch(render(picture), self.recipe, whole, Quality.FULL)
        psnr = clipped_psnr(self.reference, picture) if self.reference and is_scored else None
        return Result(restored, patch, job.seconds, psnr, *self._left_out(restored), prior)

    def _left_out(self, restored: Restored) -> tuple[float, Layer | None]:
        mask, own = restored.left_out, self.recipe.ignore
        if mask is None:
            return 0.0, None
        found = mask & ~own.pixels() if own else mask
        return np.count_nonzero(mask) / mask.size, mask_layer(found, _FOUND_COLOUR)

    def _patch(self, step: "RestoreStep") -> Patch:
        view = self.view
        pixels = step.x if view.scale == 1 else step.preview(view.scale)
        part = _thinned(self.picture, view.scale).with_pixels(pixels).cropped(view.reduced_region)
        layer = view.layer(part.with_pixels(part.pixels.copy()))
        return Patch(layer, self.recipe, view, Quality.PARTIAL)

    def _sampled_psnr(self, step: "RestoreStep") -> float | None:
        if self.reference is None:
            return None
        stride = math.ceil(math.sqrt(math.prod(self.picture.shape) / _SCORED_PIXELS))
        sample = self.picture.with_pixels(step.preview(stride))
        return clipped_psnr(_thinned(self.reference, stride), sample)


def clipped_psnr(reference: Picture, picture: Picture) -> float:
    """Of the values that a file of the picture's depth can hold."""
    if np.dtype(picture.depth).kind == "u":
        picture = picture.with_pixels(picture.pixels.clip(0, 1))
    return pages_psnr([reference], [picture])


def _thinned(picture: Picture, stride: int) -> Picture:
    return picture.cropped((slice(None, None, stride), slice(None, None, stride)))
