import numpy as np
from scipy.signal import convolve2d

from solvers import blur_field
from solvers.blur.field import Field
from solvers.blur.field_convolution import BasisConvolution


def test_basis_kernels_blur_as_each_pixel_s_own_kernel_does_and_have_their_adjoint():
    shape, rng = (60, 80), np.random.default_rng(0)
    field = Field(blur_field("corners:radius=1,corner=3", shape), shape)
    H = BasisConvolution(field, np.s_[0:60, 0:80], 1e-4)
    scene = rng.random((1, *np.add(shape, field.taps) - 1), np.float32)
    image, other = H.forward(scene), rng.random((1, *shape), np.float32)
    for at in rng.integers(0, shape, (8, 2)).tolist():
        assert abs(image[0, *at] - convolve2d(scene[0], field.at(*at), "valid")[*at]) < 1e-3
    np.testing.assert_allclose(np.vdot(image, other), np.vdot(scene, H.adjoint(other)), rtol=1e-4)
