"""What can be chosen about a restoration. Importing this module loads no NumPy."""

import math
from dataclasses import dataclass
from numbers import Integral, Real

from solvers.kaczmarz.settings import BLOCK_METHODS

METHODS = BLOCK_METHODS
PRIORS = ("learned", "edges", "damping", "photons", "auto")
CAMERA = ("gain", "offset", "read_noise", "background")
STRENGTH_RANGE = (0.01, 100.0)


@dataclass(frozen=True)
class RestoreSettings:
    method: str = "grbk"
    """The block step: one of ``METHODS``."""
    noise: float | None = None
    """Standard deviation as a fraction of full scale; estimated when None."""
    strength: float = 1.0
    """Above 1 sharper and grainier, below 1 smoother."""
    prior: str = "auto"
    """One of ``PRIORS``. ``auto``, or None, is ``photons`` for counts and else the first."""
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
    gain: float | None = None
    """For ``photons``, as are the next three, in the image's units: what one photon adds."""
    offset: float | None = None
    """The value of no light."""
    read_noise: float | None = None
    """The standard deviation with no light."""
    background: float | None = None
    """The level under all the sources, offset included. Each of the four is measured when None."""

    def __post_init__(self) -> None:
        if self.method not in METHODS:
            self._refuse("method", f"one of {', '.join(METHODS)}")
        if self.prior is None:
            object.__setattr__(self, "prior", "auto")
        if self.prior not in PRIORS:
            self._refuse("prior", f"one of {', '.join(PRIORS)}")
        self._check_camera()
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

    @property
    def camera(self) -> dict[str, float]:
        """Those of ``CAMERA`` that are given."""
        return {name: getattr(self, name) for name in CAMERA if getattr(self, name) is not None}

    def _check_camera(self) -> None:
        for name, value in self.camera.items():
            if not _within(value, -1e36, 1e36):
                self._refuse(name, "a number")
        if self.gain is not None and self.gain <= 0:
            self._refuse("gain", "above 0")
        if self.read_noise is not None and self.read_noise < 0:
            self._refuse("read_noise", "0 or more")

    def _refuse(self, name: str, expected: str) -> None:
        raise ValueError(f"{name} must be {expected}, not {getattr(self, name)!r}")


def _within(value: object, low: float, high: float) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and low <= float(value) <= high


def _whole(value: object, low: int) -> bool:
    return isinstance(value, Integral) and _within(value, low, math.inf)
