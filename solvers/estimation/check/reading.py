"""What the scores alone say of the winner, before anything is restored; and what else to offer."""

from enum import Enum, auto

from solvers.blur.kernels import Kernel, point
from solvers.estimation.candidates import Candidate
from solvers.estimation.kernel_measures import likeness, reduced, spread
from solvers.estimation.scene.noise import LEAST_NOISE
from solvers.estimation.scene.pyramid import Scene
from solvers.estimation.score.evidence import evidence
from solvers.estimation.score.ranking import Entry
from solvers.estimation.score.spectrum import FAINT_ZEROS, NO_ZEROS, PLAIN_ZEROS
from solvers.estimation.work import Work

# In nats a pixel, for a clean image. Noise leaves less to gain.
_LEAST_GAIN, _FAIR_GAIN = 0.2, 0.33
_SLIGHT_BLUR_GAIN = 0.65
_EVIDENT_GAIN = 0.55
_CONTRADICTED = -0.15
_CLEAR_LEAD = 0.03
_MOST_ALLOWANCE = 5
# Spreads, in pixels. Sharp photographs measure up to about 0.75.
_SHARP_SPREAD, _BLURRED_SPREAD, _WIDE_SPREAD = 0.6, 0.85, 2.5
_TELLING_ZEROS = 0.8  # a spectral misfit
ALIKE = 0.9
_MOST_ALTERNATIVES = 3
_CRISP_PATCH, _CRISP_PATCHES = 64, 3


class Reading(Enum):
    SHARP = auto()
    PARTLY_SHARP = auto()
    PERHAPS_SHARP = auto()
    PERHAPS_BLURRED = auto()
    BLURRED = auto()
    EVIDENT = auto()
    """Plainly blurred, even where it is crispest."""
    DRAWN = auto()
    """By several lights. That is roughly the blur, whatever it scores."""


def gain_where_crispest(scene: Scene, scale: int, kernel: Kernel) -> Work[float]:
    """The kernel's evidence over no blur, on the crispest parts: below 0 if those are sharp."""
    patches = yield from scene.crispest(scale, _CRISP_PATCH, _CRISP_PATCHES)
    blurred = yield from evidence(patches, reduced(kernel, scale))
    return blurred - (yield from evidence(patches, point()))


def decide(entries: list[Entry], crisp_gain: float, noise: float) -> Reading:
    """``crisp_gain`` is what the first entry gains on the crispest parts of the image."""
    best = entries[0]
    kernel = best.candidate.kernel()
    size = spread(kernel)
    allowance = min(max(noise / LEAST_NOISE, 1), _MOST_ALLOWANCE)
    if best.score * allowance < _LEAST_GAIN or size < _SHARP_SPREAD:
        return Reading.SHARP
    plain = best.misfit < PLAIN_ZEROS
    if size < _BLURRED_SPREAD and crisp_gain < (_FAIR_GAIN if plain else _SLIGHT_BLUR_GAIN):
        return Reading.SHARP
    if crisp_gain < _CONTRADICTED:
        return Reading.PARTLY_SHARP
    # A wide blur that is not a Gaussian must have left its zeros in the spectrum.
    needs_zeros = size > _WIDE_SPREAD and best.candidate.kind != "gaussian"
    free = best.candidate.kind == "shake"
    if needs_zeros and best.misfit > (FAINT_ZEROS if free else NO_ZEROS):
        return Reading.PERHAPS_SHARP
    # Fine texture measures as noise, and a free-form kernel can always gain a little from it.
    if free and best.score < _LEAST_GAIN:
        return Reading.PERHAPS_SHARP
    weak = max(best.score, crisp_gain) * allowance < _FAIR_GAIN
    if weak and not needs_zeros and (free or best.misfit > _TELLING_ZEROS):
        return Reading.PERHAPS_SHARP
    rivals = (entry for entry in entries[1:] if entry.score > best.score - _CLEAR_LEAD / allowance)
    contested = any(likeness(kernel, rival.candidate.kernel()) < ALIKE for rival in rivals)
    if weak or contested:
        return Reading.PERHAPS_BLURRED
    is_evident = min(best.score, crisp_gain) * allowance > _EVIDENT_GAIN
    return Reading.EVIDENT if is_evident else Reading.BLURRED


def runners_up(entries: list[Entry], chosen: Candidate | None) -> list[Candidate]:
    """The best of each other family, where it explains the image better than no blur does."""
    best: dict[str, Candidate] = {}
    for entry in entries:
        if entry.score > 0 and spread(entry.candidate.kernel()) >= _SHARP_SPREAD:
            best.setdefault(entry.candidate.kind, entry.candidate)
    others = [other for kind, other in best.items() if not chosen or kind != chosen.kind]
    return others[:_MOST_ALTERNATIVES]
