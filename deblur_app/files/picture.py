"""One page of an image file: float pixels, and what is needed to write them back."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Pixels = NDArray[np.float32]

# Sensors give an even number of bits; below 8, any number helps to show a very dark frame.
_USED_BITS = (*range(1, 9), *range(10, 33, 2))
# A restored picture overshoots white a little, and must still open with the same white.
_OVERSHOOT = 1.25


Tags = tuple[tuple[int, int, int, Any], ...]
"""The code, type, count and value of each of some TIFF tags."""


@dataclass(frozen=True)
class Stack:
    """How ImageJ, OME or tifffile arrange a TIFF's pages. It holds only if all are written."""

    kind: str
    """``ImageJ``, ``OME``, or nothing for tifffile's mere shape."""
    pages: int
    description: str | None
    """None if it cannot be made true of a result."""
    extras: dict[str, Any] = field(hash=False, compare=False)
    """ImageJ's channel colours, display ranges, labels and overlays."""


@dataclass(frozen=True)
class FitsPlane:
    """Where a page lies in its FITS file. It holds only if all pages are written."""

    header: str
    index: int
    planes: int
    """Of this header's image."""
    pages: int
    """Of the whole file."""
    is_bottom_up: bool
    before: bytes = field(default=b"", repr=False)
    after: bytes = field(default=b"", repr=False)
    """The headers and extensions that are not restored, where they border on this plane."""


@dataclass(frozen=True)
class Metadata:
    exif: bytes | None = None
    """A TIFF structure without JPEG's prefix, its orientation reset."""
    xmp: bytes | None = None
    dpi: tuple[float, float] | None = None
    """Across and down."""
    density: tuple[float, float, int] | None = None
    """Pixels a unit, across and down, and TIFF's number for the unit: 1 none, 2 inch, 3 cm."""
    iptc: bytes | None = None
    """Captions, keywords and credits, as IIM records."""
    bits: int | None = None
    """10, 12 or 14, where the file itself says that it uses no more of a 16-bit sample."""
    jpeg_comment: bytes | None = None
    geo_tags: Tags = ()
    """A GeoTIFF's place on the map."""
    png_chunks: tuple[tuple[bytes, bytes], ...] = ()
    """Colour tags, light levels and text, in the form that PNG takes."""
    icc_is_implied: bool = False
    """Whether the picture's profile only repeats, for other formats, what a PNG's chunks say."""
    left_out: tuple[str, ...] = ()
    """What the file holds beside the picture, in words: a gain map, a video, a pyramid."""
    stack: Stack | None = None
    fits: FitsPlane | None = None
    no_data: float | None = None
    """The stored value that marks a missing sample: GDAL's no-data value, or FITS' BLANK."""
    planar: bool = False
    """Whether a TIFF has its channels one after another, which NumPy users see as C×H×W."""

    @property
    def is_scientific(self) -> bool:
        """Whether it is of a kind of file that holds measurements: FITS, GeoTIFF, OME or ImageJ."""
        is_stack = self.stack and self.stack.kind
        return bool(self.fits or self.geo_tags or self.no_data is not None or is_stack)


