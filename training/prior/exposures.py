"""Two ways to blur a sharp patch: nearly as the equations say, and as a real camera does."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy import fft, ndimage

from solvers.blur.convolution import Floats, Spectrum
from solvers.blur.kernels import Kernel
from solvers.estimation import fourier
from solvers.imaging.colour import from_linear, to_linear
from solvers.imaging.windows import Mask
from solvers.restoration.defects.glare import CROWDED_WEIGHT
from solvers.restoration.gaussian.learned.conditions import even_tones
from solvers.restoration.noise.level import blockiness
from training.camera import ToneCurve, lit, processed
from training.prior.blurs import as_estimated, random_blur, random_family
from training.recording import blotches, recorded


@dataclass(frozen=True)
class Setting:
    """What all the examples of a batch have in common."""

    side: int
    widest: int
    """The most pixels that a kernel may be across."""
    wide: bool = False
    """Whether every kernel is at least about half as wide as that."""
    gaps: bool = False
    pristine: bool = False
    """Whether the kernel is exact and the noise slight."""
    photographed: bool = False
    """Whether it is a camera's picture with an estimated kernel."""
    thorough: bool = False
    """Whether it takes all the rounds, as a small or very clean picture does."""


@dataclass(frozen=True)
class Exposure:
    """The pictures hold stored values. The rest is what the solver is told or finds out."""

    truth: Floats
    blurred: Floats
    kernel: Kernel
    noise: float
    variance: Floats
    """The noise's variance at each pixel, relative to its mean."""
    kernel_uncertainty: float
    compressed: bool
    linear: bool
    weights: Floats | None = None
    """They are below 1 in glare."""


def simulated(rng: Generator, truth: Floats, setting: Setting) -> Exposure:
    """The kernel may be somewhat wrong, but it is the same everywhere, and the curve is sRGB's."""
    colour, pristine, shape = len(truth) == 3, setting.pristine, truth.shape[1:]
    from_camera = not pristine and rng.random() < (0.45 if colour else 0.25)
    if from_camera and rng.random() < 0.7:
        truth = _softened(rng, truth)
    is_wrong = not pristine and rng.random() < (0.5 if setting.wide or from_camera else 0.26)
    error = 0.1 + 0.9 * rng.random() ** 1.6 if is_wrong else 0.0
    acting, told = random_blur(rng, setting.widest, setting.wide or pristine, error)
    lamps = setting.gaps and not pristine and rng.random() < 0.1
    linear = rng.random() < (0.8 if lamps else 0.13)
    in_light = linear or lamps or (error > 0 and rng.random() < 0.2)

    scene = to_linear(truth) if in_light else truth
    if lamps:
        scene = scene * np.float32(rng.uniform(0.15, 1.3)) + random_lamps(rng, scene.shape)
        truth = from_linear(np.minimum(scene, 1)) + np.float32(1e-6)
    clean = filtered(scene, fourier.response(acting, shape))
    clean = from_linear(clean) if in_light else clean
    if error and rng.random() < 0.2:
        soft = ndimage.gaussian_filter(clean, (0, *[rng.uniform(0.7, 1.5)] * 2), mode="wrap")
        clean = clean + np.float32(error * rng.uniform(0.2, 1)) * (clean - soft)
    compressed = not pristine and rng.random() < (0.45 if colour else 0.3)
    blurred, noise, variance = recorded(rng, clean, compressed, pristine, from_camera)
    if error and rng.random() < 0.3:
        blurred = blurred + np.float32(error * noise * rng.uniform(0.5, 2)) * blotches(rng, clean)

    weights = 1 - _with_fringe(rng, clean > rng.uniform(0.85, 1)) if lamps else None
    if error and not lamps:  # A wrong kernel reads as more noise, though by no fixed amount.
        noise = np.hypot(noise, _misfit(truth, clean, told, linear).std() * rng.uniform(0, 0.8))
    # The picture shows only a part of a kernel's error, so the uncertainty is often too low.
    uncertainty = min(error * 1.4 * 0.2 ** rng.random(), 1) if error else 0.3 * rng.random() ** 12
    if from_camera:  # Such noise reads as a misfit.
        uncertainty = max(uncertainty, rng.uniform(0.02, 0.2))
    return Exposure(truth, blurred, told, noise, variance, uncertainty, compressed, linear, weights)


