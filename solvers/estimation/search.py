"""Stage 2: proposes kernels and scores them, in rounds from coarse to fine. The leaders go on."""

import math
from collections.abc import Callable, Sequence
from functools import partial

from solvers.estimation.candidates import Candidate, FreeFormKernel, ParametricKernel
from solvers.estimation.kernel_measures import spread
from solvers.estimation.propose import point
from solvers.estimation.propose.table import PROPOSERS, SOFT_FOCUS, Proposer
from solvers.estimation.refine.steps import sharpen
from solvers.estimation.refine.taps import adjusted
from solvers.estimation.scene.pyramid import Scene
from solvers.estimation.scene.repetition import Repetition
from solvers.estimation.score.ranking import ScoredCandidate, ranked
from solvers.estimation.score.scorer import Scorer
from solvers.estimation.thresholds import THRESHOLDS
from solvers.estimation.work import run_parallel


class Search:
    """Searches one scene. If the caller chose a ``light``, only blurs of its size count."""

    def __init__(self, scene: Scene, family: str | None, light: FreeFormKernel | None) -> None:
        self.scene, self._light = scene, light
        self._proposers = [p for p in PROPOSERS if family in (None, p.family)]
        if light:
            self._proposers = [p for p in self._proposers if not p.is_slow]
            if family in (None, "shake"):
                self._proposers.insert(0, Proposer("shake", partial(point.propose, light)))
        self.scorers: dict[int, Scorer] = {}
        self._proposed: dict[tuple[Proposer, int], list[ScoredCandidate]] = {}
        self._repetition = Repetition(scene)
        self.entries: list[ScoredCandidate] = []
        """The candidates of the latest round, best first."""
        self.scale = 1
        """The scale of the latest round."""
        self.standouts: dict[int, ScoredCandidate] = {}
        """For each scale, a leader that was well ahead of soft focus there."""

    @property
    def scene_repeats(self) -> bool:
        return self._repetition.widest < math.inf

    @property
    def has_light(self) -> bool:
        return self._light is not None

    @property
    def leading(self) -> list[ScoredCandidate]:
        """The last round's entries, and then what stood out before."""
        return [*self.entries, *self.standouts.values()]

    def run(self, quickly: bool = False, radius: float | None = None) -> None:
        """Runs the rounds. ``quickly`` tries only the named blurs.

        If the focus map expects a ``radius``, named blurs of about that size are tried first.
        """
        scales, quick = self.scene.scales, [p for p in self._proposers if not p.is_slow]
        if radius is not None and quick:
            finer = [s for s in scales if s == 1 or radius > THRESHOLDS.resolved_radius * s]
            self._rounds(quick, finer, THRESHOLDS.widest_over_radius * radius)
            if not self.scene_repeats and self._is_plain():
                return
            self._proposed, self.standouts = {}, {}
        if quick:
            self._rounds(quick, scales)
        if not quickly and quick != self._proposers and not self._is_plain():
            self._rounds(self._proposers, scales)

    def _is_plain(self) -> bool:
        """Whether the leader's zeros show, and freeing its taps gains less than that costs."""
        if not self.entries:
            return False
        leader = self.entries[0]
        if leader.misfit > THRESHOLDS.plain_zeros or leader.score < THRESHOLDS.clear_score:
            return False
        if leader.candidate.kind == "gaussian":
            return False
        freed = adjusted(self.scene, FreeFormKernel(leader.candidate.kernel(), 1), self.scale)
        rival = self._entry(freed)
        return ranked([leader, rival])[0].candidate is leader.candidate

    def _rounds(
        self, proposers: Sequence[Proposer], scales: list[int], widest: float = math.inf
    ) -> None:
        self.entries = []
        for scale in scales:
            self.scale = scale
            if self.scale not in self.scorers:
                self.scorers[self.scale] = Scorer(self.scene, self.scale)
                self._repetition.look(self.scale)
            # A Gaussian stands in for every blur too small for this scale, so it sets the pace.
            wanted = [p for p in proposers if not (p.is_slow and self._shake_holds())]
            rest = [partial(self._newcomers, p, widest) for p in wanted if p is not SOFT_FOCUS]
            works: list[Callable[[], list[ScoredCandidate]]] = [
                self._leaders,
                *rest,
                partial(self._newcomers, SOFT_FOCUS, widest),
            ]
            *groups, soft = run_parallel(lambda work: work(), works)
            entries = [entry for group in groups for entry in group]
            entries += soft if SOFT_FOCUS in proposers else []
            self.entries = ranked([entry for entry in entries if self._suits_the_light(entry)])
            if self.entries and self.entries[0].score > max(
                THRESHOLDS.clear_score, soft[0].score + THRESHOLDS.ahead_of_soft_focus
            ):
                self.standouts[scale] = self.entries[0]
            if self._is_settled(pace=soft[0].score):
                return

    def _is_settled(self, pace: float) -> bool:
        if not self.entries or self.entries[0].score < max(THRESHOLDS.clear_score, pace):
            return False
        leader = self.entries[0].candidate
        if isinstance(leader, FreeFormKernel):
            return leader.extent >= THRESHOLDS.resolved_extent * self.scale
        return spread(leader.kernel()) >= THRESHOLDS.resolved_spread * self.scale

    def _shake_holds(self) -> bool:
        """Tells whether a kernel with plain zeros leads so far that no new one is needed."""
        if not self.entries or self.entries[0].misfit > THRESHOLDS.plain_zeros:
            return False
        named = max(
            (e.score for e in self.entries if isinstance(e.candidate, ParametricKernel)), default=0
        )
        return self.entries[0].score > max(named, 0) + THRESHOLDS.clear_score

    def _leaders(self) -> list[ScoredCandidate]:
        """The best named blur and the best kernel of the round before, if they are in the race."""
        least = max(self.entries[0].score - THRESHOLDS.contending, 0) if self.entries else 0
        close = [entry.candidate for entry in self.entries if entry.score > least]
        leaders: list[Candidate] = [
            *[old for old in close if isinstance(old, ParametricKernel)][:1]
        ]
        if shake := next((old for old in close if isinstance(old, FreeFormKernel)), None):
            leaders += [shake, sharpen(self.scene, shake, self.scale)]
        return self._entries(leaders)

    def _newcomers(self, proposer: Proposer, widest: float) -> list[ScoredCandidate]:
        key, scorer = (proposer, self.scale), self.scorers[self.scale]
        if key not in self._proposed:
            candidates = proposer.propose(scorer, widest)
            if candidates and all(map(self._may_be_scene, candidates)):
                candidates = proposer.propose(scorer, self._repetition.widest)
            self._proposed[key] = self._entries(candidates)
        return self._proposed[key]

    def _entries(self, candidates: list[Candidate]) -> list[ScoredCandidate]:
        entries = []
        for candidate in candidates:
            if not self._may_be_scene(candidate):
                entries.append(self._entry(candidate))
        return entries

    def _entry(self, candidate: Candidate) -> ScoredCandidate:
        """A true blur also holds at the scale before, where compression hides nothing."""
        kernel, scorer = candidate.kernel(), self.scorers[self.scale]
        coarser = self.scorers.get(2 * self.scale, scorer)
        score = scorer.score(kernel)
        if coarser is not scorer and score > 0:
            score += THRESHOLDS.coarser_weight * (coarser.score(kernel) - score)
        return ScoredCandidate(candidate, score, min(scorer.misfit(kernel), coarser.misfit(kernel)))

    def _may_be_scene(self, candidate: Candidate) -> bool:
        """Whether it could be a cell of a repeating scene. Plain zeros show that it is a blur."""
        if self._light or candidate.kind == "gaussian":
            return False
        kernel, scorer = candidate.kernel(), self.scorers[self.scale]
        return self._repetition.fits_in(kernel) and scorer.misfit(kernel) > THRESHOLDS.plain_zeros

    def _suits_the_light(self, entry: ScoredCandidate) -> bool:
        if not self._light or entry.candidate is self._light:
            return True
        sizes = spread(entry.candidate.kernel()), spread(self._light.kernel())
        return max(sizes) <= THRESHOLDS.like_the_light * min(sizes)