@dataclass(frozen=True, eq=False)
class Picture:
    pixels: Pixels
    """H×W or H×W×3, upright. An integer type's largest value is 1; floats are as stored.

    Missing samples are NaN or infinite.
    """
    alpha: Pixels | None = None
    """H×W, from 0 to 1, not multiplied into the pixels."""
    depth: str = "uint8"
    """The NumPy type that the file stores."""
    black: float = 0.0
    white: float = 1.0
    """The pixel values to show as black and white. Twelve bits in sixteen have white at 1/16."""
    icc: bytes | None = None
    metadata: Metadata = field(default_factory=Metadata)
    notes: tuple[str, ...] = ()
    """What reading had to change, for the user."""
    blank: NDArray[np.bool_] | None = None
    """Which of the NaN stand for the file's no-data value."""
    is_light: bool = False
    """Whether the pixels are known to be a sensor's light under sRGB's curve, and nothing else."""
    is_mosaic: bool = False
    """Whether the pixels are a colour sensor's own, under a Bayer pattern of 2×2 filters."""
    jpeg: bytes | None = field(default=None, init=False, repr=False)
    """The JPEG file that holds exactly this picture. No changed copy inherits it."""

    @classmethod
    def from_array(
        cls, array: ArrayLike, white: int | None = None, no_data: float | None = None
    ) -> Picture:
        """From H×W samples, or H×W×C with C = 1 (grey), 2 (and alpha), 3 (RGB) or 4 (and alpha).

        ``white`` is the largest value that integer samples can take, where the file says.
        Samples that equal ``no_data`` are missing.
        """
        samples = np.asarray(array)
        if samples.dtype == bool:
            samples = samples.astype(np.uint8) * np.uint8(255)
        if samples.ndim == 2:
            samples = samples[..., None]
        if samples.ndim != 3 or not samples.size or samples.shape[2] > 4:
            raise ValueError(f"an array of shape {np.shape(array)} is not an image")
        if samples.dtype.kind not in "uif":
            raise ValueError(f"its pixels are of type {samples.dtype}, not real numbers")
        depth, channels = samples.dtype.name, samples.shape[2]
        colour = samples[..., :3] if channels > 2 else samples[..., 0]
        pixels = _scaled(colour)
        if (blank := _blank(colour, no_data)) is not None:
            pixels[blank] = np.nan
            colour = colour[~blank] if not blank.all() else np.zeros(1, colour.dtype)
        if samples.dtype.kind == "f":
            low, high = _float_range(*_finite_extremes(colour))
        else:
            low, high = (end / unit(depth) for end in _integer_range(colour, white))
        alpha = None
        if channels in (2, 4):
            alpha = np.nan_to_num(_scaled(samples[..., -1]), copy=False).clip(0, 1)
        return cls(pixels, alpha, depth, low, high, blank=blank)

    @property
    def shape(self) -> tuple[int, int]:
        return self.pixels.shape[0], self.pixels.shape[1]

    @property
    def full_scale(self) -> float:
        """What noise levels are fractions of, and the peak of PSNR."""
        return self.white - self.black

    @property
    def has_missing(self) -> bool:
        return not np.isfinite([self.pixels.min(), self.pixels.max()]).all()

    def with_pixels(self, pixels: NDArray[np.floating]) -> Picture:
        return replace(self, pixels=pixels.astype(np.float32, copy=False))

    def cropped(self, region: tuple[slice, slice]) -> Picture:
        alpha = None if self.alpha is None else self.alpha[region]
        blank = None if self.blank is None else self.blank[region]
        return replace(self, pixels=self.pixels[region], alpha=alpha, blank=blank)


def unit(depth: str) -> float:
    """The stored value that is 1 in a picture's pixels."""
    dtype = np.dtype(depth)
    if dtype.kind == "f":
        return 1.0
    # For wide types a power of two, so that dividing by it costs float32 no digits.
    return float(np.iinfo(dtype).max + (dtype.itemsize > 2))


def marks_missing(samples: NDArray, no_data: float) -> NDArray[np.bool_]:
    """In unsigned colour only all three channels together do: a lone 0 is just a pure colour."""
    with np.errstate(over="ignore"):
        marked = samples == (samples.dtype.type(no_data) if samples.dtype.kind == "f" else no_data)
    if samples.ndim == 3 and samples.dtype.kind == "u":
        marked &= marked.all(axis=2, keepdims=True)
    return marked


def _blank(samples: NDArray, no_data: float | None) -> NDArray[np.bool_] | None:
    marked = None if no_data is None else marks_missing(samples, no_data)
    return marked if marked is not None and marked.any() else None


def _finite_extremes(samples: NDArray) -> tuple[float, float]:
    if not np.isfinite([samples.min(), samples.max()]).all():
        samples = samples[np.isfinite(samples)]
    low, high = (float(samples.min()), float(samples.max())) if samples.size else (0.0, 0.0)
    if max(-low, high) > float(np.finfo(np.float32).max):
        raise ValueError("its values are too large for single precision; scale them first")
    return float(np.float32(low)), float(np.float32(high))


def _scaled(samples: NDArray) -> Pixels:
    with np.errstate(over="ignore"):
        pixels = samples.astype(np.float32, order="C")
    pixels /= np.float32(unit(samples.dtype.name))
    return pixels


def _integer_range(samples: NDArray, white: int | None) -> tuple[int, int]:
    largest = np.iinfo(samples.dtype).max
    black = min(0, int(samples.min())) if samples.dtype.kind == "i" else 0
    if white is None and samples.itemsize > 1 and (peak := max(int(samples.max()), -black)):
        white = next((2**n - 1 for n in _USED_BITS if peak <= _OVERSHOOT * (2**n - 1)), None)
    return black, min(white or largest, largest)


def _float_range(low: float, high: float) -> tuple[float, float]:
    if low == high == 0 or (low >= 1 - _OVERSHOOT and _OVERSHOOT - 1 < high <= _OVERSHOOT):
        return 0.0, 1.0
    # Measurements far from zero, such as temperatures in kelvin, would show as one flat shade.
    if low < high and high - low < 0.5 * max(high, -low):
        return low, high
    return min(low, 0.0), max(high, 0.0)
