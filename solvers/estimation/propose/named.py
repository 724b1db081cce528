"""Finds discs, streaks and the Toeplitz pair by the zeros that they leave in the spectrum."""

import math
from collections.abc import Iterator

import numpy as np
from scipy import ndimage

from solvers.estimation.candidates import Candidate, ParametricKernel
from solvers.estimation.refine.parameters import fit_to_spectrum
from solvers.estimation.score.scorer import Scorer
from solvers.estimation.score.spectrum import Periodogram
from solvers.estimation.thresholds import THRESHOLDS
from solvers.estimation.work import checkpoint


def propose(kind: str, scorer: Scorer, widest: float) -> list[Candidate]:
    """The best blur of one family among the sizes that this scale can show, up to ``widest``."""
    spectrum, scale = scorer.spectrum, scorer.scale
    tried = []
    for shape in _starts(spectrum, kind, widest):
        tried.append((spectrum.misfit(shape.kernel(scale), rounds=2), shape))
        checkpoint()
    if not tried:
        return []
    best = fit_to_spectrum(spectrum, min(tried, key=lambda pair: pair[0])[1])
    return [] if scale > 1 and scorer.misfit(best.kernel()) > THRESHOLDS.no_zeros else [best]


def sizes(spectrum: Periodogram, widest: float) -> list[float]:
    """Returns a ladder of the extents that this spectrum can show, in its reduced pixels."""
    smallest, largest = _limits(spectrum, widest)
    return [smallest * 1.07**i for i in range(60) if smallest * 1.07**i <= largest]


def _limits(spectrum: Periodogram, widest: float) -> tuple[float, float]:
    return (2 if spectrum.scale == 1 else 8), min(0.42 * spectrum.side, widest / spectrum.scale)


def _starts(spectrum: Periodogram, kind: str, widest: float) -> Iterator[ParametricKernel]:
    scale = spectrum.scale
    if kind == "motion":
        for right, up in _streaks(spectrum, *_limits(spectrum, widest)):
            yield ParametricKernel(kind, (right * scale, up * scale))
    elif kind == "toeplitz":
        for size in sizes(spectrum, widest):
            yield ParametricKernel(kind, (size * scale, 0.8 * size * scale))
            yield ParametricKernel(kind, (size * scale, -0.5 * size * scale))
    else:
        for size in sizes(spectrum, widest):
            yield ParametricKernel(kind, (size * scale,))


def _streaks(
    spectrum: Periodogram, shortest: float, longest: float
) -> Iterator[tuple[float, float]]:
    """Returns the cepstrum's deepest pits, and a fan of streaks too short to leave one."""
    cepstrum = spectrum.cepstrum()
    offsets = np.arange(spectrum.side) - spectrum.side // 2
    up, right = np.meshgrid(-offsets, offsets, indexing="ij")
    length = np.hypot(up, right)
    pits = (cepstrum == ndimage.minimum_filter(cepstrum, 3)) & (length >= max(shortest, 3))
    pits &= (length <= longest) & ((up > 0) | ((up == 0) & (right > 0)))
    for i in np.argsort(cepstrum[pits] * np.sqrt(length[pits]))[:10]:
        yield float(right[pits][i]), float(up[pits][i])
    for size in (2, 3, 4.5, 6.5):
        if shortest <= size <= longest:
            for angle in np.arange(8) * np.pi / 8:
                yield size * math.cos(angle), size * math.sin(angle)
