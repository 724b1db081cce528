"""The range of an image's values, and the mapping from them to the solver's planes and back."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from solvers.blur.convolution import Floats
from solvers.full_scale import full_scale_of
from solvers.imaging import colour
from solvers.imaging.windows import Mask

_SAMPLES = 1 << 15


@dataclass(frozen=True)
class ValueRange:
    """All values are on the image's own scale. The planes run from 0 at black to 1 a span above."""

    full_scale: float
    lowest: float
    highest: float
    black: float = 0.0
    span: float = 1.0
    """The range of all but a few dead or hot pixels."""
    rounding: float = 0.0
    """The standard deviation of the error that rounding has caused."""
    ceiling: float | None = None
    """The level from which highlights are clipped, if they are."""
    slope: float = 1.0
    """The sRGB curve's root mean square slope over the image."""
    linear: bool = False
    """Whether the values are taken as sRGB, and the planes hold linear light."""

    @classmethod
    def of(cls, pixels: np.ndarray, hidden: Mask | None, full_scale: float | None) -> "ValueRange":
        """Measures the visible pixels of an H×W×C image."""
        lowest, highest = _visible_ends(pixels, hidden)
        if max(-lowest, highest) > 1e36:
            raise ValueError("the image's values are too large for single precision")
        full_scale = full_scale or full_scale_of(np.array([highest], pixels.dtype))
        if lowest >= highest:
            return cls(full_scale, lowest, highest)
        sample = _sample(pixels, hidden)
        low, high = np.quantile(sample, (1e-4, 1 - 1e-4)).tolist()
        black, span = (low, high - low) if low < high else (lowest, highest - lowest)
        # A drawing's few levels are far apart, but that is not rounding.
        steps = np.diff(np.unique(sample))
        spacing = min(float(steps.min()), max(span / 32, full_scale / 255)) if steps.size else 0.0
        ceiling = _clipping_level(sample, black, highest, full_scale)
        slope = colour.rms_slope(sample / full_scale)
        return cls(full_scale, lowest, highest, black, span, spacing / 12**0.5, ceiling, slope)

    @property
    def is_flat(self) -> bool:
        return self.lowest >= self.highest

    @property
    def contrast(self) -> float:
        """The span as a fraction of full scale."""
        return self.span / self.full_scale

    @property
    def unit(self) -> float:
        """What 1 in the planes is typically worth, as a fraction of full scale."""
        return self.gain / self.slope if self.linear else self.contrast

    @property
    def white(self) -> float:
        """The value beyond which nothing could be recorded."""
        return self.full_scale if self.ceiling is None else self.highest

    @cached_property
    def darkest(self) -> float:
        """No light at all, in the planes. It is −∞ if the image has negative values."""
        return -self._offset / self.gain if self.lowest >= 0 else -math.inf

    @cached_property
    def brightest(self) -> float:
        """The brightest pixel, in the planes."""
        return (self._decoded(self.highest) - self._offset) / self.gain

    @cached_property
    def gain(self) -> float:
        return self._decoded(self.black + self.span) - self._offset

    @cached_property
    def _offset(self) -> float:
        return self._decoded(self.black)

    def _decoded(self, value: float) -> float:
        return float(colour.to_linear(np.array(value / self.full_scale))) if self.linear else value

    def normalised(self, channels: Floats) -> Floats:
        """Puts stored channels on the planes' scale. It may overwrite them."""
        if self.linear:
            channels = colour.to_linear(channels / np.float32(self.full_scale))
        channels -= np.float32(self._offset)
        channels /= np.float32(self.gain)
        return channels

    def stored(self, planes: Floats) -> Floats:
        """Turns the solver's planes into an H×W×C image on its own scale."""
        values = self.to_light(colour.from_luma_chroma(planes))
        if self.linear:
            values = colour.from_linear(values) * np.float32(self.full_scale)
        return np.moveaxis(values, 0, 2)

    def to_light(self, channels: Floats) -> Floats:
        """Turns channels on the scale of linear planes into light, with white at 1."""
        light = channels * np.float32(self.gain)
        light += np.float32(self._offset)
        return light

    def from_light(self, light: Floats) -> Floats:
        return (light - np.float32(self._offset)) / np.float32(self.gain)


def _visible_ends(pixels: np.ndarray, hidden: Mask | None) -> tuple[float, float]:
    if hidden is None:
        return float(pixels.min()), float(pixels.max())
    rows = (row[~unseen] for row, unseen in zip(pixels, hidden, strict=True))
    ends = np.array([(row.min(), row.max()) for row in rows if row.size] or [(0, 0)])
    return float(ends.min()), float(ends.max())


def _sample(pixels: np.ndarray, hidden: Mask | None) -> Floats:
    stride = max(1, round(math.sqrt(pixels.size / _SAMPLES)))
    sample = pixels[::stride, ::stride]
    if hidden is not None:
        seen = ~hidden[::stride, ::stride]
        sample = sample[seen] if seen.any() else pixels[~hidden]
    return sample.astype(np.float64).ravel()


def _clipping_level(sample: Floats, black: float, highest: float, scale: float) -> float | None:
    """Highlights are cut off at white, or wherever the brightest values pile up."""
    margin = 0.006 * (highest - black)  # Compression roughens a clipped area.
    at_top = int(np.count_nonzero(sample == highest))
    just_below = int(np.count_nonzero(sample >= highest - 3 * margin)) - at_top
    piled_up = max(just_below, 3) < at_top < 0.2 * sample.size
    return highest - margin if piled_up or abs(highest / scale - 1) < 1e-3 else None
