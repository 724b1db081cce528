"""Reads what the scores alone say of the winner, and picks other candidates to offer."""

from enum import Enum, auto

from solvers.blur.kernels import Kernel, point
from solvers.estimation.candidates import Candidate
from solvers.estimation.kernel_measures import likeness, spread
from solvers.estimation.scene.noise import LEAST_NOISE
from solvers.estimation.scene.pyramid import Scene
from solvers.estimation.score.evidence import evidence
from solvers.estimation.score.ranking import ScoredCandidate
from solvers.estimation.thresholds import THRESHOLDS
from solvers.imaging.scales import reduced_kernel

_MOST_ALTERNATIVES = 3
_CRISP_PATCH, _CRISP_PATCHES = 64, 3


class BlurEvidence(Enum):
    SHARP = auto()
    PARTLY_SHARP = auto()
    PERHAPS_SHARP = auto()
    PERHAPS_BLURRED = auto()
    BLURRED = auto()
    EVIDENT = auto()
    """The picture is plainly blurred, even where it is crispest."""
    DRAWN = auto()
    """Several lights draw the kernel. That is roughly the blur, whatever it scores."""
    CONFIRMED = auto()
    """The scene and several lights show the same kernel. Glare misleads the check against harm."""


def gain_where_crispest(scene: Scene, scale: int, kernel: Kernel) -> float:
    """The kernel's evidence over no blur, on the crispest parts: below 0 if those are sharp."""
    patches = scene.crispest(scale, _CRISP_PATCH, _CRISP_PATCHES)
    blurred = evidence(patches, reduced_kernel(kernel, scale))
    return blurred - evidence(patches, point())


def decide(entries: list[ScoredCandidate], crisp_gain: float, noise: float) -> BlurEvidence:
    """``crisp_gain`` is what the first entry gains on the crispest parts of the image."""
    best = entries[0]
    kernel = best.candidate.kernel()
    size = spread(kernel)
    allowance = min(max(noise / LEAST_NOISE, 1), THRESHOLDS.most_noise_allowance)
    if best.score * allowance < THRESHOLDS.least_score or size < THRESHOLDS.sharp_spread:
        return BlurEvidence.SHARP
    plain = best.misfit < THRESHOLDS.plain_zeros
    if size < THRESHOLDS.blurred_spread and crisp_gain < (
        THRESHOLDS.fair_score if plain else THRESHOLDS.slight_blur_score
    ):
        return BlurEvidence.SHARP
    if crisp_gain < THRESHOLDS.contradicted:
        return BlurEvidence.PARTLY_SHARP
    # A wide blur that is not a Gaussian must have left its zeros in the spectrum.
    needs_zeros = size > THRESHOLDS.wide_spread and best.candidate.kind != "gaussian"
    free = best.candidate.kind == "shake"
    if needs_zeros and best.misfit > (THRESHOLDS.faint_zeros if free else THRESHOLDS.no_zeros):
        return BlurEvidence.PERHAPS_SHARP
    # Fine texture measures as noise, and a free-form kernel can always gain a little from it.
    if free and best.score < THRESHOLDS.least_score:
        return BlurEvidence.PERHAPS_SHARP
    weak = max(best.score, crisp_gain) * allowance < THRESHOLDS.fair_score
    if weak and not needs_zeros and (free or best.misfit > THRESHOLDS.telling_zeros):
        return BlurEvidence.PERHAPS_SHARP
    rivals = (
        entry
        for entry in entries[1:]
        if entry.score > best.score - THRESHOLDS.clear_lead / allowance
    )
    contested = any(
        likeness(kernel, rival.candidate.kernel()) < THRESHOLDS.alike for rival in rivals
    )
    if weak or contested:
        return BlurEvidence.PERHAPS_BLURRED
    is_evident = min(best.score, crisp_gain) * allowance > THRESHOLDS.evident_score
    return BlurEvidence.EVIDENT if is_evident else BlurEvidence.BLURRED


def runners_up(entries: list[ScoredCandidate], chosen: Candidate | None) -> list[Candidate]:
    """The best of each other family, where it explains the image better than no blur does."""
    best: dict[str, Candidate] = {}
    for entry in entries:
        if entry.score > 0 and spread(entry.candidate.kernel()) >= THRESHOLDS.sharp_spread:
            best.setdefault(entry.candidate.kind, entry.candidate)
    others = [other for kind, other in best.items() if not chosen or kind != chosen.kind]
    return others[:_MOST_ALTERNATIVES]
