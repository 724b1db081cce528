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
    if (
        question.family
        or question.point
        or found.verdict == "sharp"
        or _is_shaken(found, focus, question)
    ):
        return found
    if focus.is_sharp_in_part and not question.has_subject:
        # A soft background behind a sharp subject is meant.
        return replace(found, has_sharp_part=True) if found.route == "none" else found
    # No kernel is ever sure in a repeating scene, and its cells can mislead the network too.
    if search.scene_repeats and found.route != "none":
        return found
    if _explains_the_picture(found, focus):
        return found
    others = tuple(dict.fromkeys((found.blur, *found.alternatives)))
    is_sure = focus.is_out_of_focus and not search.scene_repeats
    return replace(missed_focus(focus), confident=is_sure, alternatives=others)


def _is_shaken(found: Estimate, focus: FocusMap, question: Question) -> bool:
    is_streak = not isinstance(found.blur, NamedBlur) or found.blur.kind == "motion"
    if focus.is_out_of_focus:
        # A free-form kernel fits a lens's disc too, but is seldom sure. A subject is often too
        # small for the map to tell.
        return is_streak and (found.verdict == "sure" or question.has_subject)
    return is_streak or focus.shake_odds > THRESHOLDS.shaken


def _explains_the_picture(found: Estimate, focus: FocusMap) -> bool:
    """Block steps are far ahead if their kernel is right, and behind the network if it is not."""
    if isinstance(found.blur, NamedBlur) and found.blur.kind == "gaussian":
        # A Gaussian has no zeros to prove it by, and roughly fits a lens's discs of many sizes too.
        is_slight = focus.quantile(0.5) < THRESHOLDS.slight_radius
        return is_slight or focus.gaussian_odds > THRESHOLDS.soft_focus
    return found.verdict == "sure"
