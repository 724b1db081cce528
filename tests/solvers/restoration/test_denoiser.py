"""The compiled loops, against plain NumPy and scikit-image."""

import numpy as np
import pytest
from scipy import fft, ndimage
from skimage.restoration import denoise_tv_chambolle

from solvers.restoration.gaussian.edges.sliding_dct import shrink_patches
from solvers.restoration.gaussian.edges.total_variation import add_doubled, flatten, halve


def plain_shrink_patches(image, guide, variance, scales, told, both, stride):
    total, weights = np.zeros((2, *image.shape))
    for top in range(0, image.shape[0] - 7, stride):
        for left in range(image.shape[1] - 7):
            patch = np.s_[top : top + 8, left : left + 8]
            c, p = (fft.dctn(plane[patch], norm="ortho") for plane in (image, guide))
            evidence = np.maximum(scales.reshape(8, 8) * (c * c + told * p * p + both * c * p), 0)
            evidence /= variance[top + 4, left + 4]
            gain = evidence**2 / (evidence**2 + 1)
            gain[0, 0] = 1
            weight = 1 / (12 + np.sum(gain**2) - 1)
            total[patch] += weight * fft.idctn(gain * c, norm="ortho")
            weights[patch] += weight
    return total[7:-7, 7:-7] / weights[7:-7, 7:-7]


@pytest.mark.parametrize("stride", [1, 2, 4])
@pytest.mark.parametrize("shape", [(15, 15), (23, 200)])
def test_the_sliding_dct_is_the_patch_by_patch_one(shape, stride):
    rng = np.random.default_rng(0)
    image, guide, excess = rng.random((3, *shape), np.float32)
    arguments = (
        image,
        guide,
        1 + excess,
        rng.uniform(2, 40, 64).astype(np.float32),
        -0.1,
        0.7,
        stride,
    )
    expected = plain_shrink_patches(*arguments)
    np.testing.assert_allclose(shrink_patches(*arguments), expected, atol=2e-5)


def test_flattening_converges_to_scikit_images_total_variation(sharp):
    image = np.float32(sharp[:70, :80])
    expected = denoise_tv_chambolle(np.float64(image), weight=0.03, eps=1e-9, max_num_iter=3000)
    inner = np.s_[20:-20, 20:-20]
    np.testing.assert_allclose(flatten(image, 0.03, 1e9, 3000)[inner], expected[inner], atol=2e-3)


def test_halving_takes_means_and_doubling_interpolates():
    image = np.random.default_rng(0).random((13, 18), np.float32)
    half = halve(image)
    np.testing.assert_allclose(half, image[:12].reshape(6, 2, 9, 2).mean((1, 3)), rtol=1e-6)
    doubled = np.zeros((12, 18), np.float32)
    add_doubled(doubled, half)
    expected = ndimage.zoom(half, 2, order=1, grid_mode=True, mode="nearest")
    np.testing.assert_allclose(doubled[1:-1, 1:-1], expected[1:-1, 1:-1], rtol=1e-5)
