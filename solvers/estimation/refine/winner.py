"""Fitting the winner again, on more of the image."""

from solvers.estimation.candidates import Candidate, FreeFormKernel
from solvers.estimation.refine.finishing import finish
from solvers.estimation.refine.gaussian import measure_again
from solvers.estimation.refine.parameters import fit_to_spectrum
from solvers.estimation.score.scorer import Scorer
from solvers.estimation.score.spectrum import Periodogram
from solvers.estimation.thresholds import THRESHOLDS

_LEEWAY = 1.1


def refined(winner: Candidate, scorer: Scorer) -> Candidate:
    """Fits the winner again. ``scorer`` is the one by which it won."""
    scene, scale = scorer.scene, scorer.scale
    if isinstance(winner, FreeFormKernel):
        finer = finish(scene, winner)
        before, after = (scorer.misfit(shake.kernel()) for shake in (winner, finer))
        # The steps can lose their way, and do where the spectrum shows no zeros to hold them.
        return finer if after < min(_LEEWAY * before, THRESHOLDS.faint_zeros) else winner
    if winner.kind == "gaussian":
        return measure_again(scene, winner)
    window = 256 if winner.extent > 16 else 128
    spectrum = Periodogram(scene, max(1, scale // 2), window, samples=8000)
    return fit_to_spectrum(spectrum, winner)