def photographed(rng: Generator, truth: Floats, setting: Setting) -> Exposure:
    """The blur acts on light and drifts across the patch, and the camera's curve is unknown."""
    curve, shape, error = ToneCurve.random(rng), truth.shape[1:], 0.1 + 0.7 * rng.random() ** 1.5
    light = lit(rng, _softened(rng, truth) if rng.random() < 0.5 else truth, curve)[: len(truth)]
    if rng.random() < 0.5:
        light *= np.float32(np.exp(rng.uniform(-1.5, 0.5)))
    if not setting.gaps:  # Whatever is far beyond white would have been left out.
        light = np.minimum(light, np.float32(rng.uniform(1, 3)))
    else:
        light += sum(random_lamps(rng, light.shape) for _ in range(rng.choice([0, 1, 1, 3])))

    blur, spectrum = random_family(rng, setting.widest, setting.wide, 0.55), fft.rfft2(light)
    ends = blur(error), blur(error * rng.uniform(-0.7, 1))
    first, second = (fft.irfft2(spectrum * fourier.response(k, shape), shape) for k in ends)
    drift = np.cos(np.linspace(0, np.pi, shape[1], endpoint=False, dtype=np.float32)) ** 2
    seen = first + drift * (second - first)
    truth, clean = curve.picture(light), curve.picture(seen)
    blurred = processed(rng, clean)[0].astype(np.float32)
    told = as_estimated(rng, blur(0), error) if rng.random() < 0.8 else blur(0)

    weights, linear = None, rng.random() < 0.25
    if setting.gaps:
        beyond = seen - filtered(np.minimum(light, 2), fourier.response(ends[0], shape))
        bright = (beyond > rng.uniform(0.15, 0.4)) & (clean > rng.uniform(0.5, 0.8))
        glare = _with_fringe(rng, bright | (clean > 0.99))
        weights = 1 - glare
        if rng.random() < 0.5:  # Lights that crowd together keep a little weight, unless clipped.
            weights += CROWDED_WEIGHT * glare * (clean < 0.99)
    misfit = _misfit(truth, clean, told, linear) * (1 if weights is None else weights)
    noise = np.hypot((blurred - clean).std(), misfit.std() * 0.9 * 0.1 ** rng.random())
    uncertainty = min(0.2 + error * rng.uniform(0.1, 1.2), 1)
    variance, compressed = np.ones(shape, np.float32), blockiness(blurred) > 0
    return Exposure(truth, blurred, told, noise, variance, uncertainty, compressed, linear, weights)


def filtered(planes: Floats, response: Spectrum) -> Floats:
    return fft.irfft2(fft.rfft2(planes) * response, planes.shape[-2:])


def random_lamps(rng: Generator, shape: tuple[int, ...]) -> Floats:
    """Glints and lamps, up to sixty times as bright as white."""
    y, x = np.indices(shape[1:])
    light = np.zeros(shape, np.float32)
    for _ in range(rng.integers(1, 5)):
        row, column = rng.uniform(6, shape[1] - 6, 2)
        down, across = 0.8 * 4 ** rng.random() * np.exp(rng.normal(0, 0.3, 2))
        spot = np.exp(-((((y - row) / down) ** 2 + ((x - column) / across) ** 2) ** 2))
        light += 2 * 30 ** rng.random() * rng.uniform(0.6, 1, (len(light), 1, 1)) * spot
    return light


def _softened(rng: Generator, truth: Floats) -> Floats:
    """Few cameras are as crisp as a reduced photograph."""
    return ndimage.gaussian_filter(truth, (0, *[rng.uniform(0.4, 1.1)] * 2), mode="wrap")


def _with_fringe(rng: Generator, glare: Mask) -> Floats:
    if rng.random() < 0.7:
        glare = ndimage.maximum_filter(glare, (5, *[rng.choice([3, 5, 7])] * 2), mode="wrap")
    return glare.astype(np.float32)


def _misfit(truth: Floats, clean: Floats, kernel: Kernel, linear: bool) -> Floats:
    """Gives how far the solver's equations are from holding, even with no noise."""
    response = fourier.response(kernel, truth.shape[1:])
    if not linear:
        return clean - filtered(truth, response)
    return even_tones(to_linear(clean)) - even_tones(filtered(to_linear(truth), response))
