"""Ranking candidates of different kinds: more freedom has a price."""

from dataclasses import dataclass, replace

from solvers.estimation.candidates import Candidate, Shape, Trail
from solvers.estimation.score.spectrum import FAINT_ZEROS

# In nats a pixel.
_FREEDOM = 0.045  # what a free-form kernel gains by fitting the scene as well as the blur
_TAP_PRICE = 8e-5
_LENS_PRICE = 0.03  # its soft edge takes up the scene's own softness
_LETTERS_PRICE = 0.04  # and by fitting the likeness of letters, unless it knows of the paper
_NEAR_MISFIT = 1.15


@dataclass(frozen=True)
class Entry:
    candidate: Candidate
    score: float
    misfit: float
    """To the spectrum: well below 1 if it shows the candidate's zeros."""


def ranked(entries: list[Entry]) -> list[Entry]:
    """Best first. A trail pays double if a named blur accounts for the same zeros."""
    named = min((e.misfit for e in entries if isinstance(e.candidate, Shape)), default=1)
    on_paper = any(isinstance(e.candidate, Trail) and e.candidate.on_ink for e in entries)

    def price(entry: Entry) -> float:
        if isinstance(entry.candidate, Shape):
            return _LENS_PRICE if entry.candidate.kind == "lens" else 0
        letters = _LETTERS_PRICE if on_paper and not entry.candidate.on_ink else 0
        matched = named < min(_NEAR_MISFIT * entry.misfit, FAINT_ZEROS)
        return letters + _FREEDOM * (2 if matched else 1) + _TAP_PRICE * entry.candidate.area

    charged = [replace(entry, score=entry.score - price(entry)) for entry in entries]
    return sorted(charged, key=lambda entry: -entry.score)
