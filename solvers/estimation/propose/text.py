"""Camera shake over text, whose sharp picture is mostly bare paper (Pan, Hu, Su and Yang, 2014)."""

from solvers.estimation.candidates import Candidate
from solvers.estimation.propose.edges import trace
from solvers.estimation.score.scorer import Scorer


def propose(scorer: Scorer, widest: float) -> list[Candidate]:
    if not scorer.scene.shows_text:
        return []
    return [*trace(scorer.scene, scorer.scale, widest, on_ink=True)]
