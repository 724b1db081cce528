"""The two forms of a candidate that varies. Places are in pixels from the middle of the scene."""

import math
from dataclasses import dataclass

import numpy as np

from solvers.blur.field_kinds import PoseBlur
from solvers.blur.kernels import Kernel, disc
from solvers.blur.kinds import Blur, NamedBlur
from solvers.blur.poses import Poses, kernel_at, moves
from solvers.estimation.varying.path import at_scale

_WIDEST = 100.0  # what the named blurs allow


@dataclass(frozen=True, eq=False)
class CameraPath:
    poses: Poses

    def kernel(self, place: np.ndarray, scale: float = 1) -> Kernel:
        return kernel_at(at_scale(self.poses, scale), *place / scale)

    def variation(self, places: np.ndarray) -> float:
        """Returns how far the kernels' light lies from where it does on average, in pixels."""
        return float(np.sqrt(moves(self.poses, places).var(axis=0).sum(axis=1).mean()))

    def blur(self, middle: np.ndarray, shape: tuple[int, ...]) -> Blur:
        """Returns the blur for an image of this shape, whose middle is at that place."""
        poses = self.poses.copy()
        poses[:, 1:3] = moves(poses, middle[None])[0]
        return PoseBlur.of_poses(poses.round(7).tolist())


@dataclass(frozen=True, eq=False)
class DiscField:
    """A radius, and what it gains by ``terms``: down and across, or with the squared distance."""

    amounts: np.ndarray
    unit: float
    """The distance from the middle to a corner."""

    @staticmethod
    def terms(places: np.ndarray, is_tilt: bool) -> np.ndarray:
        return places if is_tilt else np.sum(places**2, axis=-1, keepdims=True)

    def radius(self, places: np.ndarray) -> np.ndarray:
        terms = self.terms(places / self.unit, len(self.amounts) == 3)
        return self.amounts[0] + terms @ self.amounts[1:]

    def kernel(self, place: np.ndarray, scale: float = 1) -> Kernel:
        return disc(abs(float(self.radius(place))) / scale)

    def variation(self, places: np.ndarray) -> float:
        return float(self.radius(places).std())

    def blur(self, middle: np.ndarray, shape: tuple[int, ...]) -> Blur:
        half, radius = (np.array(shape) - 1) / 2, float(self.radius(middle))
        if len(self.amounts) == 2:
            return _named("corners", radius=max(radius, 0), corner=max(float(self.radius(half)), 0))
        down, right = slope = self.amounts[1:] / self.unit * math.copysign(1, radius)
        blur = _named("tilt", radius=abs(radius), change=np.abs(slope) @ half)
        towards = round(math.degrees(math.atan2(-down, right)), 1)
        return NamedBlur.of("tilt", **blur.values | {"towards": towards})


Varying = CameraPath | DiscField


def _named(kind: str, **sizes: float) -> NamedBlur:
    return NamedBlur.of(kind, **{name: min(round(v, 2), _WIDEST) for name, v in sizes.items()})
