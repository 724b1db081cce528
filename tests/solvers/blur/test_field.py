import numpy as np
import pytest
from scipy import ndimage
from scipy.signal import convolve2d
from skimage import data

import solvers
from solvers.blur.field import Field, as_grid
from solvers.blur.field_convolution import FieldConvolution, blur_with_field
from solvers.estimation.kernel_measures import spread

RNG = np.random.default_rng(0)


@pytest.mark.parametrize("points", [(1, 1), (1, 4), (2, 2), (5, 3), (40, 2)])
@pytest.mark.parametrize("window", [np.s_[0:37, 0:50], np.s_[8:30, 21:48], np.s_[36:37, 0:2]])
def test_a_field_is_a_blend_of_convolutions_and_has_an_exact_adjoint(points, window):
    grid = as_grid(RNG.random((*points, 5, 7)))
    H = FieldConvolution(Field(grid, (37, 50)), window)
    x, y = (RNG.random((2, *shape), np.float32) for shape in (H.scene_shape, H.image_shape))
    expected = 0
    for r, c in np.ndindex(points):
        down, across = (
            np.interp(np.arange(side), np.linspace(0, side - 1, n), np.eye(n)[at])
            for side, n, at in zip((37, 50), points, (r, c), strict=True)
        )
        expected += np.outer(down, across)[window] * convolve2d(x[1], grid[r, c], "valid")
    np.testing.assert_allclose(H.forward(x)[1], expected, atol=1e-5)
    assert np.vdot(H.forward(x), y) == pytest.approx(np.vdot(x, H.adjoint(y)), rel=1e-5)


def test_a_roll_is_the_mean_of_turned_and_shifted_pictures():
    sharp = ndimage.gaussian_filter(data.camera()[100:300, 150:400] / 255, 0.7)
    turned = [
        ndimage.shift(ndimage.rotate(sharp, 4 * t, reshape=False), (-4 * t, 4 * 3**0.5 * t))
        for t in (np.arange(16) + 0.5) / 16 - 0.5
    ]

    def error(spec):
        blurred = blur_with_field(sharp, solvers.blur_field(spec, sharp.shape))
        return (blurred - np.mean(turned, axis=0))[15:-15, 15:-15].std()

    assert error("roll:degrees=4,length=8,angle=30") < 0.004  # bilinear taps blur a little
    assert error("roll:degrees=-4,length=8,angle=30") > 0.02


@pytest.mark.parametrize(
    ("spec", "place", "there"),
    [
        ("corners:radius=1,corner=5", (0, 0), "disc:radius=5"),
        ("corners:radius=1,corner=5", (50, 100), "disc:radius=1"),
        ("tilt:radius=3,change=2,towards=90", (0, 30), "disc:radius=5"),
        ("tilt:radius=1,change=3", (9, 0), "disc:radius=2"),
        ("streaks:length=9,change=4,turn=20", (70, 200), "motion:length=13,angle=20"),
    ],
)
def test_a_named_field_has_the_kernel_it_says(spec, place, there):
    kernel = Field(solvers.blur_field(spec, (101, 201)), (101, 201)).at(*place)
    np.testing.assert_allclose(solvers.blur.kernels.as_kernel(kernel), solvers.blur_kernel(there))


def test_a_zoom_streaks_away_from_the_middle():
    field = Field(solvers.blur_field("roll:degrees=0,zoom=10", (101, 201)), (101, 201))
    assert spread(field.at(50, 200)[field.taps[0] // 2][None]) == pytest.approx(10 / 12**0.5, 0.03)


def test_a_bad_kernel_of_a_grid_is_named():
    grid = np.ones((2, 3, 3, 3))
    grid[1, 2] = 0
    with pytest.raises(ValueError, match="row 2, column 3 of the grid the kernel is all zero"):
        solvers.restore(np.eye(20), grid)
