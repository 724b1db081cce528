"""Whether the blur acted on light, as in a camera, or on the stored values.

A curve applied after the blur puts detail where the kernel's spectrum has valleys. From a rough
restoration we predict what an sRGB curve would have put there, and regress what is there on that.
The coefficient is about 0 if the values were blurred, and nearly 1 if light was.
"""

import numpy as np
from scipy import fft, ndimage

from solvers.blur.convolution import Floats
from solvers.blur.kernels import Kernel
from solvers.imaging.colour import from_linear, to_linear
from solvers.imaging.windows import Mask, Window, scatter
from solvers.restoration.noise.level import white_noise
from solvers.restoration.observation import Observation

_PATCHES = 8
_SCENE = 1e-4  # its power is this over f²; taken low, so that the rough restoration rings little
_SHOULDER = 0.85  # of the brightest: above it a camera's curve is no longer sRGB's
_IN_LIGHT = 0.25
"""Between the two kinds of simulated picture: see ``python benchmarks/outliers.py``."""
_SURE = 8  # standard errors, which neighbouring pixels, being alike, make look too small


def shows_srgb_curve(observation: Observation, kernel: Kernel) -> bool:
    share, error = curve_in_valleys(observation, kernel)
    return share > _IN_LIGHT + _SURE * error


def curve_in_valleys(observation: Observation, kernel: Kernel) -> tuple[float, float]:
    """Gives the regression's coefficient and its standard error."""
    side = min(fft.next_fast_len(max(96, 4 * max(kernel.shape)), real=True), 512)
    side = min(side, *observation.image.shape[:2])
    reach = max(kernel.shape) // 2 + 2
    if side < 2 * reach + 16 or not np.isfinite(observation.range.darkest):
        return 0, np.inf
    grey, usable = _patches(observation, side, reach)
    if not usable.any():
        return 0, np.inf
    shape = side, side
    centred = np.zeros(shape, np.float32)
    centred[: kernel.shape[0], : kernel.shape[1]] = kernel
    H = fft.rfft2(np.roll(centred, [-(taps // 2) for taps in kernel.shape], (0, 1)))
    noise = max(white_noise(grey, 0), 0.002)
    frequency = fft.fftfreq(side)[:, None] ** 2 + fft.rfftfreq(side) ** 2
    lam = (noise**2 * (frequency + 1e-4) / _SCENE).astype(np.float32)
    inverse = 1 / (np.abs(H) ** 2 + lam)

    def filtered(patches: Floats, gain: np.ndarray) -> Floats:
        return fft.irfft2(fft.rfft2(patches) * gain, shape)

    grey = periodic_part(grey)
    scene = filtered(grey, H.conj() * inverse).clip(0, 1.2)
    added = from_linear(filtered(to_linear(scene), H)) - filtered(scene, H)
    found, predicted = (filtered(patches, lam * inverse) for patches in (grey, added))
    weighted = usable * predicted / (ndimage.uniform_filter(found**2, (1, 15, 15)) + noise**2 / 10)
    information = float(np.vdot(weighted, predicted)) + 1e-9
    return float(np.vdot(weighted, found)) / information, information**-0.5


def periodic_part(patches: Floats) -> Floats:
    """Gives square patches less the smooth part that causes the jumps at their ends (Moisan,
    2011).
    """
    jumps, side = np.zeros_like(patches), patches.shape[1]
    down, across = patches[:, -1] - patches[:, 0], patches[:, :, -1] - patches[:, :, 0]
    jumps[:, 0], jumps[:, -1] = down, -down
    jumps[:, :, 0] += across
    jumps[:, :, -1] -= across
    waves = 2 * np.cos(2 * np.pi * fft.fftfreq(side)).astype(np.float32)
    laplacian = waves[:, None] + waves[: side // 2 + 1] - 4
    laplacian[0, 0] = 1
    return patches - fft.irfft2(fft.rfft2(jumps) / laplacian, (side, side))


def _patches(observation: Observation, side: int, reach: int) -> tuple[Floats, Floats]:
    """Gives the patches with most contrast, with white at 1, and where the model should hold."""
    shoulder = _SHOULDER * observation.range.highest

    def contrast(window: Window, hidden: Mask | None = None) -> float:
        some = np.atleast_3d(observation.image)[window][::4, ::4]
        spoilt = ~(some.max(axis=2) < shoulder)
        if hidden is not None:
            spoilt |= hidden[::4, ::4]
        grey = np.where(spoilt[..., None], np.nan, some).mean(axis=2)
        return float(sum(np.nansum(np.diff(grey, axis=axis) ** 2) for axis in (0, 1)))

    windows = sorted(scatter(observation.image.shape, side, 7), key=contrast)[-_PATCHES - 3 :]
    windows.sort(key=lambda window: contrast(window, observation.hidden(window)))  # which is dearer
    greys, usable = [], []
    for window in windows[-max(min(_PATCHES, 400_000 // side**2), 2) :]:
        channels, hidden = observation.filled(window), observation.hidden(window)
        spoilt = (channels.max(axis=0) >= shoulder) | (False if hidden is None else hidden)
        spoilt[[0, -1]] = spoilt[:, [0, -1]] = True
        greys.append(channels.mean(axis=0) / np.float32(observation.range.full_scale))
        usable.append(~ndimage.maximum_filter(spoilt, 2 * reach + 1))
    return np.array(greys), np.array(usable, np.float32)
