"""One step of a picture's undo history: its recipe, and what Auto had found by then."""

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from deblur_app.files.masks import Mask
from deblur_app.files.recipes import Recipe
from deblur_app.files.specs import AutoBlur
from deblur_app.gui.model import subjects
from deblur_app.pipeline.restoring import with_estimate
from solvers.blur.kinds import Blur

if TYPE_CHECKING:
    from solvers.estimation.estimate import Estimate

WAITING, MANUAL = "waiting", "manual"
"""A picture's status is one of these, or Auto's verdict."""


@dataclass(frozen=True)
class Answer:
    """The outcome of one search by Auto."""

    part: int
    search: AutoBlur
    estimate: "Estimate"
    seconds: float


@dataclass(frozen=True)
class Finding:
    """What the window keeps of an answer."""

    part: int
    """The subject that Auto looked at, or 0 if there are none."""
    search: AutoBlur
    verdict: str
    blur: Blur
    alternatives: tuple[Blur, ...]
    asked: tuple[float, float | None]
    """The strength and the ringing control before Auto made them gentler."""
    given: tuple[float, float | None]
    """The same two afterwards."""
    blurred_part: Mask | None = None


@dataclass(frozen=True)
class Edit:
    recipe: Recipe = field(default_factory=Recipe)
    findings: tuple[Finding, ...] = ()

    def finding(self, part: int = 0) -> Finding | None:
        return next((finding for finding in self.findings if finding.part == part), None)

    @property
    def status(self) -> str:
        if self.recipe.subjects:
            return MANUAL
        if isinstance(self.recipe.blur, AutoBlur):
            return WAITING
        finding = self.finding()
        return finding.verdict if finding and finding.blur == self.recipe.blur else MANUAL

    def with_recipe(self, recipe: Recipe) -> "Edit":
        """Findings are numbered by subject, so they go when those numbers change their meaning."""
        before, after = len(self.recipe.subjects), len(recipe.subjects)
        if before == after:
            return Edit(recipe, self.findings)
        unmoved = len(subjects.painted_of(self.recipe)) if before < after else 0
        return Edit(recipe, tuple(each for each in self.findings if each.part < unmoved))

    def with_answer(self, answer: Answer) -> "Edit":
        """Applies what Auto found. A second search does not lower the strength a second time."""
        estimate, part = answer.estimate, subjects.parts(self.recipe)[answer.part]
        strength, ringing = part.settings.strength, part.settings.ringing
        if earlier := self.finding(answer.part):
            strength = earlier.asked[0] if strength == earlier.given[0] else strength
            ringing = earlier.asked[1] if ringing == earlier.given[1] else ringing
        settings = replace(part.settings, strength=strength, ringing=ringing, scale=None)
        part = with_estimate(replace(part, settings=settings, kernel_scale=None), estimate)
        finding = Finding(
            answer.part,
            answer.search,
            estimate.verdict,
            estimate.blur,
            estimate.alternatives,
            (strength, ringing),
            (part.settings.strength, part.settings.ringing),
            None if estimate.blurred_part is None else Mask.of(estimate.blurred_part),
        )
        others = [other for other in self.findings if other.part != answer.part]
        findings = sorted([*others, finding], key=lambda each: each.part)
        return Edit(subjects.with_part(self.recipe, answer.part, part), tuple(findings))

    def with_settings_of(self, source: Recipe, blur_too: bool = True) -> "Edit":
        """Takes another picture's settings. Paint belongs to one picture, so it is not copied."""
        own = self.recipe
        recipe = replace(source, ignore=own.ignore, subjects=own.subjects, checked=own.checked)
        if not blur_too:
            # These two settings are made to suit one particular blur.
            settings = replace(
                source.settings, ringing=own.settings.ringing, scale=own.settings.scale
            )
            recipe = replace(
                recipe,
                blur=own.blur,
                settings=settings,
                kernel_scale=own.kernel_scale,
                volume=own.volume,
            )
        elif isinstance(source.blur, AutoBlur):
            recipe = replace(recipe, blur=AutoBlur(source.blur.family))
        return self.with_recipe(recipe)
