"""The table of options. Importing this module loads no NumPy.

Each field of the two classes below is one row. Its check, its flag and ``--help`` line, its field
in a recipe and its control in the window all derive from that row, so a new option needs only a
row here and the code that uses it.
"""

from dataclasses import dataclass
from typing import Any

from solvers.kaczmarz.settings import BLOCK_METHODS
from solvers.option_types import (
    BlockSize,
    Number,
    OneOf,
    OptionTable,
    PowerOfTwo,
    Switch,
    WholeNumber,
    option,
)

_METHODS = OneOf(
    {name: name.replace("grbk", "GRBK").replace("grabk", "GRABK") for name in BLOCK_METHODS}
)
_PRIORS = OneOf(
    {
        "learned": "Learned from photographs",
        "edges": "Keep edges",
        "damping": "Plain damping",
        "photons": "Photon counts",
        "auto": "To suit the picture",
    }
)
METHODS = tuple(_METHODS.labels)
PRIORS = tuple(_PRIORS.labels)
STRENGTH_RANGE = (0.01, 100.0)


def _camera(values: Number, label: str, help: str) -> Any:
    """Makes a row that describes the camera, in the units of the image's values."""
    return option(None, values, label, help, unset="measured", group="camera", priors=("photons",))


def _percent(default: float, label: str, help: str) -> Any:
    return option(default, Number(0, 100), label, help, metavar="PERCENT", group="finishing")


@dataclass(frozen=True)
class RestoreSettings(OptionTable):
    """What can be chosen about a restoration."""

    method: str = option(
        "grbk",
        _METHODS,
        "Method",
        "The block step. GRBK solves each block exactly, and the GRABKs take cheaper steps, "
        "but many more",
    )
    noise: float | None = option(
        None,
        Number(0, 1, unit="a fraction of full scale"),
        "Noise",
        "The noise's standard deviation, as a fraction of full scale",
        unset="estimated",
        metavar="S",
    )
    strength: float = option(
        1.0,
        Number(*STRENGTH_RANGE),
        "Strength",
        "Above 1 is sharper and grainier, and below 1 is smoother",
        metavar="K",
        group="basic",
    )
    prior: str = option(
        "auto",
        _PRIORS,
        "Prior",
        "How noise is kept down. The photon model keeps the light of stars and specimens",
        earlier={1: "edges"},
    )
    linear: bool | None = option(
        None,
        Switch(on="Linear light", off="Stored values"),
        "Light",
        "Take the values as sRGB, and undo the blur in linear light, where it happened",
        unset="whichever fits better",
        earlier={1: False},
    )
    scale: int | None = option(
        None,
        PowerOfTwo(1, 32),
        "Working scale",
        "Undo the blur on a copy that is this many times smaller. The result keeps its size",
        unset="chosen from the blur",
        metavar="N",
        priors=("learned", "edges", "damping"),
        earlier={1: 1, 2: 1},
    )
    draft: bool = option(False, Switch(), "Draft quality", "Make a quick, rougher result")
    block_size: tuple[int, int] | None = option(
        None,
        BlockSize(),
        "Block size",
        "The rows and columns that one step takes",
        unset="chosen from the blur",
        metavar="ROWS[,COLS]",
    )
    eta: float | None = option(
        None,
        Number(0, 2, exclusive=True),
        "Step length η",
        "The step's length η, between 0 and 2",
        unset="the paper's value for the method",
    )
    seed: int = option(0, WholeNumber(), "Seed", "Seeds the order of the blocks", metavar="N")
    ringing: float | None = option(
        None,
        Number(0, 1),
        "Ringing",
        "How uncertain the blur is, from 0 to 1. Higher is softer, with fewer ripples",
        unset="measured",
        metavar="R",
        group="basic",
    )
    outliers: bool = option(
        True,
        Switch(),
        "Outliers",
        "Find frames, stamps, dust and glare, and leave them out",
        earlier={1: False},
    )
    gain: float | None = _camera(
        Number(0, exclusive=True), "Gain", "What one photon adds to a value"
    )
    offset: float | None = _camera(Number(), "Offset", "The value of no light")
    read_noise: float | None = _camera(
        Number(0), "Read noise", "The standard deviation with no light"
    )
    background: float | None = _camera(
        Number(), "Background", "The level under all the sources, offset included"
    )
    target_fwhm: float | None = option(
        None,
        Number(0, 100),
        "Star width",
        "The full width at half height that stars are restored to, in pixels. "
        "At 0 they are as sharp as the data allow",
        unset="2 for a field of stars, else 0",
        metavar="PIXELS",
        group="photons",
        priors=("photons",),
    )
    steps: int | None = option(
        None,
        WholeNumber(1, 2000),
        "Steps",
        "How many accelerated Richardson-Lucy steps to take",
        unset="chosen from the data",
        metavar="N",
        group="photons",
        priors=("photons",),
    )

    def __post_init__(self) -> None:
        if self.prior is None:
            object.__setattr__(self, "prior", "auto")
        super().__post_init__()

    @property
    def camera(self) -> dict[str, float]:
        """The camera's options that are given."""
        return {name: value for name, value in self.changed().items() if name in CAMERA}

    def unused_by(self, prior: str) -> list[str]:
        """Names the options that are given, but have no effect under this prior."""
        rows = self.options()
        return [
            name
            for name, value in self.changed().items()
            # What an old recipe means by its silence was not given by anyone.
            if not rows[name].applies_to(prior) and value not in rows[name].earlier.values()
        ]


@dataclass(frozen=True)
class FinishSettings(OptionTable):
    """What can be changed after a restoration, with no new solve. All are in percent."""

    amount: float = _percent(
        100.0, "Amount", "How much of the change to keep. At 0 the original comes back"
    )
    grain: float = _percent(
        0.0, "Grain", "Put the original's grain back, so that skin and foliage do not look waxy"
    )
    defringe: float = _percent(0.0, "Remove fringes", "Suppress coloured fringes along edges")
    whiten: float = _percent(
        0.0, "White paper", "Even out the lighting of a document, and make its paper white"
    )


CAMERA = tuple(name for name, row in RestoreSettings.options().items() if row.group == "camera")
