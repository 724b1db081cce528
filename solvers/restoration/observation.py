"""The blurred image as the solver sees it: checked, measured, and scaled to a contrast of one.

Everything is measured once, on the whole image, so that tiles and previews agree with each other.
"""

import copy
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from solvers.blur.convolution import Floats
from solvers.blur.kernels import Kernel
from solvers.restoration import colour
from solvers.restoration.defects.filling import fill_from_nearest
from solvers.restoration.defects.given import given_hidden
from solvers.restoration.noise.level import (
    Noise,
    blockiness,
    coloured_noise,
    estimate_noise,
    patch_side,
)
from solvers.restoration.windows import Mask, Window, scatter

_SAMPLES = 1 << 15
_LEAST_NOISE = 1e-4  # of the contrast: single precision cannot make use of cleaner data
_SPOILT = 1e-4  # of a patch
_BLANK = 0.7
_COLOURFUL = 0.6  # photographs have 0.1 to 0.5
_MOST_CHANNELS = 16
_NOISE_PIXELS = 9 * 256**2


@dataclass(frozen=True)
class Found:
    """The outliers of some window."""

    left_out: Mask
    kept: np.ndarray
    """From 0 to 255: how far each pixel comes back as it was."""

    def part(self, window: Window) -> "Found":
        return Found(self.left_out[window], self.kept[window])


