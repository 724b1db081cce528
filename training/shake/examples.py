"""One training problem: a shaken patch, its kernel, and a poor first guess at that."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy import ndimage, signal

from solvers.blur import kernels
from solvers.blur.convolution import Floats
from solvers.blur.kernels import Kernel, bright
from solvers.estimation.fourier import response
from solvers.estimation.refine.view import GAP_FILLINGS, standardised, undoing
from solvers.imaging.colour import from_linear, to_linear
from training.prior.blurs import as_estimated, random_blur
from training.prior.exposures import filtered, random_lamps
from training.recording import recorded
from training.scenes import Scenes


@dataclass
class ShakeExample:
    """Pictures are grey and periodic."""

    truth: Floats
    blurred: Floats
    seen: Floats
    """1, or 0 in the gap that joins a real patch's opposite sides."""
    noise: float
    kernel: Floats
    guess: Floats
    steps_left: int
    """Each step's answer is the next one's guess, so the networks learn from their own errors."""


def draw_problem(scenes: Scenes, rng: Generator, side: int, taps: int) -> ShakeExample:
    truth = np.tensordot(np.array([0.3, 0.55, 0.15], np.float32), scenes.patch(rng, side), 1)
    if rng.random() < 0.4:  # few cameras are as crisp as a reduced photograph
        truth = ndimage.gaussian_filter(truth, rng.uniform(0.35, 0.8), mode="wrap")
    size = (taps - 8) * rng.uniform(0.2, 1)
    kernel, twin = (_framed(each, taps).astype(float) for each in _blur_and_twin(rng, size))
    at_night = rng.random() < 0.12
    in_light = at_night or rng.random() < 0.45
    scene = to_linear(truth) if in_light else truth
    if at_night:
        lamps = sum(random_lamps(rng, (1, side, side))[0] for _ in range(rng.integers(1, 5)))
        scene = scene * np.float32(rng.uniform(0.05, 0.8)) + lamps * np.float32(rng.random() ** 2)
        truth = from_linear(np.minimum(scene, 1))
    clean = filtered(scene, response(kernel, scene.shape))
    if rng.random() < 0.2:  # the blur changes across the patch
        other = _framed(_stretched(rng, kernel, 0.15), taps)
        share = np.sin(np.linspace(0, np.pi, side, dtype=np.float32)) ** 2 - np.float32(0.5)
        clean = clean + share * (filtered(scene, response(other, scene.shape)) - clean)
    clean = from_linear(clean.clip(0, 1)) if in_light else clean
    if in_light and rng.random() < 0.4:  # a camera's own contrast
        bend = np.float32(rng.uniform(0, 0.08))
        clean, truth = (tones - bend * np.sin(2 * np.pi * tones) for tones in (clean, truth))
    (blurred,), _, _ = recorded(rng, clean[None], rng.random() < 0.3, rng.random() < 0.4, False)
    if rng.random() < 0.25:  # as demosaicing leaves it
        blurred = clean + 2 * ndimage.gaussian_filter(blurred - clean, 0.7, mode="wrap")
    (shown,), noise = standardised(blurred[None].astype(np.float32))
    truth = (truth - blurred.mean()) * (shown.std() / (blurred.std() + 1e-9))
    guess = _framed(_poor_guess(rng, kernel, twin, size), taps)
    steps = int(rng.integers(2, 11))
    seen, gap = np.ones_like(shown), round(size) + 8
    for view, known in ((shown, seen), (shown.T, seen.T)):
        if rng.random() < side / 500:  # a large patch can spare more
            view[-gap:], known[-gap:] = np.linspace(view[-gap - 1], view[0], gap), 0
    K = response(guess, shown.shape)
    predicting = K * undoing(K, noise)[0]
    for _ in range(GAP_FILLINGS):
        shown = np.where(seen, shown, filtered(shown, predicting))
    return ShakeExample(truth.astype("f"), shown, seen, noise, kernel.astype("f"), guess, steps)


def _blur_and_twin(rng: Generator, size: float) -> tuple[Kernel, Kernel]:
    """Any family, but mostly a hand's path: smooth, or with a tremor that tangles it."""
    if rng.random() < 0.45:
        return random_blur(rng, round(size), True, rng.uniform(0.3, 1))
    times = np.linspace(0, 1, 400)
    speed = ndimage.gaussian_filter1d(rng.normal(size=(2, 400)), rng.uniform(12, 90), axis=1)
    path = np.cumsum(speed + rng.random() * speed.std() * rng.normal(size=(2, 1)), axis=1)
    if rng.random() < 0.35:
        tremor = np.sin(rng.uniform(5, 30) * times + rng.uniform(0, 7, (2, 1)))
        path += rng.normal(0, 0.2, (2, 1)) * np.ptp(path, axis=1).max() * tremor
    path = (path - path.mean(axis=1, keepdims=True)) * size / np.ptp(path, axis=1).max()
    offsets = np.arange(-round(size) - 2, round(size) + 3)[:, None]
    down, across = ((1 - np.abs(offsets - part - rng.random())).clip(0) for part in path)
    kernel = ndimage.gaussian_filter(down @ across.T, rng.choice([0, 0, 0.6, 1.1]) * rng.random())
    if rng.random() < 0.08:
        kernel = signal.convolve2d(kernel, kernels.disc(rng.uniform(1, 3)))
    return kernel, _stretched(rng, kernel, 0.15)


def _poor_guess(rng: Generator, kernel: Kernel, twin: Kernel, size: float) -> Kernel:
    """As from a coarser scale, or from a fit that has gone astray."""
    if rng.random() < (0.4 if size < 13 else 0.06):
        return kernels.gaussian(size * rng.uniform(0.08, 0.25))
    guess = kernel if rng.random() < 0.5 else twin
    guess = ndimage.gaussian_filter(guess.astype(float), rng.uniform(0.2, 1.3))
    if rng.random() < 0.35:  # parts are missing, or too strong
        patchy = ndimage.gaussian_filter(rng.normal(size=guess.shape), 1 + size / 8)
        guess *= np.exp(rng.uniform(0.3, 1.2) * patchy / patchy.std())
    for _ in range(rng.choice([0, 0, 1, 3])):  # the scene's lines and repeats get into a fit
        smear = kernels.motion(rng.uniform(3, 4 + 0.7 * size), rng.uniform(0, 180))
        ghost = np.roll(guess, rng.normal(0, 1 + size / 7, 2).astype(int), (0, 1))
        ghost = signal.fftconvolve(ghost, smear, "same").clip(0) if rng.random() < 0.6 else ghost
        guess = guess + 0.3 * rng.random() ** 2 * ghost
    return as_estimated(rng, guess, rng.random())


def _stretched(rng: Generator, kernel: Kernel, by: float) -> Kernel:
    matrix, middle = np.eye(2) + rng.normal(0, by / 2, (2, 2)), np.divide(kernel.shape, 2)
    return ndimage.affine_transform(kernel, matrix, middle - matrix @ middle, order=1)


def _framed(kernel: np.ndarray, taps: int) -> Floats:
    padded = np.pad(kernel, taps)
    used = bright(padded)
    top, left = (used.min(axis=0) + used.max(axis=0)) // 2 - taps // 2
    part = padded[top : top + taps, left : left + taps] + 1e-12
    return (part / part.sum()).astype(np.float32)
