"""Auto: finding the blur, and picturing the candidates."""

from collections.abc import Generator
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject, Signal

from deblur_app.files.picture import Picture
from deblur_app.files.recipes import Recipe
from deblur_app.files.specs import AutoBlur, Region
from deblur_app.gui.model.jobs import Activity, Job, silently
from deblur_app.gui.model.layers import Layer
from deblur_app.gui.model.mode_state import ModeState
from deblur_app.gui.restore.previewer import Previewer, View
from deblur_app.pipeline.restoring import estimate_blur, with_estimate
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
        self._strengths = (1.0, 1.0)
        self._illustrator = state.new_lane(reports_failure=False)
        self.lane = state.new_lane(urgent=True)
        self.lane.finished.connect(self._receive)
        self._illustrator.progressed.connect(self._add_candidate)

    def forget(self) -> None:
        self.estimate, self.candidates, self.seconds = None, [], 0.0
        self._illustrator.cancel()

    def unmark(self) -> None:
        self.search = replace(self.search, region=None)
        self._state.changed.emit()

    def start(self, picture: Picture) -> None:
        self.forget()
        self.lane.start(partial(_search, picture, self.search), "Finding the blur…")

    def applied_to(self, recipe: Recipe) -> Recipe:
        """The recipe with what was found. Pressing Auto again does not soften it twice."""
        assert self.estimate is not None
        asked, given = self._strengths
        if recipe.settings.strength != given:
            asked = recipe.settings.strength
        recipe = replace(recipe, settings=replace(recipe.settings, strength=asked))
        recipe = with_estimate(recipe, self.estimate)
        self._strengths = asked, recipe.settings.strength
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
    picture: Picture, search: AutoBlur, job: Job
) -> "Generator[Activity, None, tuple[Estimate | None, float]]":
    with closing(estimate_blur(picture, search)) as steps:
        for step in steps:
            yield Activity(f"Finding the blur: {step.stage.lower()}", step.fraction)
    return step.result, job.seconds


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
