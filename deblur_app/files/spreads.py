"""Blurs that are more than one plane of taps, and are fitted to a picture before they are used.

Each is a ``MeasuredBlur`` whose ``rows`` are one plane, to show. Importing this loads no NumPy.
"""

from __future__ import annotations

import base64
import math
import zlib
from dataclasses import astuple, dataclass, field
from typing import TYPE_CHECKING, Any

from solvers.blur.kinds import MeasuredBlur

if TYPE_CHECKING:
    import numpy as np

_OPTICS = ("na", "wavelength", "index", "pixel", "step", "sample_index", "depth")
MICROSCOPES = {"widefield": _OPTICS, "confocal": (*_OPTICS, "excitation", "pinhole")}
MAX_VALUES = 1 << 25
_AXES = ("YX", "YXC", "ZYX", "ZYXC", "PYX")


@dataclass(frozen=True)
class Voxel:
    unit: str
    """``nm`` or ``arcsec``."""
    step: float
    """Along z; 0 if that is not known."""
    down: float
    across: float

    @classmethod
    def of(cls, unit: str, step: float, down: float, across: float) -> Voxel | None:
        known = 0 <= step < math.inf and all(0 < side < math.inf for side in (down, across))
        return cls(unit, float(step), float(down), float(across)) if known else None


@dataclass(frozen=True)
class Spread(MeasuredBlur):
    """A kernel with planes, channels, a pixel size or a history. Make one with ``holding``."""

    data: bytes = field(default=b"", repr=False)
    shape: tuple[int, ...] = ()
    axes: str = "YX"
    """P is pages that the file does not explain: planes, or channels."""
    voxel: Voxel | None = None
    notes: tuple[str, ...] = field(default=(), compare=False)

    @classmethod
    def holding(
        cls,
        values: np.ndarray,
        axes: str,
        source: str = "",
        voxel: Voxel | None = None,
        notes: tuple[str, ...] = (),
    ) -> Spread:
        taps = values.astype("<f4")
        shown = taps.sum(axis=tuple(at for at, axis in enumerate(axes) if axis not in "YX"))
        rows = MeasuredBlur.of(shown).rows
        return cls(rows, source, taps.tobytes(), taps.shape, axes, voxel, notes)

    @property
    def values(self) -> np.ndarray:
        import numpy as np

        return np.frombuffer(self.data, "<f4").reshape(self.shape)

    def as_entry(self) -> dict[str, Any]:
        voxel = self.voxel and astuple(self.voxel)
        packed = base64.b64encode(zlib.compress(self.data, 1)).decode()
        return {"axes": self.axes, "shape": self.shape, "voxel": voxel, "float32": packed}

    @classmethod
    def from_entry(cls, entry: dict[str, Any], source: str) -> Spread:
        import numpy as np

        from deblur_app.files.masks import whole_sizes

        try:
            packed = base64.b64decode(entry["float32"], validate=True)
            data = zlib.decompressobj().decompress(packed, 4 * MAX_VALUES)
            values, axes = (
                np.frombuffer(data, "<f4").reshape(whole_sizes(entry["shape"])),
                entry["axes"],
            )
            voxel = entry.get("voxel") and Voxel.of(*entry["voxel"])
            if axes not in _AXES or len(axes) != values.ndim:
                raise ValueError(axes)
        except (KeyError, TypeError, ValueError, zlib.error):
            raise ValueError("the field 'kernel' is damaged") from None
        return cls.holding(values, axes, source, voxel)


@dataclass(frozen=True)
class Microscope(MeasuredBlur):
    """A kernel still to be computed. What it does not give is read from the picture's file."""

    kind: str = "widefield"
    items: tuple[tuple[str, float], ...] = ()

    @classmethod
    def parse(cls, kind: str, arguments: str) -> Microscope:
        given: dict[str, float] = {}
        for argument in filter(str.strip, arguments.split(",")):
            name, _, text = (part.strip() for part in argument.lower().partition("="))
            if name not in MICROSCOPES[kind]:
                takes = ", ".join(MICROSCOPES[kind])
                raise ValueError(f"{kind} has no parameter {name!r}; it takes {takes}")
            if name in given:
                raise ValueError(f"{name} is given twice")
            try:
                given[name] = float(text)
            except ValueError:
                raise ValueError(f"{argument.strip()!r} should read name=number") from None
        return cls(((1.0,),), "", kind, tuple(given.items()))

    @property
    def spec(self) -> str:
        arguments = ",".join(f"{name}={value!r}".removesuffix(".0") for name, value in self.items)
        return f"{self.kind}:{arguments}" if arguments else self.kind
