"""``Spreading`` for a field of kernels."""

import numpy as np

from solvers.blur.convolution import Floats
from solvers.blur.field import Field
from solvers.blur.field_convolution import FieldConvolution
from solvers.restoration.poisson.brick import Spreading


class FieldSpreading(Spreading):
    """As there, the image is the scene's first corner: what lies before it is at the far end."""

    def __init__(self, field: Field, frame: tuple[slice, ...]) -> None:
        self._H = FieldConvolution(field, (frame[0], frame[1]))
        self.grid, self._reach = self._H.scene_shape, np.array(field.taps) // 2
        self.inside = tuple(slice(side) for side in self._H.image_shape)

    def forward(self, scene: Floats) -> Floats:
        return self._H.forward(np.roll(scene, self._reach, (0, 1))[None])[0]

    def adjoint(self, image: Floats) -> Floats:
        return np.roll(self._H.adjoint(image[None])[0], -self._reach, (0, 1))
