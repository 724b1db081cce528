"""The blurred image as the Gaussian solver reads it, one window at a time."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from solvers.blur.convolution import Floats
from solvers.imaging import colour
from solvers.imaging.filling import fill_from_nearest
from solvers.imaging.windows import Mask, Window, scatter
from solvers.restoration.value_range import ValueRange


@dataclass(frozen=True, eq=False)
class Defects:
    """What a detector says of the pixels in a window."""

    weights: np.ndarray
    """H×W or C×H×W: how far each equation holds, from 0 to 1. It may be boolean."""
    kept: np.ndarray | None = None
    """H×W, from 0 to 255: how far each pixel comes back as it was."""
    white: Mask | None = None
    """C×H×W: the points of the scene that are known to be at least white."""
    spots: np.ndarray | None = None
    """H×W, from 0 to 255: how surely a light stood there, whose glare was left out."""

    def part(self, window: Window) -> "Defects":
        kept, spots = (None if each is None else each[window] for each in (self.kept, self.spots))
        return Defects(self.weights[window], kept, spots=spots)


@dataclass(frozen=True, eq=False)
class Observation:
    image: np.ndarray
    range: ValueRange
    masked: Mask | None = None
    """The pixels that the caller has hidden, and those that are not finite."""
    outliers: Callable[[Window], Defects | None] = lambda window: None

    @classmethod
    def of(
        cls, image: np.ndarray, full_scale: float | None = None, masked: Mask | None = None
    ) -> "Observation":
        return cls(image, ValueRange.of(np.atleast_3d(image), masked, full_scale), masked)

    def in_light(self, linear: bool = True) -> "Observation":
        return replace(self, range=replace(self.range, linear=linear))

    def filled(self, window: Window) -> Floats:
        """Copies a window, channels first. A hidden pixel takes the nearest visible colour."""
        pixels = np.atleast_3d(self.image)[window]
        channels = np.moveaxis(pixels, 2, 0).astype(np.float32, order="C")
        if (hidden := self.hidden(window)) is not None:
            fill_from_nearest(channels, hidden, self.range.black)
        return channels

    def planes(self, window: Window) -> Floats:
        """Gives the solver's C. For colour, the planes are luminance and chroma."""
        return colour.to_luma_chroma(self.range.normalised(self.filled(window)))

    def tones(self, window: Window) -> Floats:
        """Gives the stored channels, from 0 at the image's black to 1 at its white."""
        return replace(self.range, linear=False).normalised(self.filled(window))

    def hidden(self, window: Window) -> Mask | None:
        """Marks the pixels that have no weight, or gives None if there are none."""
        found = self.outliers(window)
        hidden = None if found is None else found.weights == 0
        if self.masked is not None:
            hidden = self.masked[window] if hidden is None else hidden | self.masked[window]
        return hidden if hidden is not None and hidden.any() else None

    def clipped(self, window: Window) -> Mask | None:
        """Marks the visible pixels that are clipped, in each channel."""
        if self.range.ceiling is None:
            return None
        clipped = np.atleast_3d(self.image)[window] >= self.range.ceiling
        if not clipped.any():
            return None
        clipped = np.moveaxis(clipped, 2, 0).copy()
        if (hidden := self.hidden(window)) is not None:
            clipped &= ~hidden
        return clipped

    @cached_property
    def samples(self) -> Floats:
        """Patches × planes × rows × columns, from all over the image, outliers included."""
        plain = Observation(self.image, self.range, self.masked)
        return np.stack([plain.planes(window) for window in scatter(self.image.shape, 128, 5)])


def luminance(patches: Floats) -> Floats:
    """Gives one plane for each colour patch, and else every plane."""
    return patches[:, 0] if colour.is_colour(patches[0]) else np.concatenate(patches)