class Observation:
    def __init__(
        self,
        image: ArrayLike,
        full_scale: float | None = None,
        *,
        hidden: Mask | None = None,
    ) -> None:
        """``hidden`` pixels have no effect. Those that are not finite are among them."""
        self.image = checked_image(image)
        self._pixels = np.atleast_3d(self.image)
        self._hidden = given_hidden(self.image, None, hidden)
        self._outliers: Callable[[Window], Found | None] | None = None
        lowest, self.highest = self._visible_range()
        if max(-lowest, self.highest) > 1e36:
            raise ValueError("the image's values are too large for single precision")
        self.full_scale = (
            _usual_full_scale(self.image, self.highest) if full_scale is None else full_scale
        )
        if not 0 < self.full_scale < math.inf:
            raise ValueError(f"full_scale must be above zero, not {full_scale}")
        self.is_flat, self.linear = lowest >= self.highest, False
        if self.is_flat:
            return
        sample = self._sample()
        self._black, white = _range(sample) or (lowest, self.highest)
        self._offset, self._gain = self._black, white - self._black
        self.unit = self.contrast = self._gain / self.full_scale
        """What 1 in the solver's planes, and in ``tones``, is worth as a fraction of full scale."""
        spacing = _level_spacing(sample, max(self._gain / 32, self.full_scale / 255))
        self._rounding = spacing / math.sqrt(12)
        self._ceiling = self._clipping_level(sample)
        self.white = self.full_scale if self._ceiling is None else self.highest
        """The value beyond which nothing could be recorded."""
        self._ends = np.array([0 if lowest >= 0 else -math.inf, self.highest])
        self.darkest, self.brightest = ((self._ends - self._offset) / self._gain).tolist()
        """In the planes: no light at all, and the brightest pixel."""

    def in_light(self) -> "Observation":
        """The same picture, its values taken as sRGB and its planes in linear light."""
        other, span = self._copy(), self._gain
        other.linear = True
        other._offset, top = self._light(np.array([self._black, self._black + span])).tolist()
        other._gain = top - other._offset
        other.unit = other._gain / _rms(colour.slope(self._sample() / self.full_scale))
        other.darkest, other.brightest = other.from_light(self._light(self._ends)).tolist()
        return other

    def without(self, outliers: Callable[[Window], Found | None] | None) -> "Observation":
        """The same picture with more hidden: what ``outliers`` gives for each window."""
        other = self._copy()
        other._outliers = outliers
        return other

    def _copy(self) -> "Observation":
        other = copy.copy(self)
        other.__dict__.pop("survey", None)
        return other

    def noise(self, kernel: Kernel, given: float | None) -> Noise:
        """As a fraction of full scale, and never less than rounding has caused."""
        floor = max(self._rounding / self.full_scale / self.contrast, _LEAST_NOISE)
        if given is not None:
            return Noise(max(given, floor * self.contrast), 0)
        windows, clean = self._noise_windows(patch_side(kernel))
        patches = np.stack([self.planes(w) * self._to_tones(w) for w in windows])
        shape, coloured = (-1, *patches.shape[2:]), 0.0
        if colour.is_colour(patches[0]):
            patches, chroma = patches[:, :1], patches[::2, 1:].reshape(shape)
            # JPEG's errors in chroma say little of those in luminance, and a hole's are no noise.
            if not self.is_compressed and (clean or self._hidden is None):
                coloured = coloured_noise(chroma, kernel, floor)
        level, misfit, _ = estimate_noise(patches.reshape(shape), kernel, floor, clean)
        return Noise(level * self.contrast, misfit, coloured * self.contrast)

    @cached_property
    def is_compressed(self) -> bool:
        return blockiness(self.survey) > 0

    @cached_property
    def is_colourful(self) -> bool:
        """Whether chroma has nearly as much detail as luminance: drawings, or fluorescence."""
        plain = self.without(None)
        patches = np.stack([plain.planes(window) for window in self._survey_windows])
        steps = (np.diff(patches[..., ::8, ::8], axis=axis) for axis in (2, 3))
        luma, *chroma = np.add(*(np.sum(step**2, axis=(0, 2, 3)) for step in steps))
        return bool(max(chroma, default=0) >= _COLOURFUL**2 * luma)

    @cached_property
    def survey(self) -> Floats:
        """Patches of luminance from all over the picture, outliers and all."""
        plain = self.without(None)
        return np.concatenate([plain._luminance(window) for window in self._survey_windows])

    @property
    def _survey_windows(self) -> list[Window]:
        return scatter(self.image.shape, 128, 5)

    def planes(self, window: Window) -> Floats:
        """Channels first; for colour, luminance and chroma."""
        planes = self.filled(window)
        if self.linear:
            planes = self._light(planes)
        planes -= np.float32(self._offset)
        planes /= np.float32(self._gain)
        return colour.to_luma_chroma(planes)

    def stored(self, planes: Floats) -> Floats:
        """The inverse of ``planes``: channels last, on the image's own scale."""
        values = colour.from_luma_chroma(planes) * np.float32(self._gain)
        values += np.float32(self._offset)
        if self.linear:
            values = colour.from_linear(values) * np.float32(self.full_scale)
        return np.moveaxis(values, 0, 2)

    def tones(self, window: Window) -> Floats:
        """The stored channels, from 0 at black to 1 at the picture's white."""
        channels = self.filled(window)
        channels -= np.float32(self._black)
        channels /= np.float32(self.contrast * self.full_scale)
        return channels

    def to_light(self, channels: Floats) -> Floats:
        """From the scale of linear planes to light, with white at 1."""
        return channels * np.float32(self._gain) + np.float32(self._offset)

    def from_light(self, light: Floats) -> Floats:
        return (light - np.float32(self._offset)) / np.float32(self._gain)

    @property
    def has_gaps(self) -> bool:
        """Whether some pixels may be hidden or clipped."""
        return not (self._ceiling is None and self._hidden is None and self._outliers is None)

    def clipped(self, window: Window) -> Mask | None:
        if self._ceiling is None:
            return None
        clipped = np.moveaxis(self._pixels[window] >= self._ceiling, 2, 0).copy()
        if (hidden := self.hidden(window)) is not None:
            clipped &= ~hidden
        return clipped if clipped.any() else None

    def hidden(self, window: Window) -> Mask | None:
        found = None if self._outliers is None else self._outliers(window)
        hidden = None if found is None else found.left_out
        if self._hidden is not None:
            hidden = self._hidden[window] if hidden is None else hidden | self._hidden[window]
        return hidden if hidden is not None and hidden.any() else None

    def kept(self, window: Window) -> np.ndarray | None:
        """From 0 to 255: how far each pixel comes back as it was."""
        found = None if self._outliers is None else self._outliers(window)
        kept = None if found is None else found.kept
        if self._hidden is not None:
            kept = np.where(
                self._hidden[window], np.uint8(255), np.uint8(0) if kept is None else kept
            )
        return kept

    def _luminance(self, window: Window) -> Floats:
        """One plane for colour, and else all, from about 0 to 1."""
        planes = self.planes(window)
        return planes[:1] if colour.is_colour(planes) else planes

    def _to_tones(self, window: Window) -> np.float32:
        """What a small change in the planes is there, in ``tones``."""
        if not self.linear:
            return np.float32(1)
        slope = _rms(colour.slope(self.filled(window)[:, ::4, ::4] / self.full_scale))
        return np.float32(self._gain / slope / self.contrast)

    def _light(self, stored: Floats) -> Floats:
        return colour.to_linear(stored / np.float32(self.full_scale))

    def filled(self, window: Window) -> Floats:
        """A copy of the window, where each hidden pixel has the colour of the nearest visible."""
        planes = np.moveaxis(self._pixels[window], 2, 0).astype(np.float32, order="C")
        hidden = self.hidden(window)
        if hidden is not None:
            fill_from_nearest(planes, hidden, self._black)
        return planes

    def _sample(self) -> Floats:
        stride = max(1, round(math.sqrt(self.image.size / _SAMPLES)))
        sample = self._pixels[::stride, ::stride]
        if self._hidden is not None:
            seen = ~self._hidden[::stride, ::stride]
            sample = sample[seen] if seen.any() else self._pixels[~self._hidden]
        return sample.astype(np.float64).ravel()

    def _visible_range(self) -> tuple[float, float]:
        if self._hidden is None:
            return float(self.image.min()), float(self.image.max())
        rows = (row[~hidden] for row, hidden in zip(self._pixels, self._hidden, strict=True))
        ends = np.array([(row.min(), row.max()) for row in rows if row.size] or [(0, 0)])
        return float(ends.min()), float(ends.max())

    def _clipping_level(self, sample: Floats) -> float | None:
        """Where highlights were cut off: at white, or wherever the brightest values pile up."""
        margin = 0.006 * (self.highest - self._black)  # compression roughens a clipped area
        at_top = int(np.count_nonzero(sample == self.highest))
        just_below = int(np.count_nonzero(sample >= self.highest - 3 * margin)) - at_top
        is_white = abs(self.highest / self.full_scale - 1) < 1e-3
        piled_up = at_top > max(just_below, 3) and at_top < 0.2 * sample.size
        return self.highest - margin if is_white or piled_up else None

    def _noise_windows(self, usual_side: int) -> tuple[list[Window], bool]:
        """Patches spread over the image, and whether they are free of hidden and clipped pixels.

        Those would pass for noise, so smaller patches are taken if that avoids them. A blank
        patch, of one painted colour, would hide the noise of the rest.
        """

        def spoilt(window: Window) -> float:
            pixels = self._pixels[window]
            some = pixels[::4, ::4]
            blank = np.mean(some == some[len(some) // 2, some.shape[1] // 2]) > _BLANK
            hidden = 0 if self._hidden is None else self._hidden[window].mean()
            clipped = 0 if self._ceiling is None else np.mean(pixels >= self._ceiling)
            return float(blank + hidden + clipped)

        def has_no_outliers(window: Window) -> bool:  # which are dear to find, so asked last
            return (hidden := self.hidden(window)) is None or hidden.mean() < _SPOILT

        for side in (usual_side, usual_side * 5 // 8, usual_side * 3 // 8, usual_side // 4):
            windows = scatter(self.image.shape, side, 4 if side == usual_side else 10)
            shares = [spoilt(window) for window in windows]
            clean = [w for w, share in zip(windows, shares, strict=True) if share < _SPOILT]
            needed = min(len(windows), usual_side // side)
            if len(clean) >= needed:
                count = min(len(clean), max(2, _NOISE_PIXELS // side**2))
                spread = (clean[int(at)] for at in np.linspace(0, len(clean) - 1, count))
                if len(chosen := list(filter(has_no_outliers, spread))) >= needed:
                    return chosen, True
        return [windows[at] for at in np.argsort(shares, kind="stable")[:16]], False


def checked_image(image: ArrayLike) -> np.ndarray:
    array = np.asarray(image)
    if array.dtype.kind not in "biuf":
        raise ValueError(f"the image must hold real numbers, not {array.dtype}")
    too_deep = array.ndim == 3 and array.shape[2] > _MOST_CHANNELS
    if array.ndim not in (2, 3) or array.size == 0 or too_deep:
        raise ValueError(
            f"the image must be H×W, or H×W×C with up to {_MOST_CHANNELS} channels, "
            f"not of shape {array.shape}"
        )
    return array


def _usual_full_scale(image: np.ndarray, highest: float) -> float:
    if image.dtype.kind in "iu" and image.dtype.itemsize <= 2:
        return float(np.iinfo(image.dtype).max)
    return next((white for white in (1.0, 255.0, 65535.0) if highest <= 2 * white), highest)


def _rms(values: Floats) -> float:
    return float(np.sqrt(np.mean(values**2)))


def _range(sample: Floats) -> tuple[float, float] | None:
    """Darkest and brightest, but for a few dead or hot pixels."""
    low, high = np.quantile(sample, (1e-4, 1 - 1e-4)).tolist()
    return (low, high) if low < high else None


def _level_spacing(sample: Floats, most: float) -> float:
    """The step that the values were rounded to. A drawing's few levels are not rounding."""
    steps = np.diff(np.unique(sample))
    return min(float(steps.min()), most) if steps.size else 0.0
