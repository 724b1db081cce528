"""What is settled once for a whole plane or volume of counts, so that its tiles agree."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.ndimage import uniform_filter

from solvers.blur.convolution import Floats
from solvers.blur.extent import cropped, fwhm, reach, width
from solvers.blur.kernels import Kernel
from solvers.blur.kinds import FWHM_PER_SIGMA
from solvers.blur.measured import peak_offset
from solvers.imaging.windows import Box, Mask
from solvers.options import CAMERA, RestoreSettings
from solvers.restoration.poisson.background import Background, field_under, level_under
from solvers.restoration.poisson.camera import Transfer, measure_transfer, patches
from solvers.restoration.poisson.correlation import measure_colour
from solvers.restoration.poisson.counts import Counts
from solvers.restoration.poisson.detection import is_star_field
from solvers.restoration.poisson.resolution import BlurScale, steps_for
from solvers.restoration.poisson.tuning import SPECIMENS, STARS, Tuning

_MOST_SHIFT = 15.0  # standard deviations: light grows by its share of the shift in each step
_LEAST_SHIFT = 0.5  # photons: an empty pixel's variance is not known to be zero
_PRECISION = 1e-4  # of the mean light: single precision cannot make use of cleaner data
_USUAL_STEPS = 50
_STAR_FWHM = 2.0  # pixels: a narrower star changes its shape with its place on the pixel grid
_KEPT_LIGHT = {2: 0.99999, 3: 0.9995}  # A bright star shows where a plane's kernel is cut.
_PROBES = {2: (256, 256), 3: (32, 96, 96)}


@dataclass(frozen=True)
class PoissonModel:
    """It describes one channel, holds none of its pixels, and can be pickled."""

    kernel: Kernel
    target_sigmas: tuple[float, ...]
    transfer: Transfer
    background: Background
    floor: float
    """The value of no light at all."""
    ceiling: float | None
    """The value at which the sensor was full, if it was."""
    noise: float
    """A pixel's standard deviation in the dark parts."""
    tuning: Tuning
    steps: int = _USUAL_STEPS
    notes: tuple[str, ...] = ()

    @classmethod
    def measure(
        cls,
        values: Any,
        hidden: Mask | None,
        kernel: Kernel,
        settings: RestoreSettings,
        full_scale: float,
    ) -> "PoissonModel":
        """``values`` may be a lazy array, which is read in parts."""
        spans = zip(reach(kernel, _KEPT_LIGHT[kernel.ndim]), values.shape, strict=True)
        kernel = cropped(kernel, tuple(min(far, side) for far, side in spans))
        sample = patches(values, hidden)
        transfer, pixel_share = _transfer(sample, kernel, settings, full_scale)
        if settings.background is not None:
            cells = np.array([[settings.background]], float)
        elif values.ndim == 2:
            cells = field_under(values, hidden, transfer, width(kernel))
        else:  # The haze from other planes is smooth too, and must not be taken for it.
            cells = np.array([[level_under(sample, transfer, max(width(kernel), 7))]])
        floor = settings.offset
        if floor is None:
            # Where the sky has been subtracted, zero is no longer the least that there can be.
            is_below = transfer.level < -math.sqrt(transfer.variance)
            floor = float(cells.min()) if is_below or settings.background is not None else 0.0
            floor = min(floor, 0.0)
        is_local = values.ndim == 2 and settings.background is None
        background = Background(np.maximum(cells, floor), values.shape, is_local)
        dark = max(float(np.median(background.cells)), transfer.level)
        noise = math.sqrt(pixel_share * transfer.at(dark))
        # Chunks that are each given the whole camera must agree, so nothing is chosen for them.
        is_open = len(settings.camera) < len(CAMERA)
        is_stars = is_open and values.ndim == 2 and is_star_field(sample)
        sigmas, notes = _target(kernel, settings.target_fwhm, is_stars)
        tuning = STARS if is_stars else SPECIMENS
        ceiling = _ceiling(values, hidden)
        model = cls(kernel, sigmas, transfer, background, floor, ceiling, noise, tuning)
        steps = model.steps
        if is_open and settings.steps is None:
            steps = model._steps_needed(values, hidden)
        return replace(model, steps=steps, notes=notes + _shift_notes(kernel))

    def from_corner(self, top: int, left: int) -> "PoissonModel":
        """Gives the model for a chunk that begins at this row and column."""
        return replace(self, background=replace(self.background, corner=(top, left)))

    def counts(self, values: np.ndarray, hidden: Mask | None, frame: Box) -> Counts:
        """Converts the ``values`` that lie at ``frame`` in the image."""
        seen = np.isfinite(values) if hidden is None else np.isfinite(values) & ~hidden
        background = self.background.within(*frame[-2:])
        C = np.where(seen, values - background, 0).astype(np.float32, copy=False)
        dark = max(float(np.median(self.background.cells)), self.transfer.level)
        photon = max(self.transfer.gain, math.sqrt(self.transfer.at(dark)) / _MOST_SHIFT)
        photon = photon or _PRECISION * float(np.abs(C).mean()) or 1e-30
        C /= np.float32(photon)
        shift = np.maximum(self.transfer.at(background) / photon**2, _LEAST_SHIFT).astype(C.dtype)
        clipped = None if self.ceiling is None else values >= self.ceiling
        return Counts(C, seen, clipped, background, shift, photon, self.transfer.gain / photon)

    def _steps_needed(self, values: Any, hidden: Mask | None) -> int:
        """Judges by the brightest part of the image, where the detail is finest."""
        sides = np.minimum(_PROBES[values.ndim], values.shape)
        coarse = tuple(slice(None, None, side // 8 + 1) for side in sides)
        some = np.asarray(values[coarse], np.float32)
        some = np.where(np.isfinite(some) & (True if hidden is None else ~hidden[coarse]), some, 0)
        peak = np.unravel_index(uniform_filter(some, 3).argmax(), some.shape) * (sides // 8 + 1)
        starts = np.clip(peak - sides // 2, 0, values.shape - sides)
        box, scale = tuple(map(slice, starts, starts + sides)), BlurScale(self.kernel)
        counts = self.counts(np.asarray(values[box]), None if hidden is None else hidden[box], box)
        light = np.maximum(scale.blurred(counts.C), 0).astype(float) + 1e-30
        bands = np.average(counts.clear_bands(scale, self.tuning), weights=light)
        return steps_for(float(bands), scale, self.tuning)


def _target(
    kernel: Kernel, asked: float | None, is_stars: bool
) -> tuple[tuple[float, ...], tuple[str, ...]]:
    """Gives the target's σ along each axis. Along z it keeps the kernel's proportions."""
    widths = np.array(fwhm(kernel))
    across, notes = widths[-2:].min(), list[str]()
    target = min(_STAR_FWHM, 0.7 * across) * is_stars if asked is None else asked
    if target > 0.9 * across:
        target = 0.9 * across
        notes.append(f"the blur is {across:.1f} pixels wide, so the target was cut to {target:.1f}")
    sigma = target / FWHM_PER_SIGMA
    return (*(sigma * widths[:-2] / across).tolist(), sigma, sigma), tuple(notes)


def _shift_notes(kernel: Kernel) -> tuple[str, ...]:
    if not any(offset := peak_offset(kernel)):
        return ()
    moves = ", ".join(
        f"{-n:+} along {axis}" for n, axis in zip(offset, "zyx"[-kernel.ndim :], strict=True)
    )
    return (f"the kernel's peak is off its centre, so the result has moved, in pixels: {moves}",)


def _transfer(
    sample: Floats, kernel: Kernel, settings: RestoreSettings, full_scale: float
) -> tuple[Transfer, float]:
    """Gives the camera as the solver takes it, and the share of that variance which a pixel has."""
    gain, offset, read = settings.gain, settings.offset, settings.read_noise
    if gain is not None and offset is not None and read is not None:
        return Transfer(offset, read**2, gain), 1.0
    found = measure_transfer(sample)
    colour = measure_colour(sample, found, kernel)
    if gain is not None:
        found = measure_transfer(sample, gain / colour.passed)
    found, share = found.times(colour.passed), colour.pixel / colour.passed
    if settings.noise is not None:
        variance = (settings.noise * full_scale) ** 2 / share
        scaled = found.gain * variance / found.variance if found.variance else found.gain
        return Transfer(found.level, variance, gain or scaled), share
    if offset is not None and read is not None:
        lit = found.level - offset > math.sqrt(found.variance)
        gain = max(found.variance - read**2, 0) / (found.level - offset) if lit else found.gain
        return Transfer(offset, read**2, gain), share
    least = (read or 0) ** 2 + (0 if offset is None else (gain or 0) * (found.level - offset))
    return Transfer(found.level, max(found.variance, least), found.gain), share


def _ceiling(values: Any, hidden: Mask | None) -> float | None:
    """Gives the highest value, if more pixels have it than have the values just below."""
    seen = np.isfinite(values) if hidden is None else np.isfinite(values) & ~hidden
    lowest = -np.inf if values.dtype.kind == "f" else values.min()
    highest = float(np.where(seen, values, lowest).max())
    if not math.isfinite(highest):
        return None
    near = values >= highest - 0.01 * abs(highest)
    tallies = [((values == highest) & seen).sum(), (near & seen).sum(), seen.sum()]
    at_top, near_top, count = np.asarray(np.stack(tallies))
    return highest if max(near_top - at_top, 2) < at_top < 0.5 * count else None
