"""Soft focus. It also stands in for every blur that is too small for the scale."""

from solvers.estimation.candidates import Candidate
from solvers.estimation.refine.gaussian import best_gaussian
from solvers.estimation.score.scorer import Scorer
from solvers.estimation.work import Work


def propose(scorer: Scorer, widest: float) -> Work[list[Candidate]]:
    return [(yield from best_gaussian(scorer.patch, scorer.scale))]
