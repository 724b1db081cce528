"""Blurs that change across the frame, as recipes hold them. Importing this loads no NumPy.

To code that knows of one kernel only, each is the blur in the middle of the image.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import lru_cache
from typing import TYPE_CHECKING

from solvers.blur.kinds import KINDS, Blur, MeasuredBlur, NamedBlur

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from solvers.blur.field import Grid
    from solvers.blur.kernels import Kernel

MOST_STORED = 1 << 23
"""Values of a grid: a recipe must be able to hold it."""
_MOST_POSES = 4096


@dataclass(frozen=True)
class GridBlur(MeasuredBlur):
    """Measured kernels, spread evenly from corner to corner. Make one with ``of_grid``."""

    shape: tuple[int, ...] = ()
    values: bytes = field(default=b"", repr=False)
    """Little-endian float32."""
    is_mosaic: bool = False
    """Whether its file is one picture of them all, which does not say how many there are."""

    @classmethod
    def of_grid(cls, kernels: ArrayLike, source: str = "", is_mosaic: bool = False) -> GridBlur:
        from solvers.blur.field import as_grid

        grid = as_grid(kernels).astype("<f4")
        if grid.size > MOST_STORED:
            raise ValueError(f"the grid has {grid.size} values; the limit is {MOST_STORED}")
        return cls.of_bytes(grid.shape, grid.tobytes(), source, is_mosaic)

    @classmethod
    def of_bytes(
        cls, shape: tuple[int, ...], values: bytes, source: str, is_mosaic: bool
    ) -> GridBlur:
        from solvers.blur.field import central

        middle = MeasuredBlur.of(central(cls((), source, shape, values).grid()))
        return cls(middle.rows, source, shape, values, is_mosaic)

    @property
    def spec(self) -> str:
        if self.is_mosaic:
            return f"grid:{self.shape[0]}x{self.shape[1]}:{self.source}"
        return super().spec

    def grid(self) -> Grid:
        import numpy as np

        from solvers.blur.field import as_grid

        return as_grid(np.frombuffer(self.values, "<f4").reshape(self.shape))


@dataclass(frozen=True)
class PoseBlur(MeasuredBlur):
    """The poses that a camera took: see ``solvers.blur.poses``. Make one with ``of_poses``."""

    poses: tuple[tuple[float, ...], ...] = field(default=(), repr=False)

    @classmethod
    def of_poses(cls, poses: object) -> PoseBlur:
        import numpy as np

        from solvers.blur.poses import kernel_at

        if not (
            isinstance(poses, list | tuple)
            and 0 < len(poses) <= _MOST_POSES
            and all(isinstance(pose, list | tuple) and len(pose) == 7 for pose in poses)
            and all(type(n) in (int, float) and abs(n) < 1e6 for pose in poses for n in pose)
            and all(pose[0] > 0 for pose in poses)
        ):
            raise ValueError("poses must be rows of seven numbers, each first one above zero")
        middle = MeasuredBlur.of(kernel_at(np.array(poses, float), 0, 0))
        return cls(middle.rows, "", tuple(tuple(map(float, pose)) for pose in poses))

    @property
    def degrees(self) -> float:
        """The even roll that would turn the image as much."""
        square = sum(pose[0] * ((pose[5] - pose[4]) / 2) ** 2 for pose in self.poses)
        return math.degrees(math.sqrt(12 * square / sum(pose[0] for pose in self.poses)))


def varies(blur: object) -> bool:
    if isinstance(blur, NamedBlur):
        return KINDS[blur.kind].varies
    return isinstance(blur, GridBlur | PoseBlur)


def kernels_of(blur: Blur, shape: tuple[int, ...]) -> Kernel | Grid:
    """Gives what ``restore`` takes for an image of this shape: a grid if the blur varies."""
    return _grid(blur, tuple(shape[:2])) if varies(blur) else blur.kernel()


@lru_cache(2)  # previews ask again and again
def _grid(blur: Blur, shape: tuple[int, ...]) -> Grid:
    import numpy as np

    from solvers.blur import poses, varying

    if isinstance(blur, NamedBlur):
        grid = getattr(varying, KINDS[blur.kind].builder)(**blur.values).grid(shape)
    elif isinstance(blur, PoseBlur):
        grid = poses.grid_of_poses(np.array(blur.poses), shape)
    else:
        assert isinstance(blur, GridBlur)
        grid = blur.grid()
    grid.flags.writeable = False
    return grid


def blur_field(spec: str, shape: tuple[int, ...]) -> Grid:
    """Gives the grid of kernels, rows×columns×h×w, that a named blur has in an image of this shape.

    >>> blur_field("streaks:length=5,change=2", (100, 200)).shape
    (1, 3, 1, 7)
    """
    if len(shape) < 2 or min(shape[:2]) < 1:
        raise ValueError(f"shape must be the image's height and width, not {shape}")
    kernels = kernels_of(NamedBlur.parse(spec), shape)
    return kernels.reshape((1,) * (4 - kernels.ndim) + kernels.shape).copy()
