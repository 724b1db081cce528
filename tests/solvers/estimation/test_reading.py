import numpy as np
import pytest

from solvers.estimation.candidates import FreeFormKernel, ParametricKernel
from solvers.estimation.check.reading import BlurEvidence, decide, runners_up
from solvers.estimation.score.ranking import ScoredCandidate

DISC, WIDER_DISC, SLIGHT = (ParametricKernel("disc", (size,)) for size in (12, 13, 2.4))
STREAK, SOFT = ParametricKernel("motion", (20, 0)), ParametricKernel("gaussian", (8,))
TRAIL = FreeFormKernel(np.eye(11) / 11, 1)
CLEAN, NOISY = 0.003, 0.04


@pytest.mark.parametrize(
    ("entries", "crisp_gain", "noise", "expected"),
    [
        ([(DISC, 1, 0.3), (STREAK, 0.6, 0.9)], 0.8, CLEAN, BlurEvidence.EVIDENT),
        ([(DISC, 1, 0.3), (DISC, 1, 0.3)], 0.8, CLEAN, BlurEvidence.EVIDENT),
        ([(DISC, 1, 0.3), (STREAK, 0.99, 0.3)], 0.8, CLEAN, BlurEvidence.PERHAPS_BLURRED),
        ([(DISC, 0.25, 0.7)], 0.2, CLEAN, BlurEvidence.PERHAPS_BLURRED),
        ([(DISC, 1, 0.3)], -0.5, CLEAN, BlurEvidence.PARTLY_SHARP),
        ([(DISC, 1, 1)], 0.8, CLEAN, BlurEvidence.PERHAPS_SHARP),
        ([(SOFT, 1, 1)], 0.8, CLEAN, BlurEvidence.EVIDENT),
        ([(SOFT, 1, 1)], 0.4, CLEAN, BlurEvidence.BLURRED),
        ([(DISC, 0.15, 0.7)], 0.1, CLEAN, BlurEvidence.SHARP),
        ([(DISC, 0.15, 0.7)], 0.1, NOISY, BlurEvidence.BLURRED),
        ([(TRAIL, 0.15, 0.7)], 0.1, NOISY, BlurEvidence.PERHAPS_SHARP),
        ([(SLIGHT, 0.3, 1)], 0.4, CLEAN, BlurEvidence.SHARP),
        ([(SLIGHT, 0.3, 1)], 0.8, CLEAN, BlurEvidence.BLURRED),
    ],
)
def test_readings(entries, crisp_gain, noise, expected):
    assert decide([ScoredCandidate(*entry) for entry in entries], crisp_gain, noise) is expected


def test_runners_up_are_other_families_that_beat_no_blur():
    scores = {DISC: 1, WIDER_DISC: 0.9, SOFT: 0.5, STREAK: -0.1}
    entries = [ScoredCandidate(shape, score, 0.5) for shape, score in scores.items()]
    assert runners_up(entries, DISC) == [SOFT]
    assert runners_up(entries, None) == [DISC, SOFT]
