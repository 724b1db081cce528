"""What is measured from a picture with the help of its blur, be that one kernel or a field."""

import numpy as np

from solvers.blur.field import Field, Grid
from solvers.blur.kernels import Kernel
from solvers.restoration.blocks.convolution import Blur
from solvers.restoration.blocks.field import FieldBlur
from solvers.restoration.noise.level import Noise, patch_side
from solvers.restoration.noise.tone_curve import fits_better_in_light
from solvers.restoration.observation import Observation
from solvers.restoration.windows import Window, scatter, whole

_MOST_PARTS = 3  # each way
_MOST_HIDDEN = 0.5


class Uniform:
    def __init__(self, kernel: Kernel, shape: tuple[int, ...]) -> None:
        self._kernel = kernel

    def mildest(self) -> Kernel:
        """What is sharper than this allows is sharper than the blur allows anywhere."""
        return self._kernel

    def fits_better_in_light(self, observation: Observation) -> bool:
        return fits_better_in_light(observation, self._kernel)

    def noise(self, observation: Observation, given: float | None) -> Noise:
        return observation.noise(self._kernel, given)

    def blur(self) -> Blur:
        return Blur(self._kernel)


class Varying:
    """Each part is measured with its own kernels. Another's valleys would be full of the scene."""

    def __init__(self, grid: Grid, shape: tuple[int, ...]) -> None:
        self._field = Field(grid, shape)

    def mildest(self) -> Kernel:
        return self._field.mildest(whole(self._field.shape))

    def fits_better_in_light(self, observation: Observation) -> bool:
        votes = [
            fits_better_in_light(part, self._field.at(*((s.start + s.stop) // 2 for s in window)))
            for window, part in self._parts(observation)
        ]
        return 3 * sum(votes) > len(votes)  # a part with little detail cannot tell, and says no

    def noise(self, observation: Observation, given: float | None) -> Noise:
        parts = self._parts(observation) if given is None else []
        if not parts:
            return observation.noise(self.mildest(), given)
        each = [part.noise(self._field.mildest(window), None) for window, part in parts]
        return Noise(*np.median(each, axis=0).tolist())

    def blur(self) -> Blur:
        return FieldBlur(self._field)

    def _parts(self, observation: Observation) -> list[tuple[Window, Observation]]:
        parts = []
        for window in scatter(self._field.shape, patch_side(self._field.grid[0, 0]), _MOST_PARTS):
            hidden = observation.hidden(window)
            if hidden is None or hidden.mean() < _MOST_HIDDEN:
                part = Observation(observation.image[window], observation.full_scale, hidden=hidden)
                if not part.is_flat:
                    parts.append((window, part.in_light() if observation.linear else part))
        return parts
