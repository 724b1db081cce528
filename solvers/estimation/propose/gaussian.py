"""Soft focus. It also stands in for every blur that is too small for the scale."""

from solvers.estimation.candidates import Candidate
from solvers.estimation.refine.gaussian import best_gaussian
from solvers.estimation.score.scorer import Scorer


def propose(scorer: Scorer, widest: float) -> list[Candidate]:
    return [best_gaussian(scorer.patch, scorer.scale)]
