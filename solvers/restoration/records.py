"""What a restoration gives: a record at each step, and the result on the last."""

from collections.abc import Callable, Generator
from dataclasses import dataclass, field

import numpy as np

from solvers.blur.convolution import Floats
from solvers.imaging.windows import Mask, Window
from solvers.restoration.plan import Plan
from solvers.restoration.request import Request


@dataclass(frozen=True)
class Restoration:
    x: Floats
    """float32, of the input's shape and on its scale. Not clipped."""
    noise: float
    """The noise level used, as a fraction of full scale."""
    iterations: int
    """Block steps taken."""
    linear: bool = False
    """Whether the blur was undone in linear light."""
    left_out: Mask | None = None
    """H×W: the pixels that were left out of the equations, or None if there are none."""
    notes: tuple[str, ...] = ()
    """What was decided on the caller's behalf, in words."""
    prior: str = ""
    """The prior that was used."""
    plan: Plan | None = None
    """What was decided and measured. Give it to ``restore`` to treat other pages alike."""


@dataclass(frozen=True)
class RestoreStep:
    iteration: int
    """Block steps taken so far."""
    fraction: float
    """How much of the work is done, from 0 to 1."""
    residual: float
    """Root mean square of the blurred estimate less the image, as a fraction of full scale."""
    noise: float
    blocks: tuple[Window, ...]
    """The rows and columns of the image just projected; empty while the prior works."""
    done: bool
    _picture: Callable[[int], Floats] = field(repr=False)
    result: Restoration | None = field(default=None, repr=False)
    """Set on the last record."""
    plan: Plan | None = field(default=None, repr=False)
    """Set on the record that ends the planning."""

    @property
    def x(self) -> Floats:
        """The estimate as it stands. Later steps write into the same array."""
        return self._picture(1)

    def preview(self, stride: int) -> Floats:
        """Gives a copy of ``x[::stride, ::stride]``, at a fraction of the cost."""
        return self._picture(stride).copy()


Steps = Generator[RestoreStep, None, None]


def waiting(request: Request) -> RestoreStep:
    """Gives the record for while nothing is solved yet. Its picture is the image."""

    def picture(stride: int) -> Floats:
        return request.image[request.region][::stride, ::stride].astype(np.float32)

    return RestoreStep(0, 0.0, 0.0, 0.0, (), False, picture)
