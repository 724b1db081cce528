"""Stage 3: refines the finalists of a search, and checks which of them, if any, is safe to use."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from solvers.blur.kinds import MeasuredBlur, NamedBlur
from solvers.estimation.candidates import Candidate, FreeFormKernel, ParametricKernel
from solvers.estimation.check.harm import PredictedGain, predict_gain
from solvers.estimation.check.reading import BlurEvidence, decide, gain_where_crispest, runners_up
from solvers.estimation.check.ringing import ringing_for
from solvers.estimation.check.softness import slight_softness
from solvers.estimation.kernel_measures import likeness, spread
from solvers.estimation.propose.lights import lights_confirm, plain_streak
from solvers.estimation.refine.learned import relearned
from solvers.estimation.refine.winner import refined
from solvers.estimation.result import NO_BLUR, Estimate, left_alone
from solvers.estimation.scene.pyramid import Scene
from solvers.estimation.scene.region import Question
from solvers.estimation.search import Search
from solvers.estimation.thresholds import THRESHOLDS

_CLEAR = (BlurEvidence.BLURRED, BlurEvidence.EVIDENT)
_MOVED = ("motion", "shake")


@dataclass(frozen=True)
class Conclusion:
    estimate: Estimate
    winner: "_Finalist | None" = None

    @property
    def gain(self) -> float:
        """The fall in the mean squared error that the check predicts."""
        return self.winner.prediction.gain if self.winner else 0.0


@dataclass(frozen=True)
class _Finalist:
    scene: Scene
    candidate: Candidate
    reading: BlurEvidence

    @cached_property
    def prediction(self) -> PredictedGain:
        return predict_gain(self.scene, self.candidate.kernel())

    @property
    def is_plainly_soft(self) -> bool:
        """The check underrates a blur that leaves no fine detail to judge by."""
        return self.reading is BlurEvidence.EVIDENT and self.candidate.kind not in _MOVED


def conclude(search: Search, question: Question) -> Conclusion:
    scene = search.scene
    if not search.entries:
        return Conclusion(left_alone(scene.is_flat))
    reading = _reading(search, question)
    finalists = []
    for candidate, scale, said in _contenders(search, reading):
        best = refined(candidate, search.scorers[scale])
        finalists.append(_with_lights(search, _Finalist(scene, best, said)))
    streak = None if question.is_told else _rival_streak(scene, finalists)
    if streak:
        finalists.append(_Finalist(scene, streak, BlurEvidence.DRAWN))
    safe = [finalist for finalist in finalists if question.is_told or _is_safe(finalist)]
    if safe:
        winner = max(safe, key=lambda f: f.prediction.gain) if len(safe) > 1 else safe[0]
        winner = _corrected(winner, search)
        return Conclusion(_restoring(winner, search, question), winner)
    others = tuple(other.blur() for other in runners_up(search.leading, None))
    if streak:
        others = streak.blur(), *(other for other in others if isinstance(other, NamedBlur))
    is_sharp = reading is BlurEvidence.SHARP and not (search.standouts or streak)
    has_sharp_part = reading is BlurEvidence.PARTLY_SHARP
    return Conclusion(replace(left_alone(is_sharp, others), has_sharp_part=has_sharp_part))


def _reading(search: Search, question: Question) -> BlurEvidence:
    scene, leader = search.scene, search.entries[0]
    crisp_gain = gain_where_crispest(scene, search.scale, leader.candidate.kernel())
    reading = decide(search.entries, crisp_gain, scene.noise(search.scale))
    doubts = reading in (BlurEvidence.PARTLY_SHARP, BlurEvidence.PERHAPS_SHARP)
    if (question.is_told and doubts) or (search.has_light and reading is BlurEvidence.SHARP):
        return BlurEvidence.PERHAPS_BLURRED
    if reading in _CLEAR and search.scene_repeats and leader.misfit > THRESHOLDS.faint_zeros:
        return BlurEvidence.PERHAPS_BLURRED  # a pattern has too few frequencies to tell blurs apart
    return reading


def _contenders(search: Search, reading: BlurEvidence) -> list[tuple[Candidate, int, BlurEvidence]]:
    """Lists the kernels worth checking, each with the scale at which it led and its evidence."""
    leader = search.entries[0].candidate
    contenders: list[tuple[Candidate, int, BlurEvidence]] = []
    if reading is BlurEvidence.SHARP:
        if soft := slight_softness(search.scorers[search.scale]):
            contenders.append((soft, search.scale, BlurEvidence.PERHAPS_BLURRED))
    elif reading is not BlurEvidence.PARTLY_SHARP or leader.kind in _MOVED:
        # Defocus beside a sharp subject is meant. Motion seldom is.
        contenders.append((leader, search.scale, reading))
    # A wide blur that varies a little over the frame holds only at a coarse scale.
    if search.standouts:
        scale, entry = max(search.standouts.items(), key=lambda item: item[1].score)
        wide = entry.candidate
        if wide.kind in _MOVED and spread(wide.kernel()) > 2 * spread(leader.kernel()):
            contenders.append((wide, scale, BlurEvidence.PERHAPS_SHARP))
    return contenders


def _corrected(winner: _Finalist, search: Search) -> _Finalist:
    """Corrects a kernel only after the check, since the networks make a wrong one plausible."""
    shake, reading = winner.candidate, winner.reading
    if (
        not isinstance(shake, FreeFormKernel)
        or reading is BlurEvidence.DRAWN
        or _may_be_pattern(search, reading)
    ):
        return winner
    shake = relearned(search.scene, shake)
    better = _Finalist(search.scene, shake, reading)
    return better if _is_safe(better) else winner


def _may_be_pattern(search: Search, reading: BlurEvidence) -> bool:
    """A free-form kernel can be a part of a repeating scene, which no later step can see."""
    return search.scene_repeats and reading not in _CLEAR


def _with_lights(search: Search, finalist: _Finalist) -> _Finalist:
    """Asks the lights about a shake that the check has doubts of."""
    shake = finalist.candidate
    # Glints along an edge look like streaks too, but they leave no zeros in the spectrum.
    if not isinstance(shake, FreeFormKernel) or search.entries[0].misfit > THRESHOLDS.faint_zeros:
        return finalist
    if finalist.prediction.share < THRESHOLDS.fair_share and lights_confirm(search.scene, shake):
        return replace(finalist, reading=BlurEvidence.CONFIRMED)
    return finalist


def _rival_streak(scene: Scene, finalists: list[_Finalist]) -> FreeFormKernel | None:
    """Finds a streak that lights share, unless a clear finalist is named or says the same."""
    if any(each.reading is BlurEvidence.CONFIRMED for each in finalists):
        return None
    clear = [each.candidate for each in finalists if each.reading in _CLEAR]
    if any(isinstance(candidate, ParametricKernel) for candidate in clear):
        return None
    streak = plain_streak(scene)
    if streak and any(
        likeness(streak.kernel(), other.kernel()) > THRESHOLDS.alike for other in clear
    ):
        return None
    return streak


def _is_safe(finalist: _Finalist) -> bool:
    if finalist.is_plainly_soft or finalist.reading is BlurEvidence.CONFIRMED:
        return True
    is_doubted = finalist.reading in (BlurEvidence.PARTLY_SHARP, BlurEvidence.PERHAPS_SHARP)
    return finalist.prediction.share > (
        THRESHOLDS.least_doubted_share if is_doubted else THRESHOLDS.least_share
    )


def _restoring(winner: _Finalist, search: Search, question: Question) -> Estimate:
    blur = winner.candidate.blur()
    others = tuple(other.blur() for other in runners_up(search.leading, winner.candidate))
    if winner.is_plainly_soft:
        return Estimate(blur, blur.kernel(), True, 1.0, others)
    # Whoever marks a part or a light wants to see that blur undone, and nothing else was checked.
    is_shown_by_lights = search.has_light or winner.reading is BlurEvidence.CONFIRMED
    falls_back = question.is_whole and not is_shown_by_lights
    outlook, share = winner.prediction, winner.prediction.share
    if winner.reading in (BlurEvidence.EVIDENT, BlurEvidence.DRAWN):  # which the check does not see
        outlook = replace(outlook, shares=outlook.shares**0.5)
    if isinstance(blur, MeasuredBlur) and _may_be_pattern(search, winner.reading):
        outlook = replace(outlook, shares=np.minimum(outlook.shares, THRESHOLDS.share_on_a_pattern))
    trust = outlook.trust(search.scene.corner, question.shape) if falls_back else None
    is_sure = winner.reading in _CLEAR and share > THRESHOLDS.sure_share
    is_fair = is_sure or (share > THRESHOLDS.fair_share and winner.reading != BlurEvidence.DRAWN)
    strength = 1.0 if is_fair and winner.reading in _CLEAR else THRESHOLDS.gentle_strength
    ringing = None if is_fair else THRESHOLDS.gentle_ringing
    # A straight streak that is sure is exact, and only JPEG's errors would be measured.
    if is_fair and winner.candidate.kind in (("shake",) if is_sure else _MOVED):
        ringing = ringing_for(search.scene.with_lights(1), blur.kernel())
    others += () if is_sure else (NO_BLUR,)
    return Estimate(blur, blur.kernel(), is_sure, strength, others, ringing, trust)
