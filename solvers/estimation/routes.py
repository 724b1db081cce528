"""Stage 4: chooses between block steps with a kernel, the focus network, and doing nothing."""

from dataclasses import replace

from solvers.blur.kinds import KINDS, NamedBlur
from solvers.estimation.focus_map import FocusMap
from solvers.estimation.result import NO_BLUR, Estimate, left_alone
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
    if question.family or question.point or found.verdict == "sharp":
        return found
    if _is_false_shake(found, search, focus) and not question.has_subject:
        found = _withdrawn(found)
    if _may_be_smooth(focus) and _is_unproven(found, search) and not question.has_subject:
        return _withdrawn(found)
    if _is_streak(found) or focus.shake_odds > THRESHOLDS.shaken:
        return found
    if focus.is_sharp_in_part and not question.has_subject:
        # A soft background behind a sharp subject is meant.
        return replace(found, has_sharp_part=True) if found.route == "none" else found
    if not _suits_the_network(found, search, focus):
        return found
    others = tuple(dict.fromkeys((found.blur, *found.alternatives)))
    is_sure = focus.is_out_of_focus and not search.scene_repeats
    return replace(missed_focus(focus), confident=is_sure, alternatives=others)


def _withdrawn(found: Estimate) -> Estimate:
    """Leaves the picture alone, and offers the blur as an alternative."""
    return left_alone(False, tuple(b for b in (found.blur, *found.alternatives) if b != NO_BLUR))


def _may_be_smooth(focus: FocusMap) -> bool:
    """A picture that is only a few radii across may as well show a smooth subject."""
    return focus.quantile(0.5) > THRESHOLDS.widest_share * min(focus.shape)


def _is_unproven(found: Estimate, search: Search) -> bool:
    return found.verdict == "unsure" and search.entries[0].misfit > THRESHOLDS.no_zeros


def _is_streak(found: Estimate) -> bool:
    return not isinstance(found.blur, NamedBlur) or found.blur.kind == "motion"


def _is_false_shake(found: Estimate, search: Search, focus: FocusMap) -> bool:
    """A free-form kernel also fits a lens's discs, or the scene. The map then sees no motion."""
    if isinstance(found.blur, NamedBlur) or focus.shake_odds > THRESHOLDS.not_shaken:
        return False
    misfit = search.entries[0].misfit
    if misfit < THRESHOLDS.plain_zeros or found.field is not None:
        return False
    if focus.is_sharp_in_part:
        return True
    # The map is easily misled by patterns and text, and a small shake looks much like a disc.
    if search.scene_repeats or search.scene.shows_text or focus.is_slight:
        return False
    return not (found.confident and misfit < THRESHOLDS.telling_zeros)


def _suits_the_network(found: Estimate, search: Search, focus: FocusMap) -> bool:
    """Block steps are far ahead if their kernel is right, and behind the network if it is not."""
    if _may_be_smooth(focus):
        return False
    if found.route == "none":  # The network would take a scene's own slight softness for blur.
        return not focus.is_slight
    if search.scene_repeats or (found.confident and found.field is not None):
        return False
    if isinstance(found.blur, NamedBlur) and found.blur.kind == "gaussian":
        # A Gaussian has no zeros to prove it by, and roughly fits a lens's discs of many sizes too.
        return not focus.is_soft_focus
    shows_zeros = search.entries[0].misfit < THRESHOLDS.telling_zeros
    if found.confident:
        return not shows_zeros and focus.variation > THRESHOLDS.exact_variation
    # At a camera's full size, a kernel that is only fair leaves wide rims.
    return not (shows_zeros and found.ringing is None and focus.is_even and focus.screen_scale == 1)
