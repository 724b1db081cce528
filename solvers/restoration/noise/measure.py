"""Measuring the noise and the tone curve of a whole image, on patches that are fit for it."""

import numpy as np

from solvers.blur.convolution import Floats
from solvers.blur.kernels import Kernel
from solvers.imaging import colour
from solvers.imaging.windows import Window, scatter
from solvers.restoration.blocks.convolution import BlurOperator
from solvers.restoration.noise.level import NoiseLevel, coloured_noise, estimate_noise, patch_side
from solvers.restoration.noise.tone_curve import shows_srgb_curve
from solvers.restoration.observation import Observation, luminance

_LEAST_NOISE = 1e-4  # of the contrast: single precision cannot make use of cleaner data
_SPOILT = 1e-4  # of a patch
_BLANK = 0.7
_NOISE_PIXELS = 9 * 256**2
_MOST_PARTS = 3  # each way
_MOST_HIDDEN = 0.5


def least_noise(observation: Observation) -> float:
    """Gives the noise that rounding alone has caused, as a fraction of full scale."""
    values = observation.range
    return max(values.rounding / values.full_scale, _LEAST_NOISE * values.contrast)


def measure_noise(observation: Observation, blur: BlurOperator, compressed: bool) -> NoiseLevel:
    """Measures the noise, in fractions of full scale."""
    parts = [(part, blur.mildest(window)) for window, part in _parts(observation, blur)]
    each = [_noise(*part, compressed) for part in parts or [(observation, blur.mildest())]]
    return NoiseLevel(*np.median(each, axis=0).tolist())


def was_blurred_in_light(observation: Observation, blur: BlurOperator) -> bool:
    votes = [shows_srgb_curve(part, blur.local(w)) for w, part in _parts(observation, blur)]
    return 3 * sum(votes) > len(votes)  # A part with little detail cannot tell, and says no.


def _parts(observation: Observation, blur: BlurOperator) -> list[tuple[Window | None, Observation]]:
    """A blur that varies is measured part by part, since each kernel has its own valleys."""
    if not blur.varies:
        return [(None, observation)]
    parts: list[tuple[Window | None, Observation]] = []
    for window in scatter(observation.image.shape, patch_side(blur.kernel), _MOST_PARTS):
        hidden = observation.hidden(window)
        if hidden is None or hidden.mean() < _MOST_HIDDEN:
            part = Observation.of(observation.image[window], observation.range.full_scale, hidden)
            if not part.range.is_flat:
                parts.append((window, part.in_light(observation.range.linear)))
    return parts


def _noise(observation: Observation, kernel: Kernel, compressed: bool) -> NoiseLevel:
    contrast, coloured = observation.range.contrast, 0.0
    floor = least_noise(observation) / contrast
    windows, clean = _noise_windows(observation, patch_side(kernel))
    patches = np.stack([_patch(observation, window) for window in windows])
    # JPEG's errors in chroma say little of those in luminance, and a hole's are no noise.
    if colour.is_colour(patches[0]) and not compressed and (clean or observation.masked is None):
        coloured = coloured_noise(np.concatenate(patches[::2, 1:]), kernel, floor)
    level, misfit, _ = estimate_noise(luminance(patches), kernel, floor, clean)
    return NoiseLevel(level * contrast, misfit, coloured * contrast)


def _patch(observation: Observation, window: Window) -> Floats:
    """Gives the window's planes, scaled so that a small change is as large as in the tones."""
    planes, values = observation.planes(window), observation.range
    if values.linear:
        slope = colour.rms_slope(observation.filled(window)[:, ::4, ::4] / values.full_scale)
        planes *= np.float32(values.gain / slope / values.contrast)
    return planes


def _noise_windows(observation: Observation, usual_side: int) -> tuple[list[Window], bool]:
    """Gives patches spread over the image, and whether they are free of hidden and clipped pixels.

    Those would pass for noise, so smaller patches are taken if that avoids them. A blank patch, of
    one solid colour, would hide the noise of the rest.
    """
    masked, ceiling = observation.masked, observation.range.ceiling

    def spoilt(window: Window) -> float:
        pixels = observation.image[window]
        some = pixels[::4, ::4]
        blank = np.mean(some == some[len(some) // 2, some.shape[1] // 2]) > _BLANK
        hidden = 0 if masked is None else masked[window].mean()
        clipped = 0 if ceiling is None else np.count_nonzero(pixels >= ceiling) / pixels.size
        return float(blank + hidden + clipped)

    def has_no_outliers(window: Window) -> bool:  # They are dear to find, so this is asked last.
        return (found := observation.outliers(window)) is None or found.weights.mean() > 1 - _SPOILT

    for side in (usual_side, usual_side * 5 // 8, usual_side * 3 // 8, usual_side // 4):
        windows = scatter(observation.image.shape, side, 4 if side == usual_side else 10)
        shares = [spoilt(window) for window in windows]
        clean = [w for w, share in zip(windows, shares, strict=True) if share < _SPOILT]
        needed = min(len(windows), usual_side // side)
        if len(clean) >= needed:
            count = min(len(clean), max(2, _NOISE_PIXELS // side**2))
            spread = (clean[int(at)] for at in np.linspace(0, len(clean) - 1, count))
            if len(chosen := list(filter(has_no_outliers, spread))) >= needed:
                return chosen, True
    return [windows[at] for at in np.argsort(shares, kind="stable")[:16]], False
