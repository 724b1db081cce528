"""The computed kernel, against the limits and laws of optics."""

import numpy as np
import pytest
from scipy.special import j1

from solvers.blur.microscope import Objective
from solvers.science import microscope_kernel

OPTICS = {"na": 0.4, "wavelength": 500, "index": 1.33}
OIL = {"na": 1.4, "wavelength": 520, "index": 1.515}


def test_a_weak_objective_gives_airys_pattern_and_its_depth_of_focus():
    kernel = microscope_kernel("widefield", **OPTICS, pixel=150, step=1000)
    plane, row, column = np.array(kernel.shape) // 2
    kernel = kernel / kernel.max()
    v = 2 * np.pi * 0.4 / 500 * 150 * np.arange(1, 12)
    assert kernel[plane, row, column + 1 : column + 12] == pytest.approx(
        (2 * j1(v) / v) ** 2, abs=0.02
    )
    dark = 500 / (1.33 - (1.33**2 - 0.4**2) ** 0.5)
    along = np.sinc(1000 * np.arange(12) / dark) ** 2
    assert kernel[plane : plane + 12, row, column] == pytest.approx(along, abs=0.02)


def test_a_pinhole_rejects_light_from_other_planes():
    def in_focus(kind, **more):
        return microscope_kernel(kind, **OPTICS, pixel=300, step=3000, **more).sum((1, 2)).max()

    assert (
        in_focus("confocal", pinhole=0.5) > in_focus("confocal", pinhole=3) > in_focus("widefield")
    )


@pytest.mark.parametrize(
    "wrong", [{"na": 1.4}, {"wavelength": 0.5}, {"pixel": 0.065}, {"depth": -1}]
)
def test_impossible_optics_are_named(wrong):
    with pytest.raises(ValueError, match=f"^{next(iter(wrong))} must"):
        microscope_kernel("widefield", **{**OPTICS, "pixel": 100, **wrong})


def test_the_airy_limit_holds_far_from_the_axis():
    radii = np.linspace(1, 100_000, 300)
    found = Objective(0.05, 1, 1, 0).intensity(500, np.zeros(1), radii)[0]
    v = 2 * np.pi * 0.05 / 500 * radii
    assert found / found[0] * v**3 == pytest.approx(4 * j1(v) ** 2 * v, abs=0.01)


def test_a_strong_objective_gives_the_sum_of_its_plane_waves():
    """Each ray's field is turned towards the focus and summed, with no Bessel function."""
    across = (np.arange(200) - 99.5) / 100 * 1.4 / 1.515
    x, y = np.meshgrid(across, across)
    x, y = (each[np.hypot(x, y) < 1.4 / 1.515] for each in (x, y))
    cos = np.sqrt(1 - x**2 - y**2)
    mixed = -x * y / (1 + cos)
    fields = np.array([1 - x**2 / (1 + cos), mixed, -x, mixed, 1 - y**2 / (1 + cos), -y])
    z, radii = np.array([0.0, 400]), np.arange(0.0, 800, 50)
    phase = 2 * np.pi * 1.515 / 520 * (z[:, None, None] * cos + radii[:, None] * x)
    expected = np.sum(np.abs(np.exp(1j * phase) @ (fields / np.sqrt(cos)).T) ** 2, axis=-1)
    found = Objective(1.4, 1.515, 1.515, 0).intensity(520, z, radii)
    assert found / found[0, 0] == pytest.approx(expected / expected[0, 0], abs=0.003)


@pytest.mark.parametrize("sample", [{}, {"sample_index": 1.45, "depth": 3000}])
def test_every_plane_holds_the_same_light(sample):
    light = microscope_kernel("widefield", **OIL, **sample, pixel=200, step=500).sum(axis=(1, 2))
    assert len(light) > 15 and light.min() > 0.95 * light.max()


def test_depth_in_water_lowers_the_peak_and_trails_it_to_one_side():
    shallow, deep, reverse = (
        microscope_kernel("widefield", **OIL, pixel=200, step=step, sample_index=1.33, depth=depth)
        for step, depth in ((500, 0), (500, 10_000), (-500, 10_000))
    )
    middle = np.array(deep.shape) // 2
    axis = deep[:, middle[1], middle[2]]
    assert (
        axis.argmax() == middle[0]
        and axis[middle[0] + 2 :].sum() > 1.4 * axis[: middle[0] - 1].sum()
    )
    assert deep.max() * len(deep) < 0.5 * shallow.max() * len(shallow)
    assert np.allclose(reverse, deep[::-1])


def test_depth_changes_nothing_where_the_indices_match():
    kernel = microscope_kernel("confocal", **OIL, pixel=100, step=400)
    deep = microscope_kernel("confocal", **OIL, pixel=100, step=400, depth=30_000)
    assert np.allclose(deep, kernel)
