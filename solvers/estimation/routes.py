"""Stage 4: chooses between block steps with a kernel, the focus network, and doing nothing."""

from dataclasses import replace

from solvers.blur.kinds import KINDS, NamedBlur
from solvers.estimation.focus_map import FocusMap
from solvers.estimation.result import Estimate
from solvers.estimation.scene.region import Question
from solvers.estimation.search import Search
from solvers.estimation.thresholds import THRESHOLDS


def missed_focus(focus: FocusMap) -> Estimate:
    (limits,) = KINDS["focus"].parameters
    radius = min(max(round(focus.narrower_radius, 1), limits.minimum), limits.maximum)
    blur = NamedBlur.of("focus", radius=radius)
    is_sure = focus.shake_odds < THRESHOLDS.shaken
    return Estimate(blur, blur.kernel(), is_sure, 1.0, (), focus_map=focus.radius)


def chosen_route(found: Estimate, search: Search, focus: FocusMap, question: Question) -> Estimate:
    """Takes the estimate that the search for a kernel came to, and keeps it or overrules it."""
    if question.family or question.point or found.verdict == "sharp" or _is_shaken(search, focus):
        return found
    if focus.is_sharp_in_part and not question.has_subject:
        # A soft background behind a sharp subject is meant.
        return replace(found, has_sharp_part=True) if found.route == "none" else found
    # The network cannot tell the cells of a repeating scene from a blur of their size.
    if search.scene_repeats or _explains_the_picture(found, search, focus):
        return found
    others = dict.fromkeys((found.blur, *found.alternatives))
    return replace(missed_focus(focus), alternatives=tuple(others))


def _is_shaken(search: Search, focus: FocusMap) -> bool:
    leader = search.entries[0]
    is_streak = leader.candidate.kind in ("shake", "motion")
    shows_zeros = leader.misfit < THRESHOLDS.telling_zeros
    return focus.shake_odds > THRESHOLDS.shaken or (is_streak and shows_zeros)


def _explains_the_picture(found: Estimate, search: Search, focus: FocusMap) -> bool:
    """Block steps are far ahead if their kernel is right, and behind the network if it is not."""
    if found.verdict != "sure":
        return False
    shows_zeros = search.entries[0].misfit < THRESHOLDS.plain_zeros
    return found.field is not None or shows_zeros or focus.variation < THRESHOLDS.even_variation
