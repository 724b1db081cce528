"""The one table of named blurs. The SPEC parser, recipes and the window's controls derive from it.

Importing this module loads no NumPy, so that ``--help`` can list the blurs at once.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeGuard

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from solvers.blur.kernels import Kernel


@dataclass(frozen=True)
class Parameter:
    name: str
    label: str
    unit: str
    help: str
    default: float
    minimum: float
    maximum: float
    usual_maximum: float
    """Where a slider ends."""
    follows: str | None = None
    """The parameter whose value this one takes when it is left out."""
    required: bool = False
    """Whether a SPEC must give it; ``default`` is then only where a slider starts."""


@dataclass(frozen=True)
class Kind:
    label: str
    help: str
    builder: str
    """The function in ``kernels`` that takes the parameters by name."""
    parameters: tuple[Parameter, ...] = ()
    varies: bool = False
    """Whether it changes across the frame. Its builder is then in ``varying``."""
    is_estimated: bool = True
    """Whether Auto can be told to look for it, if it has parameters and does not vary."""


def _size(
    name: str, label: str, help: str, default: float, minimum: float, maximum: float, usual: float
) -> Parameter:
    return Parameter(name, label, "px", help, default, minimum, maximum, usual, required=True)


_RADIUS = _size("radius", "Radius", "Radius of the disc in the middle", 3, 0, 100, 30)
_ANGLE = Parameter("angle", "Angle", "°", "Counter-clockwise from level", 0, -360, 360, 180)
_TOWARDS = Parameter("towards", "Towards", "°", "0 is right, and 90 the top", 0, -360, 360, 180)

KINDS: dict[str, Kind] = {
    "disc": Kind(
        "Out of focus",
        "Every point became a disc",
        "disc",
        (_size("radius", "Radius", "Radius of the disc a point became", 4, 0, 500, 60),),
    ),
    "motion": Kind(
        "Straight motion",
        "The camera or the subject moved in a straight line",
        "motion",
        (
            _size("length", "Length", "Length of the streak a point became", 15, 0, 1000, 200),
            _ANGLE,
        ),
    ),
    "gaussian": Kind(
        "Soft focus",
        "A Gaussian, as from a soft lens or a scanner; or give its fwhm",
        "gaussian",
        (_size("sigma", "Width σ", "Standard deviation of the blur", 2, 0.01, 125, 20),),
    ),
    "moffat": Kind(
        "Seeing",
        "A star seen through the atmosphere: a soft core with wide wings",
        "moffat",
        (
            _size("fwhm", "Width", "Full width at half the height", 4, 0.1, 100, 20),
            Parameter("beta", "Wings β", "", "Lower values give wider wings", 3, 1.1, 100, 10),
        ),
        is_estimated=False,
    ),
    "toeplitz": Kind(
        "Toeplitz pair",
        "The paper's blur: uniform down the image, a cut-off Gaussian across it",
        "toeplitz",
        (
            Parameter("r", "Reach r", "px", "How far the blur reaches each way", 3, 0, 500, 60),
            Parameter("sigma", "Width σ", "px", "Width of the Gaussian across", 7, 0.01, 1e6, 200),
            Parameter("rx", "Across", "px", "Horizontal reach, if not r", 3, 0, 500, 60, "r"),
            Parameter("ry", "Down", "px", "Vertical reach, if not r", 3, 0, 500, 60, "r"),
        ),
    ),
    "lens": Kind(
        "Real lens",
        "Out of focus, with a soft or bright rim and perhaps a hole",
        "lens",
        (
            _size("radius", "Radius", "Radius of the disc a point became", 8, 0, 300, 60),
            Parameter("rim", "Rim", "", "Below 0 a fading edge, above 0 a ring", 0, -1, 1, 1),
            Parameter("softness", "Softness", "", "Width of the edge, over the radius", 0, 0, 1, 1),
            Parameter("hole", "Hole", "", "A mirror lens's dark middle", 0, 0, 0.9, 0.9),
        ),
    ),
    "focus": Kind(
        "Missed focus",
        "Out of focus by different amounts. A network sharpens it, with no kernel",
        "disc",
        (_size("radius", "Radius", "Roughly the radius of the narrower blurs", 4, 1, 200, 60),),
    ),
    "roll": Kind(
        "Turning camera",
        "The camera turned about the middle, and perhaps drifted or went forward",
        "roll",
        (
            Parameter("degrees", "Roll", "°", "Counter-clockwise", 1, -20, 20, 5, required=True),
            Parameter("length", "Drift", "px", "Length of the streak in the middle", 0, 0, 300, 60),
            _ANGLE,
            Parameter("zoom", "Zoom", "%", "How much larger the picture grew", 0, -20, 20, 5),
        ),
        varies=True,
    ),
    "corners": Kind(
        "Soft corners",
        "A disc that grows towards the corners",
        "corners",
        (_RADIUS, _size("corner", "Corner", "Radius of the disc in the corners", 6, 0, 100, 30)),
        varies=True,
    ),
    "tilt": Kind(
        "Tilted page",
        "A disc that grows from one side to the other",
        "tilt",
        (
            _RADIUS,
            _size("change", "Change", "Radius gained by that side", 2, -100, 100, 20),
            _TOWARDS,
        ),
        varies=True,
    ),
    "streaks": Kind(
        "Changing streaks",
        "Streaks that lengthen or turn from one side to the other",
        "streaks",
        (
            _size("length", "Length", "Length of the streak in the middle", 15, 0, 300, 100),
            _ANGLE,
            Parameter("change", "Change", "px", "Length gained by that side", 0, -300, 300, 50),
            Parameter("turn", "Turn", "°", "Angle gained by that side", 0, -90, 90, 45),
            _TOWARDS,
        ),
        varies=True,
    ),
    "none": Kind("No blur", "The image is sharp, and is left as it is", "point"),
}
FAMILIES = (
    *(name for name, k in KINDS.items() if k.parameters and k.is_estimated and not k.varies),
    "shake",
)
"""The kinds of blur that Auto can be told to look for."""
FWHM_PER_SIGMA = math.sqrt(8 * math.log(2))


@dataclass(frozen=True)
class NamedBlur:
    """A kind from ``KINDS`` with a value for each of its parameters. Make one with ``of``."""

    kind: str
    items: tuple[tuple[str, float], ...]

    @classmethod
    def of(cls, kind: str, /, **given: float) -> NamedBlur:
        parameters = _kind(kind).parameters
        names = [parameter.name for parameter in parameters]
        if kind == "gaussian" and "fwhm" in given:
            if "sigma" in given:
                raise ValueError("gaussian takes a sigma or a fwhm, not both")
            if not 0.03 <= given["fwhm"] <= 290:
                raise ValueError(f"gaussian fwhm must be from 0.03 to 290, not {given['fwhm']:g}")
            given["sigma"] = given.pop("fwhm") / FWHM_PER_SIGMA
        if unknown := [name for name in given if name not in names]:
            takes = ", ".join(names) or "none"
            raise ValueError(f"{kind} has no parameter {unknown[0]!r}; it takes {takes}")
        values: dict[str, float] = {}
        for p in parameters:
            if p.required and p.name not in given:
                raise ValueError(f"{kind} needs a {p.name}, as in {kind}:{p.name}={p.default}")
            value = float(given.get(p.name, values[p.follows] if p.follows else p.default))
            if not p.minimum <= value <= p.maximum:
                raise ValueError(
                    f"{kind} {p.name} must be from {p.minimum:g} to {p.maximum:g}, not {value:g}"
                )
            values[p.name] = value
        return cls(kind, tuple(values.items()))

    @classmethod
    def parse(cls, spec: str) -> NamedBlur:
        kind, _, arguments = spec.partition(":")
        kind = kind.strip().lower()
        _kind(kind)
        given: dict[str, float] = {}
        for argument in filter(str.strip, arguments.split(",")):
            name, _, text = (part.strip() for part in argument.lower().partition("="))
            if name in given:
                raise ValueError(f"{name} is given twice in the blur {spec!r}")
            try:
                given[name] = float(text)
            except ValueError:
                raise ValueError(
                    f"{argument.strip()!r} in the blur {spec!r} should read name=number, "
                    "with a decimal point"
                ) from None
        return cls.of(kind, **given)

    @property
    def values(self) -> dict[str, float]:
        return dict(self.items)

    @property
    def spec(self) -> str:
        """The SPEC that parses back to exactly this blur."""
        values = self.values
        arguments = ",".join(
            f"{p.name}={repr(values[p.name]).removesuffix('.0')}"
            for p in KINDS[self.kind].parameters
            if not (p.follows and values[p.name] == values[p.follows])
        )
        return f"{self.kind}:{arguments}" if arguments else self.kind

    def kernel(self) -> Kernel:
        """If the blur varies, the one in the middle of the image."""
        from solvers.blur import kernels

        if KINDS[self.kind].varies:
            from solvers.blur import varying

            return getattr(varying, KINDS[self.kind].builder)(**self.values).central
        return getattr(kernels, KINDS[self.kind].builder)(**self.values)


@dataclass(frozen=True)
class MeasuredBlur:
    """A blur known only by its kernel: read from a file, or estimated. Make one with ``of``."""

    rows: tuple[tuple[float, ...], ...]
    source: str = ""
    """Where it came from, for display; empty if it was estimated."""

    @classmethod
    def of(cls, kernel: ArrayLike, source: str = "") -> MeasuredBlur:
        from solvers.blur.kernels import as_kernel

        return cls(tuple(map(tuple, as_kernel(kernel).tolist())), source)

    @property
    def spec(self) -> str:
        return f"file:{self.source}" if self.source else "auto"

    def kernel(self) -> Kernel:
        import numpy as np

        return np.array(self.rows)


Blur = NamedBlur | MeasuredBlur


def is_missed_focus(blur: object) -> TypeGuard[NamedBlur]:
    """Tells whether the focus network undoes this blur. Its kernel then only shows its size."""
    return isinstance(blur, NamedBlur) and blur.kind == "focus"


def _kind(name: str) -> Kind:
    if name not in KINDS:
        raise ValueError(f"unknown blur {name!r}; the named blurs are {', '.join(KINDS)}")
    return KINDS[name]


def blur_kernel(spec: str) -> Kernel:
    """The kernel of a named blur, such as ``"disc:radius=4.5"``.

    >>> blur_kernel("motion:length=5,angle=0")
    array([[0.2, 0.2, 0.2, 0.2, 0.2]])
    """
    return NamedBlur.parse(spec).kernel()
