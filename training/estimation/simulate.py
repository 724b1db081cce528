"""Blurred photographs as people bring them, and kernels as an estimate gets them: often wrong."""

import io
from collections.abc import Callable

import numpy as np
from PIL import Image
from scipy import ndimage
from scipy.signal import fftconvolve

from solvers.blur import kernels
from solvers.blur.kernels import Kernel
from solvers.estimation.candidates import FreeFormKernel
from solvers.estimation.propose import named
from solvers.estimation.refine.gaussian import best_gaussian
from solvers.estimation.refine.steps import sharpen
from solvers.estimation.scene.pyramid import Scene
from solvers.estimation.score.scorer import Scorer

SIDE = 288
_AT_NIGHT = 0.25
Family = Callable[[float, float], Kernel]
"""A kernel, from how much it is enlarged and by how many radians it is turned."""


def random_family(rng: np.random.Generator) -> Family:
    size = float(np.exp(rng.uniform(np.log(3), np.log(40))))
    kind, angle = rng.choice(5, p=[0.42, 0.25, 0.13, 0.15, 0.05]), rng.uniform(0, 180)
    speed = ndimage.gaussian_filter1d(rng.normal(size=(400, 2)), rng.uniform(25, 120), axis=0)
    path = np.cumsum(speed + rng.normal(size=2) * speed.std() * rng.uniform(0, 1), axis=0) @ [1, 1j]
    path = (path - path.mean()) * size / max(np.ptp(path.real), np.ptp(path.imag))
    rim, softness = rng.uniform(-0.6, 0.6), rng.uniform(0, 0.3)

    def kernel(zoom: float, turn: float) -> Kernel:
        if kind == 0:
            return _drawn(path * zoom * np.exp(1j * turn))
        if kind == 1:
            return kernels.motion(size * zoom, angle + np.degrees(turn))
        if kind == 2:
            return kernels.lens(size * zoom / 3, rim, softness)
        if kind == 3:
            return kernels.gaussian(max(0.8 * size**0.45 * zoom - 0.6, 0.1))
        return kernels.toeplitz(size * zoom / 4, size / 3)

    return kernel


def plainly_blurred(
    photograph: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray, Kernel]:
    """(blurred, sharp, a nearly right kernel). Mostly soft focus, which has no zeros to show it."""
    sigma = rng.uniform(0.8, 4)
    family = random_family(rng) if rng.random() < 0.3 else lambda z, _: kernels.gaussian(sigma * z)
    top, left = rng.integers(0, np.subtract(photograph.shape, SIDE + 96) + 1)
    sharp = photograph[top:, left:][: SIDE + 96, : SIDE + 96]
    blurred = _stored(fftconvolve(sharp, family(1, 0), mode="same"), rng)
    return blurred, sharp[48:-48, 48:-48], family(np.exp(rng.normal(0, 0.03)), 0)


def _drawn(path: np.ndarray) -> Kernel:
    reach = int(np.abs(path).max()) + 2
    offsets = np.arange(-reach, reach + 1)[:, None]
    down, across = ((1 - np.abs(offsets - part)).clip(0) for part in (path.imag, path.real))
    return kernels.as_kernel(down @ across.T)


def photographed(
    photograph: np.ndarray, family: Family, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """(blurred, sharp), grey. The blur is uniform, drifts across the frame, or has two layers."""
    top, left = rng.integers(0, np.subtract(photograph.shape, SIDE + 96) + 1)
    sharp = np.rot90(photograph[top:, left:][: SIDE + 96, : SIDE + 96], int(rng.integers(4)))
    if rng.random() < 0.4:  # few cameras are as crisp as a reduced photograph
        sharp = ndimage.gaussian_filter(sharp, rng.uniform(0.4, 0.8))
    at_night = rng.random() < _AT_NIGHT
    gamma = 2.2 if at_night else rng.choice([1, 2.2])
    scene = _lit_by_lamps(sharp**gamma, rng) if at_night else sharp**gamma
    field = ndimage.zoom(rng.normal(size=(3, 3)), len(sharp) / 3, order=2)
    field = (field - np.median(field)) / field.std()
    layout = rng.choice(3, p=[0.45, 0.3, 0.25])
    if layout == 0:
        layers = [(np.ones_like(sharp), family(1, 0))]
    elif layout == 1:
        growth, turn = rng.normal(0, 0.3, 2)
        place = field.clip(-1.5, 1.5) / 0.75
        layers = [
            ((1 - np.abs(place - i)).clip(0), family(np.exp(growth * i * 0.6), turn * i * 0.6))
            for i in range(-2, 3)
        ]
    else:
        other = family if rng.random() < 0.6 else random_family(rng)
        front = ndimage.gaussian_filter(1.0 * (field > rng.uniform(-0.3, 1)), 4)
        layers = [
            (1 - front, family(1, 0)),
            (front, other(rng.uniform(0.02, 0.9), rng.normal(0, 0.5))),
        ]
    light = sum(share * fftconvolve(scene, k, mode="same") for share, k in layers)
    blurred, sharp = (np.clip(values, 0, 1) ** (1 / gamma) for values in (light, scene))
    if gamma > 1 and rng.random() < 0.5:  # a camera's own contrast
        bend = rng.uniform(0, 0.08)
        blurred, sharp = (tones - bend * np.sin(2 * np.pi * tones) for tones in (blurred, sharp))
    return _stored(blurred, rng), sharp[48:-48, 48:-48]


def _lit_by_lamps(light: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Dimmed, with glints, lamps and lit windows."""
    light = light * np.exp(rng.uniform(np.log(0.03), np.log(0.4)))
    widest = rng.choice([2, 4, 16])
    for _ in range(int(4 * 15 ** rng.random())):
        (top, left), (rows, cols) = rng.integers(len(light), size=2), rng.integers(widest, size=2)
        brightness = np.exp(rng.uniform(np.log(2), np.log(100))) / (1 + min(rows, cols)) ** 0.7
        light[top : top + rows + 1, left : left + cols + 1] += brightness
    return ndimage.gaussian_filter(light, 0.5)


def _stored(blurred: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """With noise, in 8 bits, perhaps as a JPEG, and without the margin."""
    noise = ndimage.gaussian_filter(rng.normal(size=blurred.shape), rng.choice([0, 0.6]))
    blurred = blurred + np.exp(rng.uniform(np.log(0.001), np.log(0.025))) * noise
    stored = Image.fromarray(np.round(255 * blurred.clip(0, 1)).astype(np.uint8)[48:-48, 48:-48])
    if rng.random() < 0.45:
        stored.save(file := io.BytesIO(), "JPEG", quality=int(rng.integers(80, 98)))
        stored = Image.open(file)
    return np.asarray(stored) / 255


def guessed(scene: Scene, family: Family, rng: np.random.Generator) -> Kernel:
    """The true kernel, a near or a wild miss, or what the estimator's own fits make of one."""
    way = rng.choice(6, p=[0.22, 0.16, 0.22, 0.14, 0.14, 0.12])
    if way == 0:
        return family(1, 0)
    if way == 1:
        miss = rng.choice([0.3, 1])
        return family(np.exp(rng.normal(0, 0.2 * miss)), rng.normal(0, 0.25 * miss))
    if way in (2, 3):
        start = (family if way == 2 else random_family(rng))(1, 0)
        return sharpen(scene, FreeFormKernel(start, 1), 1).kernel()
    scorer = Scorer(scene, 1)
    if way == 4:
        return best_gaussian(scorer.patch, 1).kernel()
    return named.propose(rng.choice(["motion", "disc"]), scorer, np.inf)[0].kernel()
