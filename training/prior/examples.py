"""One training example: a sharp patch, and what a camera might have made of it."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy import ndimage

from solvers.blur.convolution import Floats, Spectrum
from solvers.estimation import fourier
from solvers.imaging.colour import to_linear
from solvers.imaging.windows import Mask
from solvers.restoration.gaussian.learned.conditions import TRAINED_NOISE, Conditions, even_tones
from training.prior.exposures import Setting, filtered, photographed, simulated
from training.scenes import Scenes


@dataclass(frozen=True)
class Example:
    """Pictures are 3×side×side. A grey one has three equal channels."""

    truth: Floats
    blurred: Floats
    start: Floats
    """The blurred patch, with what has no weight filled in from round about."""
    response: Spectrum
    """Of the kernel that the solver is told of."""
    weights: Floats
    maps: Floats
    features: Floats
    scale: Floats
    linear: Mask
    colour: Mask
    thorough: Mask
    photographed: Mask
    scored: Floats
    """How much each pixel's error counts: little where no equation sees it."""


def draw_batch(scenes: Scenes, rng: Generator) -> list[Example]:
    """All batches are of equal area. Gaps make a solve slow, so they have batches of their own."""
    kind = rng.random()
    pristine, from_camera = kind < 0.12, kind > 0.65
    wide = rng.random() < (0.2 if from_camera else 0.1)
    setting = Setting(
        side=160 if wide else 80,
        widest=(56 if from_camera else 72) if wide else 32 if pristine else 27,
        wide=wide,
        # In clean data the gaps are the main source of error, so there they get extra practice.
        gaps=rng.random() < (0.55 if pristine else 0.33 if from_camera else 0.24),
        pristine=pristine,
        photographed=from_camera,
        thorough=pristine or rng.random() < 0.45,
    )
    return [draw_example(scenes, rng, setting) for _ in range(1 if wide else 4)]


def draw_example(scenes: Scenes, rng: Generator, setting: Setting) -> Example:
    side, colour = setting.side, rng.random() < (0.85 if setting.photographed else 0.42)
    sharp = scenes.patch(rng, side)
    if not colour:
        sharp = np.tensordot(np.array([0.3, 0.55, 0.15], np.float32), sharp, 1)[None]
    shot = (photographed if setting.photographed else simulated)(rng, sharp, setting)
    truth, blurred, kernel = shot.truth, shot.blurred, shot.kernel
    weights = np.ones(blurred.shape, np.float32) if shot.weights is None else shot.weights
    if not (has_glare := 0.4 < weights.mean() < 1):
        weights[...] = ~_hidden(rng, side, kernel.shape) if setting.gaps else 1
    known = (weights > 0) | (has_glare & (blurred > 0.6))
    if shot.linear:
        truth, blurred = (even_tones(to_linear(a)) for a in (truth, blurred))
    noise = float(np.clip(shot.noise * np.exp(rng.normal(0, 0.08)), *TRAINED_NOISE))
    conditions = Conditions(noise, shot.kernel_uncertainty, shot.compressed, colour, shot.linear)

    response = fourier.response(kernel, (side, side))
    seen = filtered(weights.mean(axis=0), response.conj())
    maps = np.stack([1 - seen, 0.5 * np.log(shot.variance)]).reshape(2, side // 2, 2, side // 2, 2)
    start = blurred if known.all() else _filled(blurred, known)
    planes = (3, side, side)
    truth, blurred, start = (
        np.broadcast_to(a, planes).astype(np.float32) for a in (truth, blurred, start)
    )
    return Example(
        truth,
        blurred,
        start,
        response=response[None],
        weights=np.broadcast_to(weights, planes),
        maps=2 * maps.mean(axis=(2, 4), dtype=np.float32),
        features=conditions.features(kernel),
        scale=np.full((1, 1, 1), conditions.scale, np.float32),
        linear=np.full((1, 1, 1), shot.linear),
        colour=np.full((1, 1, 1), colour),
        thorough=np.array(setting.thorough),
        photographed=np.array(setting.photographed),
        scored=np.clip(2 * seen[None], 0.2 if has_glare else 0.1, 1) ** 2,
    )


def _hidden(rng: Generator, side: int, taps: tuple[int, ...]) -> Mask:
    """What lies beyond a picture's border, and lines and blots."""
    hidden = np.zeros((side, side), bool)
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
