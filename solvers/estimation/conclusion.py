"""Refining the finalists of a search, and checking which of them, if any, is safe to use."""

from dataclasses import dataclass, replace

import numpy as np

from solvers.blur.kinds import MeasuredBlur, NamedBlur
from solvers.estimation.candidates import Candidate, Shape, Trail
from solvers.estimation.check import caution
from solvers.estimation.check.harm import Prospect, prospect
from solvers.estimation.check.reading import ALIKE, Reading, decide, gain_where_crispest, runners_up
from solvers.estimation.check.softness import slight_softness
from solvers.estimation.kernel_measures import likeness, spread
from solvers.estimation.propose.lights import plain_streak
from solvers.estimation.refine.learned import relearned
from solvers.estimation.refine.winner import refined
from solvers.estimation.result import Estimate
from solvers.estimation.scene.pyramid import Scene
from solvers.estimation.score.spectrum import FAINT_ZEROS
from solvers.estimation.search import Search
from solvers.estimation.work import Work
from solvers.restoration.threads import Mapper

_NONE = NamedBlur.of("none")
_CLEAR = (Reading.BLURRED, Reading.EVIDENT)
_MOVED = ("motion", "shake")
_ON_A_PATTERN = 0.33  # the most of the change that is believed
_WORTH_UNDOING = 1.5  # a spread, in pixels
_MILDER = 0.75  # of a Gaussian's width


@dataclass(frozen=True)
class Request:
    shape: tuple[int, ...]
    """Of the whole image."""
    is_told: bool
    """Whether the caller named a family or a light, and so says that there is a blur."""
    is_whole: bool
    """Whether the whole image was looked at."""


@dataclass(frozen=True)
class _Finalist:
    candidate: Candidate
    reading: Reading
    prospect: Prospect

    @property
    def is_plainly_soft(self) -> bool:
        """The check underrates a blur that leaves no fine detail to judge by."""
        return self.reading is Reading.EVIDENT and self.candidate.kind not in _MOVED


def conclude(search: Search, request: Request, mapper: Mapper) -> Work[Estimate]:
    scene = search.scene
    if not search.entries:
        return Estimate(_NONE, _NONE.kernel(), scene.is_flat, 1.0, ())
    reading = yield from _reading(search, request)
    finalists = []
    for candidate, scale, said in (yield from _contenders(search, reading)):
        best = yield from refined(candidate, search.scorers[scale])
        finalists.append((yield from _checked(scene, best, said, mapper)))
    streak = None if request.is_told else (yield from _rival_streak(scene, finalists))
    if streak:
        finalists.append((yield from _checked(scene, streak, Reading.DRAWN, mapper)))
    safe = [finalist for finalist in finalists if request.is_told or _is_safe(finalist)]
    if not safe and reading in (*_CLEAR, Reading.PERHAPS_BLURRED):
        for shape in _milder(search):
            finalists.append((yield from _checked(scene, shape, Reading.PERHAPS_SHARP, mapper)))
        safe = [finalist for finalist in finalists if _is_safe(finalist)]
    if safe:
        winner = max(safe, key=lambda f: f.prospect.gain)
        return _restoring((yield from _corrected(winner, search, mapper)), search, request)
    others = tuple(other.blur() for other in runners_up(search.leading, None))
    if streak:
        others = streak.blur(), *(other for other in others if isinstance(other, NamedBlur))
    is_sharp = reading is Reading.SHARP and not (search.standouts or streak)
    has_sharp_part = reading is Reading.PARTLY_SHARP
    return Estimate(_NONE, _NONE.kernel(), is_sharp, 1.0, others, has_sharp_part=has_sharp_part)


def _reading(search: Search, request: Request) -> Work[Reading]:
    scene, leader = search.scene, search.entries[0]
    crisp_gain = yield from gain_where_crispest(scene, search.scale, leader.candidate.kernel())
    reading = decide(search.entries, crisp_gain, scene.noise(search.scale))
    doubts = reading in (Reading.PARTLY_SHARP, Reading.PERHAPS_SHARP)
    if (request.is_told and doubts) or (search.has_light and reading is Reading.SHARP):
        return Reading.PERHAPS_BLURRED
    if reading in _CLEAR and search.scene_repeats and leader.misfit > FAINT_ZEROS:
        return Reading.PERHAPS_BLURRED  # a pattern has too few frequencies to tell blurs apart
    return reading


