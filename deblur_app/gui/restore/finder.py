"""Auto: finding the blur, and picturing the candidates."""

from collections.abc import Generator
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from PySide6.QtCore import QObject, Signal

from deblur_app.files.masks import Mask
from deblur_app.files.recipes import Recipe
from deblur_app.files.specs import AutoBlur, Region
from deblur_app.gui.model import subjects
from deblur_app.gui.model.document import Document
from deblur_app.gui.model.edits import Answer, Finding
from deblur_app.gui.model.jobs import Activity, WorkerJob, silently
from deblur_app.gui.model.layers import Layer
from deblur_app.gui.model.mode_state import ModeState
from deblur_app.gui.model.thumbnails import telling_crop
from deblur_app.gui.restore.previewer import Previewer, View
from deblur_app.gui.restore.sheet import Sheet
from deblur_app.pipeline.lattices import balanced
from deblur_app.pipeline.pages import estimate_page
from deblur_app.pipeline.stars import blur_from_stars, measured_blur
from solvers.blur.kinds import Blur

if TYPE_CHECKING:
    from solvers.estimation.estimate import Estimate

MOST_CANDIDATES = 4
_THUMBNAIL_SIDE = 128
_BLURS_ACROSS = 4  # a thumbnail has room for the ghosts that a wrong blur leaves beside an edge


@dataclass(frozen=True)
class Candidate:
    blur: Blur
    thumbnail: Layer


class Finder(QObject):
    answered = Signal(object)

    def __init__(self, state: ModeState) -> None:
        super().__init__(state)
        self.search = AutoBlur()
        """Where and for what the next search looks."""
        self.candidates: list[Candidate] = []
        """The blur that was found, and the next best."""
        self._state = state
        self._illustrated: Finding | None = None
        self._illustrator = state.new_lane(reports_failure=False)
        self.lane = state.new_lane(urgent=True)
        self.lane.finished.connect(self.answered)
        self._illustrator.progressed.connect(self._add_candidate)

    def unmark(self) -> None:
        self.search = replace(self.search, region=None, point=None)
        self._state.changed.emit()

    def start(
        self, document: Document, recipe: Recipe, part: int, subject: Mask | None, stars: bool
    ) -> None:
        """With ``stars``, the blur is measured from stars or beads, or not at all."""
        task = partial(search, document, replace(recipe, blur=self.search), part, subject, stars)
        self.lane.start(task, "Finding the blur…")

    def illustrate(self, previewer: Previewer | None, recipe: Recipe, of: Finding | None) -> None:
        """Sees to it that the candidates are those of this finding."""
        if of is self._illustrated:
            return
        self._illustrated, self.candidates = of, []
        self._illustrator.cancel()
        if of and previewer:
            blurs = (of.blur, *of.alternatives)[:MOST_CANDIDATES]
            task = partial(_illustrate, previewer, recipe, blurs, of.search.region)
            self._illustrator.start(task, "Picturing the other candidates…")

    def _add_candidate(self, candidate: Candidate) -> None:
        self.candidates = [*self.candidates, candidate]
        self._state.changed.emit()


def search(
    document: Document, recipe: Recipe, part: int, subject: Mask | None, stars: bool, job: WorkerJob
) -> Generator[Activity, None, Answer]:
    picture, auto = document.picture, subjects.search_of(recipe)
    recipe = replace(recipe, blur=auto)
    mask = subject.pixels_for(picture.shape, "subject") if subject else None
    estimate: Estimate | None = None
    if mask is None and (stars or recipe.volume):
        estimate = yield from _measure(document, recipe, auto)
    elif mask is None:
        estimate = blur_from_stars(balanced(picture), recipe)
    if estimate is None:
        with closing(estimate_page(picture, recipe, mask)) as steps:
            for step in steps:
                yield Activity(f"Finding the blur: {step.stage.lower()}", step.fraction)
        estimate = step.result
    assert estimate is not None
    return Answer(part, auto, estimate, job.seconds)


def _measure(
    document: Document, recipe: Recipe, search: AutoBlur
) -> "Generator[Activity, None, Estimate]":
    from solvers.estimation.estimate import Estimate

    is_deep = document.geometry.depth > 1 if recipe.volume is None else recipe.volume
    values = document.picture.pixels
    if is_deep and (volumes := Sheet.of(document).volumes(replace(recipe, volume=True))):
        planes = []
        for page in volumes.volume_of(document.index).pages:
            yield Activity("Finding the blur: reading the volume")
            planes.append(document.pages[page].pixels)
        if len({plane.shape for plane in planes}) > 1:
            raise ValueError("the pages differ in size, so they are not one volume")
        values = np.stack(planes)
    blur = measured_blur(values, search, is_deep)
    return Estimate(blur, blur.kernel(), True, 1.0, ())


def _illustrate(
    previewer: Previewer,
    recipe: Recipe,
    blurs: tuple[Blur, ...],
    region: Region | None,
    job: WorkerJob,
) -> Generator[Candidate | None, None, None]:
    picture, (height, width) = previewer.picture, previewer.picture.shape
    reach = max(max(previewer.sheet.kernels(Recipe(blur)).shape[-2:]) for blur in blurs)
    side = max(_THUMBNAIL_SIDE, _BLURS_ACROSS * reach)
    crop = telling_crop(picture, region or (slice(0, height), slice(0, width)), side)
    view = View(crop, max(1, min(side, height, width) // _THUMBNAIL_SIDE))
    for blur in blurs:
        thumbnail = yield from silently(previewer.restore(replace(recipe, blur=blur), view, False))
        yield Candidate(blur, thumbnail)
