"""What can be chosen about a restoration. Importing this module loads no NumPy."""

import math
from dataclasses import dataclass
from numbers import Integral, Real

from solvers.kaczmarz.settings import BLOCK_METHODS

METHODS = BLOCK_METHODS
PRIORS = ("edges", "damping")
STRENGTH_RANGE = (0.01, 100.0)


@dataclass(frozen=True)
class RestoreSettings:
    method: str = "grbk"
    """The block step: one of ``METHODS``."""
    noise: float | None = None
    """Standard deviation as a fraction of full scale; estimated when None."""
    strength: float = 1.0
    """Above 1 sharper and grainier, below 1 smoother."""
    prior: str = "edges"
    """``learned`` is a network; ``edges`` is hand-made; ``damping`` gives a linear result."""
    linear: bool | None = None
    """Take the values as sRGB, and undo the blur in linear light; None: if that fits better."""
    draft: bool = False
    """A quick, rougher result, for previews."""
    block_size: tuple[int, int] | None = None
    """Rows and columns of a block; chosen from the kernel when None."""
    eta: float | None = None
    """The step's η, in (0, 2); the paper's value for the method when None."""
    seed: int = 0
    ringing: float | None = None
    """How far to distrust the kernel, from 0 to 1; measured from the image when None."""
    outliers: bool = True
    """Find frames, stamps, dust and glints, and leave them out."""

    def __post_init__(self) -> None:
        for name, choices in (("method", METHODS), ("prior", PRIORS)):
            if getattr(self, name) not in choices:
                self._refuse(name, f"one of {', '.join(choices)}")
        for name in ("linear", "draft", "outliers"):
            value = getattr(self, name)
            if not (isinstance(value, bool) or (name == "linear" and value is None)):
                self._refuse(name, "true or false")
        if self.noise is not None and not _within(self.noise, 0, 1):
            self._refuse("noise", "a fraction of full scale, from 0 to 1")
        if self.ringing is not None and not _within(self.ringing, 0, 1):
            self._refuse("ringing", "from 0 to 1")
        if not _within(self.strength, *STRENGTH_RANGE):
            self._refuse("strength", "from {:g} to {:g}".format(*STRENGTH_RANGE))
        if self.eta is not None and (not _within(self.eta, 0, 2) or self.eta in (0, 2)):
            self._refuse("eta", "above 0 and below 2")
        if not _whole(self.seed, 0):
            self._refuse("seed", "a whole number, 0 or more")
        if self.block_size is not None:
            size: object = self.block_size
            pair = tuple(size) if isinstance(size, tuple | list) else (size, size)
            if len(pair) != 2 or not all(_whole(side, 1) for side in pair):
                self._refuse("block_size", "two whole numbers, 1 or more")
            object.__setattr__(self, "block_size", pair)

    def _refuse(self, name: str, expected: str) -> None:
        raise ValueError(f"{name} must be {expected}, not {getattr(self, name)!r}")


def _within(value: object, low: float, high: float) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and low <= float(value) <= high


def _whole(value: object, low: int) -> bool:
    return isinstance(value, Integral) and _within(value, low, math.inf)
