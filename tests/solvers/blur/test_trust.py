import numpy as np
import pytest
from scipy import ndimage

from solvers.blur.trust import Trust

CELLS = [[0, 0.5, 1], [1, 0.25, 1]]


def test_blending_fades_linearly_between_the_middles_of_cells():
    image, restored = np.random.default_rng(0).random((2, 600, 30, 3))
    kept = ndimage.zoom(np.array(CELLS), (300, 10), order=1, mode="nearest", grid_mode=True)
    expected = image + kept[..., None] * (restored - image)
    np.testing.assert_allclose(Trust.of(CELLS).blend(image, restored), expected, atol=1e-6)


def test_a_region_is_blended_as_the_whole_would_be():
    image, restored = np.random.default_rng(0).random((2, 40, 50))
    region, trust = np.s_[7:30, 11:45], Trust.of(CELLS)
    whole = trust.blend(image, restored)
    np.testing.assert_array_equal(trust.blend(image, restored[region], region), whole[region])


@pytest.mark.parametrize("rows", [[], [[]], [[1], [1, 1]], [[1.5]], [[True]], [[np.nan]], "1"])
def test_anything_but_a_table_of_shares_is_refused(rows):
    with pytest.raises(ValueError, match="rows of numbers from 0 to 1"):
        Trust.of(rows)
