"""Runs in words: each is named by what sets it apart, and what they share is said once."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from deblur_app.pipeline.classroom.problem import Damage
from deblur_app.pipeline.classroom.race import Point, TrialRun
from deblur_app.pipeline.classroom.textbook import TEXTBOOK_METHODS
from deblur_app.pipeline.classroom.trials import (
    METHODS_WITH_ETA,
    ONE_STEP_METHODS,
    Trial,
    method_name,
)
from solvers.kaczmarz.settings import BLOCK_METHODS

_FORMS = {"plain": "plain", "damped": "regularised", "prior": "keeping edges"}
_WEIGHTS = {
    "equal": "every pixel used",
    "told": "bad row at weight 0",
    "found": "bad pixels found",
}


class _Facet(NamedTuple):
    value: object
    words: str
    goes_unsaid: bool = False
    """It is worth saying only beside a run that differs."""


def names(runs: Sequence[TrialRun]) -> list[str]:
    facets = [_facets(run) for run in runs]
    differing = _differing(facets)

    def named(keys: set[str]) -> list[str]:
        return [
            ", ".join([_title(run.trial), *(own[k].words for k in own if k in keys)])
            for run, own in zip(runs, facets, strict=True)
        ]

    found = named(differing - {"limit"})  # the plot shows that
    if len(set(found)) < len(found):
        found = named(differing)
    seen = Counter[str]()
    for index, name in enumerate(found):
        seen[name] += 1
        found[index] += f" ({seen[name]})" if seen[name] > 1 else ""
    return found


def shared_settings(runs: Sequence[TrialRun]) -> str:
    """With the names, this says all that is needed to make the runs again."""
    facets, words = [_facets(run) for run in runs], dict[str, str]()
    differing = _differing(facets)
    for run, own in zip(runs, facets, strict=True):
        for key, facet in own.items():
            if key not in differing and not facet.goes_unsaid:
                of = f" for {method_name(run.trial.method)}" if key == "eta" else ""
                words[key + of] = facet.words + of
    return ", ".join(words.values())


def all_settings(run: TrialRun) -> str:
    words = (facet.words for facet in _facets(run).values() if not facet.goes_unsaid)
    return ", ".join([_title(run.trial), *words])


def score_words(trial: Trial, point: Point) -> str:
    at = "" if trial.method in ONE_STEP_METHODS else f" at step {point.iteration}"
    return f"{point.score.psnr:.1f} dB{at}"


def damage_settings(damage: Damage) -> str:
    return ", ".join(f.words for f in _damage_facets(damage).values() if not f.goes_unsaid)


def damage_names(damages: Sequence[Damage]) -> list[str]:
    """What sets each apart from the others; nothing if there is just one."""
    facets = [_damage_facets(damage) for damage in damages]
    differing = _differing(facets)
    return [", ".join(own[key].words for key in own if key in differing) for own in facets]


def _title(trial: Trial) -> str:
    return method_name(trial.method) + (f": {trial.answer.name}" if trial.answer else "")


def _differing(facets: Sequence[dict[str, _Facet]]) -> set[str]:
    keys = {key for own in facets for key in own}
    return {key for key in keys if len({own[key].value for own in facets if key in own}) > 1}


def _facets(run: TrialRun) -> dict[str, _Facet]:
    return _damage_facets(run.damage) | _trial_facets(run.trial)


def _damage_facets(damage: Damage) -> dict[str, _Facet]:
    down, across, sigma = (damage.blur.values[name] for name in ("ry", "rx", "sigma"))
    reach = f"r = {down:g}" if down == across else f"r = {down:g} down, {across:g} across"
    facets = {
        "pixels": _switch(damage.two_pixels, "two pixels", "whole picture"),
        "r": _Facet((down, across), reach),
        "sigma": _Facet(sigma, f"σ = {sigma:g}"),
        "noise": _Facet(
            damage.noise, f"noise {100 * damage.noise:g} %" if damage.noise else "no noise"
        ),
        "rounded": _switch(damage.rounded, "8 bits", "not rounded"),
        "bad row": _switch(damage.bad_row, "one bad row", "no bad row"),
    }
    if damage.two_pixels:
        del facets["r"], facets["bad row"]
    return facets


def _trial_facets(trial: Trial) -> dict[str, _Facet]:
    facets: dict[str, _Facet] = {}
    if trial.answer:
        return facets
    if trial.method in BLOCK_METHODS:
        size = trial.block_size
        sides = "×".join(map(str, dict.fromkeys(size))) if size else "n/2"
        facets["form"] = _Facet(trial.form, _FORMS[trial.form])
        own = not size and trial.form == "prior"
        facets["tau"] = _Facet(size, "τ to suit the blur" if own else f"τ = {sides}", own)
    if trial.method in METHODS_WITH_ETA or trial.eta:
        facets["eta"] = _Facet(trial.eta, f"η = {trial.relaxation:g}")
    sigma = trial.assumed_sigma
    facets["told"] = _switch(sigma, f"told σ = {sigma or 0:g}", "told the true σ")
    facets["weights"] = _Facet(trial.weights, _WEIGHTS[trial.weights], trial.weights == "equal")
    if trial.method not in TEXTBOOK_METHODS:
        facets["seed"] = _Facet(trial.seed, f"seed {trial.seed}")
    if trial.form != "prior" and trial.method not in ONE_STEP_METHODS:
        facets["limit"] = _Facet((trial.limit, trial.unit), f"{trial.limit:.10g} {trial.unit}")
    return facets


def _switch(value: object, on: str, off: str) -> _Facet:
    return _Facet(value, on if value else off, not value)
