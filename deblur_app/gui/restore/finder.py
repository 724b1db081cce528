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
from deblur_app.gui.model.document import Document
from deblur_app.gui.model.jobs import Activity, Job, silently
from deblur_app.gui.model.layers import Layer
from deblur_app.gui.model.mode_state import ModeState
from deblur_app.gui.restore.previewer import Previewer, View
from deblur_app.gui.restore.sheet import Sheet
from deblur_app.pipeline.restoring import estimate_blur, ignored, with_estimate
from deblur_app.pipeline.stars import blur_from_stars, measured_blur
from solvers.blur.kinds import Blur

if TYPE_CHECKING:
    from solvers.estimation.estimate import Estimate

MOST_CANDIDATES = 4
_THUMBNAIL_SIDE = 128


@dataclass(frozen=True)
class Candidate:
    blur: Blur
    thumbnail: Layer


class Finder(QObject):
    found = Signal()

    def __init__(self, state: ModeState) -> None:
        super().__init__(state)
        self.search = AutoBlur()
        self.estimate: Estimate | None = None
        self.seconds = 0.0
        self.candidates: list[Candidate] = []
        """The blur that was found, and the next best."""
        self._state = state
        self.part = 0
        """The subject that was looked at, if there are any."""
        self._strengths: dict[int, tuple[float, float]] = {}
        self._ringing: float | None = None
        self._illustrator = state.new_lane(reports_failure=False)
        self.lane = state.new_lane(urgent=True)
        self.lane.finished.connect(self._receive)
        self._illustrator.progressed.connect(self._add_candidate)

    def forget(self) -> None:
        self.estimate, self.candidates, self.seconds = None, [], 0.0
        self._illustrator.cancel()

    def unmark(self) -> None:
        self.search = replace(self.search, region=None, point=None)
        self._state.changed.emit()

    def start(
        self, document: Document, recipe: Recipe, part: int, subject: Mask | None, stars: bool
    ) -> None:
        """With ``stars``, the blur is measured from stars or beads, or not at all."""
        self.forget()
        self.part = part
        recipe = replace(recipe, blur=self.search)
        self.lane.start(partial(_search, document, recipe, subject, stars), "Finding the blur…")

    def applied_to(self, recipe: Recipe) -> Recipe:
        """The recipe with what was found. Pressing Auto again does not soften it twice."""
        assert self.estimate is not None
        settings = recipe.settings
        asked, given = self._strengths.get(self.part, (1.0, 1.0))
        if settings.strength != given:
            asked = settings.strength
        ringing = None if settings.ringing == self._ringing else settings.ringing
        settings = replace(settings, strength=asked, ringing=ringing)
        recipe = with_estimate(replace(recipe, settings=settings, kernel_scale=None), self.estimate)
        self._strengths[self.part] = asked, recipe.settings.strength
        self._ringing = recipe.settings.ringing if ringing is None else None
        return recipe

    def illustrate(self, previewer: Previewer, recipe: Recipe) -> None:
        assert self.estimate is not None
        blurs = (self.estimate.blur, *self.estimate.alternatives)[:MOST_CANDIDATES]
        if len(blurs) > 1:
            task = partial(_illustrate, previewer, recipe, blurs, self.search.region)
            self._illustrator.start(task, "Picturing the other candidates…")

    def _receive(self, outcome: "tuple[Estimate, float]") -> None:
        self.estimate, self.seconds = outcome
        self.found.emit()

    def _add_candidate(self, candidate: Candidate) -> None:
        self.candidates = [*self.candidates, candidate]
        self._state.changed.emit()


def _search(
    document: Document, recipe: Recipe, subject: Mask | None, stars: bool, job: Job
) -> "Generator[Activity, None, tuple[Estimate, float]]":
    picture, search = document.picture, recipe.blur
    assert isinstance(search, AutoBlur)
    mask = subject.pixels_for(picture.shape, "subject") if subject else None
    if mask is None and (stars or recipe.volume):
        return (yield from _measure(document, recipe, search)), job.seconds
    if mask is None and (estimate := blur_from_stars(picture, recipe)):
        return estimate, job.seconds
    with closing(estimate_blur(picture, search, ignored(picture, recipe), mask)) as steps:
        for step in steps:
            yield Activity(f"Finding the blur: {step.stage.lower()}", step.fraction)
    assert step.result is not None
    return step.result, job.seconds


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
    previewer: Previewer, recipe: Recipe, blurs: tuple[Blur, ...], region: Region | None, job: Job
) -> Generator[Candidate | None, None, None]:
    shape = previewer.picture.shape
    centre = previewer.busiest_point(region or (slice(0, shape[0]), slice(0, shape[1])))
    side = min(max(_THUMBNAIL_SIDE, 4 * max(blurs[0].kernel().shape)), 4 * _THUMBNAIL_SIDE, *shape)
    top, left = (min(max(c - side // 2, 0), n - side) for c, n in zip(centre, shape, strict=True))
    view = View((slice(top, top + side), slice(left, left + side)))
    for blur in blurs:
        thumbnail = yield from silently(previewer.restore(replace(recipe, blur=blur), view, True))
        yield Candidate(blur, thumbnail)
