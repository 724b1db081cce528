import numpy as np
from scipy.spatial import cKDTree

from deblur_app.gui.model.masks import Stroke, mask_layer, painted
from solvers.imaging.windows import reduced_mask


def test_a_stroke_covers_the_pixels_within_its_radius_even_past_the_border():
    corners = ((-20.0, 3.2), (150.3, 70.1), (60.0, 95.5))
    mask = painted(None, (90, 140), Stroke(corners, 6.3))
    line = np.concatenate([np.linspace(*corners[k : k + 2], 4000) for k in (0, 1)])
    distance = cKDTree(line).query(np.indices((140, 90)).T + 0.5)[0]
    clear = abs(distance - 6.3) > 0.01
    np.testing.assert_array_equal(mask[clear], distance[clear] < 6.3)


def test_erasing_leaves_the_old_mask_as_it_was_and_the_finest_brush_paints():
    full = np.ones((9, 9), bool)
    assert (~painted(full, (9, 9), Stroke(((4.5, 4.5),), 0.01, erases=True))).sum() == 1
    assert full.all()


def test_a_thin_line_survives_reduction():
    mask = np.zeros((1701, 7), bool)
    mask[-1, 5] = True
    assert np.argwhere(reduced_mask(mask, 3)).tolist() == [[566, 1]]
    assert [level.sum() for level in mask_layer(mask, "red").levels] == [1, 1, 1]
