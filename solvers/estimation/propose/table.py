"""Every source of candidates."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from solvers.estimation.candidates import Candidate
from solvers.estimation.propose import edges, gaussian, lens, lights, named, text
from solvers.estimation.score.scorer import Scorer


@dataclass(frozen=True)
class Proposer:
    family: str
    propose: Callable[[Scorer, float], list[Candidate]]
    """It takes one scale's scorer, and the greatest extent that is wanted."""
    is_slow: bool = False
    """Whether it is left out when a quick one finds a plain answer."""


SOFT_FOCUS = Proposer("gaussian", gaussian.propose)
# The slow ones come first, so that the threads end together.
PROPOSERS = (
    Proposer("shake", edges.propose, is_slow=True),
    Proposer("shake", edges.propose_longer, is_slow=True),
    Proposer("shake", text.propose, is_slow=True),
    Proposer("shake", lights.propose, is_slow=True),
    Proposer("lens", lens.propose),
    Proposer("disc", partial(named.propose, "disc")),
    Proposer("motion", partial(named.propose, "motion")),
    Proposer("toeplitz", partial(named.propose, "toeplitz")),
    SOFT_FOCUS,
)
