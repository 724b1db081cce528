"""Proposing and scoring, in rounds from coarse to fine. The leaders of each round go on."""

import math
from collections.abc import Sequence
from functools import partial

from solvers.estimation.candidates import Candidate, Shape, Trail
from solvers.estimation.kernel_measures import spread
from solvers.estimation.propose import point
from solvers.estimation.propose.table import PROPOSERS, SOFT_FOCUS, Proposer
from solvers.estimation.refine.steps import sharpen
from solvers.estimation.refine.taps import adjusted
from solvers.estimation.scene.pyramid import Scene
from solvers.estimation.scene.repetition import Repetition
from solvers.estimation.score.ranking import Entry, ranked
from solvers.estimation.score.scorer import Scorer
from solvers.estimation.score.spectrum import PLAIN_ZEROS
from solvers.estimation.work import Work, together
from solvers.restoration.threads import Mapper

# Scores, in nats a pixel.
_CLEAR_GAIN = 0.25
_CONTENDING = 0.15
_AHEAD = 0.1
_COARSER_WEIGHT = 0.4
# Sizes, in pixels of a round's scale, from which finer rounds have nothing to add.
_RESOLVED_SPREAD = 2.7  # of a named blur
_RESOLVED_EXTENT = 30  # of a trail: more than one grown from edges can have when it is new
_LIKE_THE_LIGHT = 1.35  # a ratio of spreads


