import numpy as np
import pytest

from solvers.estimation.candidates import Shape, Trail
from solvers.estimation.check.reading import Reading, decide, runners_up
from solvers.estimation.score.ranking import Entry

DISC, WIDER_DISC, SLIGHT = (Shape("disc", (size,)) for size in (12, 13, 2.4))
STREAK, SOFT = Shape("motion", (20, 0)), Shape("gaussian", (8,))
TRAIL = Trail(np.eye(11) / 11, 1)
CLEAN, NOISY = 0.003, 0.04


@pytest.mark.parametrize(
    ("entries", "crisp_gain", "noise", "expected"),
    [
        ([(DISC, 1, 0.3), (STREAK, 0.6, 0.9)], 0.8, CLEAN, Reading.EVIDENT),
        ([(DISC, 1, 0.3), (DISC, 1, 0.3)], 0.8, CLEAN, Reading.EVIDENT),
        ([(DISC, 1, 0.3), (STREAK, 0.99, 0.3)], 0.8, CLEAN, Reading.PERHAPS_BLURRED),
        ([(DISC, 0.25, 0.7)], 0.2, CLEAN, Reading.PERHAPS_BLURRED),
        ([(DISC, 1, 0.3)], -0.5, CLEAN, Reading.PARTLY_SHARP),
        ([(DISC, 1, 1)], 0.8, CLEAN, Reading.PERHAPS_SHARP),
        ([(SOFT, 1, 1)], 0.8, CLEAN, Reading.EVIDENT),
        ([(SOFT, 1, 1)], 0.4, CLEAN, Reading.BLURRED),
        ([(DISC, 0.15, 0.7)], 0.1, CLEAN, Reading.SHARP),
        ([(DISC, 0.15, 0.7)], 0.1, NOISY, Reading.BLURRED),
        ([(TRAIL, 0.15, 0.7)], 0.1, NOISY, Reading.PERHAPS_SHARP),
        ([(SLIGHT, 0.3, 1)], 0.4, CLEAN, Reading.SHARP),
        ([(SLIGHT, 0.3, 1)], 0.8, CLEAN, Reading.BLURRED),
    ],
)
def test_readings(entries, crisp_gain, noise, expected):
    assert decide([Entry(*entry) for entry in entries], crisp_gain, noise) is expected


def test_runners_up_are_other_families_that_beat_no_blur():
    scores = {DISC: 1, WIDER_DISC: 0.9, SOFT: 0.5, STREAK: -0.1}
    entries = [Entry(shape, score, 0.5) for shape, score in scores.items()]
    assert runners_up(entries, DISC) == [SOFT]
    assert runners_up(entries, None) == [DISC, SOFT]
