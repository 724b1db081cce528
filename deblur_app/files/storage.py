"""Chooses the sample type and the scale of a result, once for all pages of its file."""

from dataclasses import dataclass

import numpy as np

from deblur_app.files.export_options import SAMPLE_TYPES, ExportOptions
from deblur_app.files.formats import OutputFormat
from deblur_app.files.picture import Picture, unit

_SAMPLED = 1 << 20
_ROUNDING_NOISE = 0.05
"""Rounding posterises an image if its error is over this share of the image's own deviation."""
_EXACT = 0.01
"""Whole numbers come back from float32 with less error than this."""
_ROUNDING_LOSS = 0.01
"""It also does if it changes the total light by more than this share."""


@dataclass(frozen=True)
class Storage:
    depth: str
    """The NumPy type of the file's samples."""
    levels: tuple[float, float] | None = None
    """The pixel values that become black and white. With None, values stay what they are."""
    counts_light: bool = False
    """Whether the user is told of light that is clipped. A photograph's white is just white."""
    notes: tuple[str, ...] = ()


class PageStatistics:
    """What ``choose`` needs to know of all the pages that have one sample type."""

    def __init__(self, depth: str) -> None:
        self.depth = depth
        self.black, self.white, self.low, self.peak = np.inf, -np.inf, np.inf, -np.inf
        self.is_counts = self.is_colour = self.is_scientific = self.has_profile = False
        self.bits: int | None = None
        self.pages = 0
        self._sums = np.zeros(5)

    def add(self, picture: Picture, is_counts: bool) -> None:
        pixels, finite = picture.pixels, np.isfinite(picture.pixels)
        self.pages += 1
        self.is_counts |= is_counts
        self.is_colour |= pixels.ndim == 3
        # ImageJ saves any photograph with its own description, and has no colour floats.
        stack = picture.metadata.stack
        is_photograph = pixels.ndim == 3 and stack is not None and stack.kind == "ImageJ"
        self.is_scientific |= picture.metadata.is_scientific and not is_photograph
        self.has_profile |= bool(picture.icc)
        self.bits = self.bits or picture.metadata.bits
        if self.pages == 1 or finite.any():
            self.black, self.white = min(self.black, picture.black), max(self.white, picture.white)
        self.low = min(self.low, float(pixels.min(where=finite, initial=np.inf)))
        self.peak = max(self.peak, float(pixels.max(where=finite, initial=-np.inf)))
        step = pixels.size // _SAMPLED | 1
        values = pixels.flat[::step][finite.flat[::step]].astype(np.float64) * unit(self.depth)
        errors = np.rint(values) - values
        sums = [values.size, values.sum(), values @ values, errors.sum(), errors @ errors]
        self._sums += np.array(sums)

    @property
    def is_posterised(self) -> bool:
        """Whether the values, in the units of their file, are too small to be rounded."""
        _, mean, square, bias, error = self._sums / max(self._sums[0], 1)
        is_coarse = error > max(_ROUNDING_NOISE**2 * (square - mean**2), _EXACT**2)
        return bool(is_coarse or abs(bias) > _ROUNDING_LOSS * abs(mean))

    @property
    def is_measurement(self) -> bool:
        """Whether the values are quantities, as opposed to shades between black and white."""
        has_units = self.depth.startswith("float") and (self.black, self.white) != (0, 1)
        is_bare = not (self.is_colour or self.has_profile)
        return self.is_scientific or (is_bare and (self.is_counts or self.pages > 1 or has_units))

    def fits(self, depth: str, bits: int | None = None) -> bool:
        top = 2**bits - 1 if bits else np.iinfo(depth).max
        return self.peak * unit(self.depth) < top + 0.5


def choose(pages: PageStatistics, format: OutputFormat, options: ExportOptions) -> Storage:
    own, shown = pages.depth, (pages.black, pages.white)
    is_measurement = pages.is_measurement or format.name == "FITS"
    if options.depth:
        depth = SAMPLE_TYPES[options.depth]
    else:
        depth = own if format.depths is None or own in format.depths else format.depths[-1]
    if depth.startswith("float"):
        keeps_values = is_measurement or pages.pages > 1 or own.startswith("float")
        return Storage(depth) if keeps_values else _scaled(pages, depth, shown, format, options)
    if depth == own:
        return _in_own_type(pages, is_measurement, format, options)
    if not (is_measurement and options.depth):
        return _scaled(pages, depth, shown, format, options)
    is_unsigned = pages.black >= 0 or pages.low >= 0
    if is_unsigned and pages.fits(depth) and not pages.is_posterised:
        return Storage(depth, counts_light=True)
    if depth == "uint8":  # with room for the peaks, all else would be black
        return _scaled(pages, depth, shown, format, options)
    low = min(pages.black, pages.low) if pages.black else 0.0
    return _scaled(pages, depth, (low, max(pages.white, pages.peak)), format, options)


def _in_own_type(
    pages: PageStatistics, is_measurement: bool, format: OutputFormat, options: ExportOptions
) -> Storage:
    """Measured counts move to a wider type if sharpening has made them too high or too fine."""
    own, may_change = pages.depth, is_measurement and pages.is_counts and not options.depth
    is_fine = pages.is_counts and pages.is_posterised
    if may_change and 32 in format.bit_depths and (is_fine or not pages.fits(own, pages.bits)):
        why = (
            "whole numbers would posterise so few photons"
            if is_fine
            else "its peaks outgrew its type"
        )
        return Storage("float32", notes=(f"it is written as 32-bit floats, since {why}",))
    if may_change and is_fine and own == "uint8" and 16 in format.bit_depths:
        note = (
            "it is written in 16 bits, with every value 257 times as high, since 8 bits would "
            "posterise so few photons"
        )
        return Storage("uint16", (0.0, 1.0), True, (note,))
    notes = ["rounding to whole numbers posterises so few photons (32-bit TIFF keeps them)"]
    counts_light = pages.is_counts or (is_measurement and own != "uint8")
    return Storage(own, None, counts_light, tuple(notes) if is_fine and is_measurement else ())


def _scaled(
    pages: PageStatistics,
    depth: str,
    levels: tuple[float, float],
    format: OutputFormat,
    options: ExportOptions,
) -> Storage:
    black, white = (level * unit(pages.depth) for level in levels)
    target = {"uint8": "8 bits", "uint16": "16 bits"}.get(depth, "0 to 1")
    note = f"values from {black:g} to {white:g} were scaled to {target}"
    if not options.depth:
        own = np.dtype(pages.depth)
        kind = {"u": "", "i": " signed", "f": " floating-point"}[own.kind]
        held = f"{format.name} cannot hold {8 * own.itemsize}-bit{kind} depth"
        note = f"{held}: {note} (TIFF keeps them)"
    is_expected = options.depth and levels == (0, 1) and not pages.is_measurement
    return Storage(
        depth, levels, pages.is_counts or pages.is_measurement, () if is_expected else (note,)
    )