class Search:
    """``light`` is one that the caller chose: only blurs of its size are then considered."""

    def __init__(
        self, scene: Scene, family: str | None, light: Trail | None, mapper: Mapper
    ) -> None:
        self.scene, self._light, self._mapper = scene, light, mapper
        self._proposers = [p for p in PROPOSERS if family in (None, p.family)]
        if light:
            self._proposers = [p for p in self._proposers if not p.is_slow]
            if family in (None, "shake"):
                self._proposers.insert(0, Proposer("shake", partial(point.propose, light)))
        self.scorers: dict[int, Scorer] = {}
        self._proposed: dict[tuple[Proposer, int], list[Entry]] = {}
        self._repetition = Repetition(scene)
        self.entries: list[Entry] = []
        """Of the latest round, best first."""
        self.scale = 1
        """Of the latest round."""
        self.standouts: dict[int, Entry] = {}
        """By scale: a leader that was well ahead of soft focus there."""

    @property
    def scene_repeats(self) -> bool:
        return self._repetition.widest < math.inf

    @property
    def has_light(self) -> bool:
        return self._light is not None

    @property
    def leading(self) -> list[Entry]:
        """The last round's entries, and then what stood out before."""
        return [*self.entries, *self.standouts.values()]

    def run(self) -> Work[None]:
        quick = [proposer for proposer in self._proposers if not proposer.is_slow]
        if quick:
            yield from self._rounds(quick)
        if quick != self._proposers and not (yield from self._is_plain()):
            yield from self._rounds(self._proposers)

    def _is_plain(self) -> Work[bool]:
        """Whether the leader's zeros show, and freeing its taps gains less than that costs."""
        if not self.entries:
            return False
        leader = self.entries[0]
        if leader.misfit > PLAIN_ZEROS or leader.score < _CLEAR_GAIN:
            return False
        if leader.candidate.kind == "gaussian":
            return False
        freed = yield from adjusted(self.scene, Trail(leader.candidate.kernel(), 1), self.scale)
        rival = yield from self._entry(freed)
        return ranked([leader, rival])[0].candidate is leader.candidate

    def _rounds(self, proposers: Sequence[Proposer]) -> Work[None]:
        self.entries = []
        for scale in self.scene.scales:
            self.scale = scale
            if self.scale not in self.scorers:
                self.scorers[self.scale] = Scorer(self.scene, self.scale)
                self._repetition.look(self.scale)
            # A Gaussian stands in for every blur too small for this scale, so it sets the pace.
            wanted = [p for p in proposers if not (p.is_slow and self._trail_holds())]
            rest = [self._newcomers(p) for p in wanted if p is not SOFT_FOCUS]
            works = [self._leaders(), *rest, self._newcomers(SOFT_FOCUS)]
            *groups, soft = yield from together(self._mapper, works)
            entries = [entry for group in groups for entry in group]
            entries += soft if SOFT_FOCUS in proposers else []
            self.entries = ranked([entry for entry in entries if self._suits_the_light(entry)])
            if self.entries and self.entries[0].score > max(_CLEAR_GAIN, soft[0].score + _AHEAD):
                self.standouts[scale] = self.entries[0]
            if self._is_settled(pace=soft[0].score):
                return

    def _is_settled(self, pace: float) -> bool:
        if not self.entries or self.entries[0].score < max(_CLEAR_GAIN, pace):
            return False
        leader = self.entries[0].candidate
        if isinstance(leader, Trail):
            return leader.extent >= _RESOLVED_EXTENT * self.scale
        return spread(leader.kernel()) >= _RESOLVED_SPREAD * self.scale

    def _trail_holds(self) -> bool:
        """Whether a trail with plain zeros leads so far that no new one is needed."""
        if not self.entries or self.entries[0].misfit > PLAIN_ZEROS:
            return False
        named = max((e.score for e in self.entries if isinstance(e.candidate, Shape)), default=0)
        return self.entries[0].score > max(named, 0) + _CLEAR_GAIN

    def _leaders(self) -> Work[list[Entry]]:
        """The best named blur and the best trail of the round before, if they are in the race."""
        least = max(self.entries[0].score - _CONTENDING, 0) if self.entries else 0
        close = [entry.candidate for entry in self.entries if entry.score > least]
        leaders: list[Candidate] = [*[old for old in close if isinstance(old, Shape)][:1]]
        if trail := next((old for old in close if isinstance(old, Trail)), None):
            leaders += [trail, (yield from sharpen(self.scene, trail, self.scale))]
        return (yield from self._entries(leaders))

    def _newcomers(self, proposer: Proposer) -> Work[list[Entry]]:
        key, scorer = (proposer, self.scale), self.scorers[self.scale]
        if key not in self._proposed:
            candidates = yield from proposer.propose(scorer, math.inf)
            if candidates and all(map(self._may_be_scene, candidates)):
                candidates = yield from proposer.propose(scorer, self._repetition.widest)
            self._proposed[key] = yield from self._entries(candidates)
        return self._proposed[key]

    def _entries(self, candidates: list[Candidate]) -> Work[list[Entry]]:
        entries = []
        for candidate in candidates:
            if not self._may_be_scene(candidate):
                entries.append((yield from self._entry(candidate)))
        return entries

    def _entry(self, candidate: Candidate) -> Work[Entry]:
        """A true blur also holds at the scale before, where compression hides nothing."""
        kernel, scorer = candidate.kernel(), self.scorers[self.scale]
        coarser = self.scorers.get(2 * self.scale, scorer)
        score = yield from scorer.score(kernel)
        if coarser is not scorer and score > 0:
            score += _COARSER_WEIGHT * ((yield from coarser.score(kernel)) - score)
        return Entry(candidate, score, min(scorer.misfit(kernel), coarser.misfit(kernel)))

    def _may_be_scene(self, candidate: Candidate) -> bool:
        """Whether it could be a cell of a repeating scene. Plain zeros show that it is a blur."""
        if self._light or candidate.kind == "gaussian":
            return False
        kernel, scorer = candidate.kernel(), self.scorers[self.scale]
        return self._repetition.fits_in(kernel) and scorer.misfit(kernel) > PLAIN_ZEROS

    def _suits_the_light(self, entry: Entry) -> bool:
        if not self._light or entry.candidate is self._light:
            return True
        sizes = spread(entry.candidate.kernel()), spread(self._light.kernel())
        return max(sizes) <= _LIKE_THE_LIGHT * min(sizes)
