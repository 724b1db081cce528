"""A real lens: a disc with a soft or bright rim, and perhaps a hole."""

from operator import itemgetter

from solvers.estimation.candidates import Candidate, ParametricKernel
from solvers.estimation.propose.named import sizes
from solvers.estimation.refine.parameters import fit_to_spectrum
from solvers.estimation.score.scorer import Scorer
from solvers.estimation.thresholds import THRESHOLDS
from solvers.estimation.work import checkpoint

_LEAST_DIAMETER = 6  # reduced pixels: a smaller disc has no room for a rim
_SOFT, _RING = (0, 0.1, 0), (0.1, 0.05, 0.15)  # profiles, as ``ParametricKernel`` scales them
_RING_SIZES = 0.7, 0.76, 0.82, 0.88  # of the disc whose first zero it shares


def propose(scorer: Scorer, widest: float) -> list[Candidate]:
    spectrum, scale = scorer.spectrum, scorer.scale

    def tried(size: float, profile: tuple[float, ...]) -> tuple[float, ParametricKernel]:
        shape = ParametricKernel("lens", tuple(size * share for share in (1, *profile)))
        return spectrum.misfit(shape.kernel(scale), rounds=2), shape

    trials = []
    for size in sizes(spectrum, widest):
        if size >= _LEAST_DIAMETER:
            trials.append(tried(size * scale, _SOFT))
            checkpoint()
    if not trials:
        return []
    soft = min(trials, key=itemgetter(0))[1]
    trials += [tried(share * soft.extent, _RING) for share in _RING_SIZES]
    misfit, best = min(trials, key=itemgetter(0))
    if misfit > THRESHOLDS.faint_zeros:
        return []
    return [fit_to_spectrum(spectrum, best)]
