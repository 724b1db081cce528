"""Ranking candidates of different kinds: more freedom has a price."""

from dataclasses import dataclass, replace

from solvers.estimation.candidates import Candidate, FreeFormKernel, ParametricKernel
from solvers.estimation.thresholds import THRESHOLDS


@dataclass(frozen=True)
class ScoredCandidate:
    candidate: Candidate
    score: float
    misfit: float
    """The misfit to the spectrum is well below 1 if that shows the candidate's zeros."""


def ranked(entries: list[ScoredCandidate]) -> list[ScoredCandidate]:
    """Sorts the best first. A free-form kernel pays double if a named blur has its zeros."""
    named = min((e.misfit for e in entries if isinstance(e.candidate, ParametricKernel)), default=1)
    on_paper = any(isinstance(e.candidate, FreeFormKernel) and e.candidate.on_ink for e in entries)

    def price(entry: ScoredCandidate) -> float:
        if isinstance(entry.candidate, ParametricKernel):
            return THRESHOLDS.lens_price if entry.candidate.kind == "lens" else 0
        letters = THRESHOLDS.letters_price if on_paper and not entry.candidate.on_ink else 0
        matched = named < min(THRESHOLDS.same_zeros * entry.misfit, THRESHOLDS.faint_zeros)
        return (
            letters
            + THRESHOLDS.freedom_price * (2 if matched else 1)
            + THRESHOLDS.tap_price * entry.candidate.area
        )

    charged = [replace(entry, score=entry.score - price(entry)) for entry in entries]
    return sorted(charged, key=lambda entry: -entry.score)
