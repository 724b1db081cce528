"""One training example: a sharp patch, and what a camera might have made of it."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy import fft, ndimage

from solvers.blur.convolution import Floats, Spectrum
from solvers.estimation import fourier
from solvers.imaging.colour import from_linear, to_linear
from solvers.imaging.windows import Mask
from solvers.restoration.gaussian.learned.conditions import TRAINED_NOISE, Conditions, even_tones
from training.prior.blurs import random_blur
from training.prior.recording import blotches, recorded
from training.scenes import Scenes


@dataclass(frozen=True)
class Example:
    """Pictures are 3×side×side. A grey one has three equal channels."""

    truth: Floats
    blurred: Floats
    start: Floats
    """The blurred patch, with what is not believed filled in from round about."""
    response: Spectrum
    """Of the kernel that the solver is told of."""
    believed: Mask
    maps: Floats
    features: Floats
    scale: Floats
    linear: Mask
    colour: Mask
    pristine: Mask
    """Whether the kernel is exact and the noise slight, so that it takes the clean rounds."""
    scored: Floats
    """How much each pixel's error counts: little where no equation sees it."""


def draw_batch(scenes: Scenes, rng: Generator) -> list[Example]:
    """All batches are of equal area. Gaps make a solve slow, so they have batches of their own."""
    kind = rng.random()
    count, side, wide = (1, 160, True) if kind < 0.1 else (4, 80, False)
    pristine = rng.random() < 0.14
    # In clean data the gaps are the main source of error, so there they get extra practice.
    gaps = rng.random() < (0.55 if pristine else 0.26)
    return [draw_example(scenes, rng, side, wide, gaps, pristine) for _ in range(count)]


def draw_example(
    scenes: Scenes, rng: Generator, side: int, wide: bool, gaps: bool, pristine: bool = False
) -> Example:
    colour = rng.random() < 0.45
    truth = scenes.patch(rng, side)
    if not colour:
        truth = np.tensordot(np.array([0.3, 0.55, 0.15], np.float32), truth, 1)[None]
    from_camera = not pristine and rng.random() < (0.5 if colour else 0.3)
    if from_camera and rng.random() < 0.7:  # few cameras are as crisp as a reduced photograph
        truth = ndimage.gaussian_filter(truth, (0, *[rng.uniform(0.4, 1.1)] * 2), mode="wrap")
    is_wrong = not pristine and rng.random() < (0.6 if wide or from_camera else 0.26)
    error = 0.1 + 0.9 * rng.random() ** 1.6 if is_wrong else 0.0
    acting, told = random_blur(rng, 72 if wide else 32 if pristine else 27, wide or pristine, error)
    lamps = gaps and not pristine and rng.random() < 0.1
    linear = rng.random() < (0.8 if lamps else 0.13)
    in_light = linear or lamps or (error > 0 and rng.random() < 0.4)

    scene = to_linear(truth) if in_light else truth
    if lamps:
        scene = scene * np.float32(rng.uniform(0.15, 1.3)) + random_lamps(rng, scene.shape)
        truth = from_linear(np.minimum(scene, 1)) + np.float32(1e-6)
    response = fourier.response(told, (side, side))
    clean = filtered(scene, fourier.response(acting, (side, side)) if error else response)
    clean = from_linear(clean) if in_light else clean
    if error and rng.random() < 0.3:
        soft = ndimage.gaussian_filter(clean, (0, *[rng.uniform(0.7, 1.5)] * 2), mode="wrap")
        clean = clean + np.float32(error * rng.uniform(0.2, 1)) * (clean - soft)
    compressed = not pristine and rng.random() < (0.45 if colour else 0.12)
    blurred, noise, variance = recorded(rng, clean, compressed, pristine, from_camera)
    if error and rng.random() < 0.3:
        blurred = blurred + np.float32(error * noise * rng.uniform(0.5, 2)) * blotches(rng, clean)

    believed = np.ones(blurred.shape, bool)
    if gaps:
        believed &= ~_hidden(rng, side, told.shape, lamps)
        clipped = (clean > rng.uniform(0.85, 1)) if lamps else np.zeros_like(believed)
        if rng.random() < 0.7:
            clipped = ndimage.maximum_filter(
                clipped, (5, *[rng.choice([3, 5, 7])] * 2), mode="wrap"
            )
        believed &= ~clipped
    if linear:
        truth, blurred, clean = (even_tones(to_linear(a)) for a in (truth, blurred, clean))
    if error and not lamps:  # a wrong kernel reads as more noise, though by no fixed amount
        expected = filtered(scene if linear else truth, response)
        misfit = np.std(clean - (even_tones(expected) if linear else expected))
        noise = np.hypot(noise, misfit * rng.uniform(0, 0.8))
    # The picture shows only a part of a kernel's error, so the distrust is often too low.
    distrust = min(error * 1.4 * 0.2 ** rng.random(), 1) if error else 0.4 * rng.random() ** 12
    if from_camera:  # such noise reads as a misfit
        distrust = max(distrust, rng.uniform(0.05, 0.35))
    noise = float(np.clip(noise * np.exp(rng.normal(0, 0.08)), *TRAINED_NOISE))
    conditions = Conditions(noise, distrust, compressed, colour, linear)

    seen = filtered(believed.mean(axis=0, dtype=np.float32), response.conj())
    maps = np.stack([1 - seen, 0.5 * np.log(variance)]).reshape(2, side // 2, 2, side // 2, 2)
    start = blurred if believed.all() else _filled(blurred, believed | (lamps & (clean > 0.6)))
    planes = (3, side, side)
    truth, blurred, start = (
        np.broadcast_to(a, planes).astype(np.float32) for a in (truth, blurred, start)
    )
    return Example(
        truth,
        blurred,
        start,
        response=response[None],
        believed=np.broadcast_to(believed, planes),
        maps=2 * maps.mean(axis=(2, 4), dtype=np.float32),
        features=conditions.features(told),
        scale=np.full((1, 1, 1), conditions.scale, np.float32),
        linear=np.full((1, 1, 1), linear),
        colour=np.full((1, 1, 1), colour),
        pristine=np.array(pristine),
        scored=np.clip(2 * seen[None], 0.2 if lamps else 0.1, 1) ** 2,
    )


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


def _hidden(rng: Generator, side: int, taps: tuple[int, ...], few: bool) -> Mask:
    """What lies beyond a picture's border, and lines and blots."""
    hidden = np.zeros((side, side), bool)
    if few:
        return hidden
    if rng.random() < 0.85:
        hidden[: min(taps[0] + 1, side // 3)] = True
    if rng.random() < 0.3:
        hidden[:, : rng.choice([1, 3, min(taps[1] + 1, side // 3)])] = True
    y, x = np.indices(hidden.shape)
    for _ in range(rng.choice([0, 0, 1, 4])):
        row, column = rng.uniform(0, side, 2)
        hidden |= np.hypot(y - row, x - column) < 12 ** rng.random()
    return np.roll(hidden, rng.integers(side, size=2), (0, 1))


def _filled(planes: Floats, known: Mask) -> Floats:
    """Each unknown pixel has the colour of the nearest that is known."""
    rim = planes.shape[1] // 4
    unknown = np.pad(~known.all(axis=0), rim, mode="wrap")
    nearest = ndimage.distance_transform_edt(unknown, return_distances=False, return_indices=True)
    rows, columns = (nearest[:, rim:-rim, rim:-rim] - rim) % planes.shape[1]
    return np.where(known, planes, planes[:, rows, columns])
