import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

from solvers import blur_kernel
from solvers.blur import kernels
from solvers.blur.kinds import KINDS, NamedBlur


def second_moments(kernel):
    down, right = np.indices(kernel.shape) - np.array(kernel.shape)[:, None, None] // 2
    return [np.sum(kernel * a * b) for a, b in ((right, right), (down, down), (right, down))]


@st.composite
def named_blurs(draw):
    kind = draw(st.sampled_from(list(KINDS)))
    ranges = {p.name: st.floats(p.minimum, min(p.maximum, 40)) for p in KINDS[kind].parameters}
    return NamedBlur.of(kind, **draw(st.fixed_dictionaries(ranges)))


@given(named_blurs())
def test_every_named_blur_is_a_centred_distribution_whose_spec_parses_back(blur):
    kernel = blur.kernel()
    assert kernel.sum() == pytest.approx(1)
    assert kernel.min() >= 0
    assert all(side % 2 for side in kernel.shape)
    np.testing.assert_allclose(kernel, kernel[::-1, ::-1], atol=1e-12)
    assert NamedBlur.parse(blur.spec) == blur


@pytest.mark.parametrize("sigma", [0.6, 2, 5.3])
def test_gaussian_is_scipys(sigma):
    kernel = kernels.gaussian(sigma)
    point = np.pad([[1.0]], len(kernel) // 2)
    np.testing.assert_allclose(kernel, ndimage.gaussian_filter(point, sigma, mode="constant"))


def test_toeplitz_is_uniform_down_and_gaussian_across():
    expected = np.outer(np.ones(7), np.exp(-(np.arange(-3, 4) ** 2) / 98))
    np.testing.assert_allclose(blur_kernel("toeplitz:r=3,sigma=7"), expected / expected.sum())
    assert blur_kernel("toeplitz:rx=18,ry=0,sigma=100").shape == (1, 37)


@pytest.mark.parametrize("radius", [1.3, 4, 4.5, 12.2])
def test_disc_is_the_area_that_a_circle_covers(radius):
    kernel = kernels.disc(radius)
    side = len(kernel)
    fine = (np.arange(side * 64) + 0.5) / 64 - side / 2
    covered = (np.hypot(fine, fine[:, None]) <= radius).reshape(side, 64, side, 64).mean((1, 3))
    np.testing.assert_allclose(kernel * math.pi * radius**2, covered, atol=0.01)


@pytest.mark.parametrize("angle", [0, 30, 90, 135])
@pytest.mark.parametrize("length", [9.5, 200])
def test_motion_has_its_length_and_runs_counter_clockwise_on_screen(length, angle):
    xx, yy, xy = second_moments(kernels.motion(length, angle))
    assert math.degrees(math.atan2(-2 * xy, xx - yy)) / 2 % 180 == pytest.approx(angle, abs=0.5)
    assert math.sqrt(12 * math.hypot(xx - yy, 2 * xy)) == pytest.approx(length, rel=0.02)


def test_an_even_lopsided_kernel_keeps_its_centre():
    kernel = kernels.as_kernel([[0, 0, 0, 0], [0, 0, 6, 2]])
    np.testing.assert_allclose(kernel, [[0, 0.75, 0.25]])


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("blob:r=1", "unknown blur 'blob'"),
        ("disc", "needs a radius"),
        ("disc:r=3", "no parameter 'r'"),
        ("disc:radius=4,5", "decimal point"),
        ("disc:radius=nan", "must be from"),
        ("disc:radius=-1", "must be from"),
        ("disc:radius=1,radius=2", "twice"),
    ],
)
def test_a_wrong_spec_is_refused_with_its_cause(spec, message):
    with pytest.raises(ValueError, match=message):
        blur_kernel(spec)


def test_a_lens_with_no_rim_softness_or_hole_is_a_disc():
    lens, disc = blur_kernel("lens:radius=6.3"), blur_kernel("disc:radius=6.3")
    np.testing.assert_allclose(lens, disc, atol=0.03 * disc.max())


def test_a_lens_has_its_hole_rim_and_soft_edge():
    row = blur_kernel("lens:radius=40,rim=0.5,hole=0.3")[40, 40:]
    assert not row[:12].any()
    assert row[38] / row[20] == pytest.approx((0.5 + 0.95**4) / (0.5 + 0.5**4), rel=0.01)
    soft = blur_kernel("lens:radius=40,softness=0.25")[45, 45:]
    np.testing.assert_allclose(soft[[34, 40, 42]] / soft[0], [1, 0.5, 0.3], atol=0.01)


@pytest.mark.parametrize("spec", ["gaussian:fwhm=6", "moffat:fwhm=6", "moffat:fwhm=6,beta=1.5"])
def test_a_full_width_is_where_the_height_is_half(spec):
    kernel = blur_kernel(spec)
    middle = len(kernel) // 2
    assert kernel[middle, middle + 3] / kernel.max() == pytest.approx(0.5, abs=1e-3)


def test_moffats_wings_fall_as_its_power():
    kernel = blur_kernel("moffat:fwhm=4,beta=3")
    middle, alpha = len(kernel) // 2, 2 / (2 ** (1 / 3) - 1) ** 0.5
    assert kernel.max() == pytest.approx(2 / (np.pi * alpha**2), rel=0.005)
    assert kernel[middle + 6, middle + 8] / kernel.max() == pytest.approx(
        (1 + 100 / alpha**2) ** -3, rel=0.01
    )


def test_a_gaussian_takes_one_width():
    with pytest.raises(ValueError, match="a sigma or a fwhm, not both"):
        blur_kernel("gaussian:sigma=1,fwhm=3")