def _contenders(search: Search, reading: Reading) -> Work[list[tuple[Candidate, int, Reading]]]:
    """Each with the scale at which it led, and what the scores say of it."""
    leader = search.entries[0].candidate
    contenders: list[tuple[Candidate, int, Reading]] = []
    if reading is Reading.SHARP:
        if soft := (yield from slight_softness(search.scorers[search.scale])):
            contenders.append((soft, search.scale, Reading.PERHAPS_BLURRED))
    elif reading is not Reading.PARTLY_SHARP or leader.kind in _MOVED:
        # Defocus beside a sharp subject is meant. Motion seldom is.
        contenders.append((leader, search.scale, reading))
    # A wide blur that varies a little over the frame holds only at a coarse scale.
    if search.standouts:
        scale, entry = max(search.standouts.items(), key=lambda item: item[1].score)
        wide = entry.candidate
        if wide.kind in _MOVED and spread(wide.kernel()) > 2 * spread(leader.kernel()):
            contenders.append((wide, scale, Reading.PERHAPS_SHARP))
    return contenders


def _corrected(winner: _Finalist, search: Search, mapper: Mapper) -> Work[_Finalist]:
    """Only once it has passed the check: the networks make a wrong kernel look plausible too."""
    trail, reading = winner.candidate, winner.reading
    if not isinstance(trail, Trail) or reading is Reading.DRAWN or _may_be_pattern(search, reading):
        return winner
    trail = yield from relearned(search.scene, trail, mapper)
    better = yield from _checked(search.scene, trail, reading, mapper)
    return better if _is_safe(better) else winner


def _may_be_pattern(search: Search, reading: Reading) -> bool:
    """A free-form kernel can be a part of a repeating scene, which no later step can see."""
    return search.scene_repeats and reading not in _CLEAR


def _checked(
    scene: Scene, candidate: Candidate, reading: Reading, mapper: Mapper
) -> Work[_Finalist]:
    return _Finalist(candidate, reading, (yield from prospect(scene, candidate.kernel(), mapper)))


def _rival_streak(scene: Scene, finalists: list[_Finalist]) -> Work[Trail | None]:
    """One that lights share, unless a clear finalist is a named blur, or says the same."""
    clear = [each.candidate for each in finalists if each.reading in _CLEAR]
    if any(isinstance(candidate, Shape) for candidate in clear):
        return None
    streak = yield from plain_streak(scene)
    if streak and any(likeness(streak.kernel(), other.kernel()) > ALIKE for other in clear):
        return None
    return streak


def _milder(search: Search) -> list[Shape]:
    """Round blurs to fall back on, where the picture is blurred but its leader would do harm."""
    behind = [entry.candidate for entry in search.entries[1:] if entry.score > 0]
    shapes = [s for s in behind if isinstance(s, Shape) and spread(s.kernel()) > _WORTH_UNDOING]
    discs = [shape for shape in shapes if shape.kind in ("disc", "lens")]
    soft = [Shape(s.kind, (_MILDER * s.extent,)) for s in shapes if s.kind == "gaussian"]
    return discs[:1] + soft[:1]


def _is_safe(finalist: _Finalist) -> bool:
    if finalist.is_plainly_soft:
        return True
    is_doubted = finalist.reading in (Reading.PARTLY_SHARP, Reading.PERHAPS_SHARP)
    return finalist.prospect.share > (
        caution.LEAST_DOUBTED_SHARE if is_doubted else caution.LEAST_SHARE
    )


def _restoring(winner: _Finalist, search: Search, request: Request) -> Estimate:
    blur, share = winner.candidate.blur(), winner.prospect.share
    others = tuple(other.blur() for other in runners_up(search.leading, winner.candidate))
    if winner.is_plainly_soft:
        return Estimate(blur, blur.kernel(), True, 1.0, others)
    # Whoever marks a part or a light wants to see that blur undone, and nothing else was checked.
    falls_back = request.is_whole and not search.has_light
    outlook = winner.prospect
    if winner.reading in (Reading.EVIDENT, Reading.DRAWN):  # which the check does not see
        outlook = replace(outlook, shares=outlook.shares**0.5)
    if isinstance(blur, MeasuredBlur) and _may_be_pattern(search, winner.reading):
        outlook = replace(outlook, shares=np.minimum(outlook.shares, _ON_A_PATTERN))
    trust = outlook.trust(search.scene.corner, request.shape) if falls_back else None
    if winner.reading in _CLEAR and share > caution.SURE_SHARE:
        return Estimate(blur, blur.kernel(), True, 1.0, others, trust=trust)
    is_fair = share > caution.FAIR_SHARE and winner.reading is not Reading.DRAWN
    strength = 1.0 if is_fair and winner.reading in _CLEAR else caution.GENTLE_STRENGTH
    ringing = None if is_fair else caution.GENTLE_RINGING
    return Estimate(blur, blur.kernel(), False, strength, (*others, _NONE), ringing, trust)
