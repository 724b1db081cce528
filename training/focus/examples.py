"""One training example: a scene in layers, each at its own distance from the focus."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy import fft, ndimage

from solvers.blur.convolution import Floats, Spectrum
from solvers.blur.kernels import motion
from training.camera import ToneCurve, lit, processed, sharpened
from training.focus.lenses import Lens
from training.prior.blurs import shake
from training.scenes import Scenes

_MARGIN = 8  # The blur wraps round the patch, so this much of each side is cut off.
_SHAKEN, _SHADED = 0.15, 0.3


@dataclass(frozen=True)
class FocusExample:
    blurred: Floats
    truth: Floats
    radius: Floats
    """At each pixel, the radius of the disc that spreads light as far as the blur does."""
    shaken: bool
    gaussian: bool
    """Whether the blur is soft focus, and not the hard-edged shape of an aperture."""


def draw_example(scenes: Scenes, rng: Generator, side: int) -> FocusExample:
    curve, canvas = ToneCurve.random(rng), side + 2 * _MARGIN
    shaken = rng.random() < _SHAKEN
    exposure = float(np.exp(rng.uniform(-1.2, 0.9))) if rng.random() < 0.6 else 1.0
    is_grey = rng.random() < 0.08

    def layer() -> Floats:
        light = exposure * lit(rng, _crisp_crop(scenes, rng, canvas), curve)
        if rng.random() < _SHADED:
            light = _shaded(rng, light)
        return np.repeat(light.mean(axis=0, keepdims=True), 3, 0) if is_grey else light

    scene, lens = layer(), Lens.random(rng)
    if shaken:
        blurred, radius = _shaken(rng, scene)
    else:
        scene, blurred, radius = _defocused(
            rng, lens, scene, layer() if rng.random() < 0.5 else None
        )
    if rng.random() < 0.55:  # Few cameras are as crisp in focus as a reduced photograph is.
        widths = 0, *[rng.uniform(0.35, 0.7)] * 2
        scene, blurred = (ndimage.gaussian_filter(x, widths, truncate=3) for x in (scene, blurred))
    inner = np.s_[..., _MARGIN:-_MARGIN, _MARGIN:-_MARGIN]
    picture, sharpening = processed(rng, curve.picture(blurred[inner]))
    if is_grey:
        picture = np.repeat(picture.mean(axis=0, keepdims=True), 3, 0)
    truth, radius = curve.picture(scene[inner]), radius[inner].astype(np.float32)
    # Where the picture is in focus, the camera's sharpening is its look and should stay.
    truth = np.clip(truth + np.exp(-radius) * (sharpened(truth, sharpening) - truth), 0, 1)
    return FocusExample(
        picture.astype(np.float32),
        truth.astype(np.float32),
        radius,
        shaken,
        lens.gaussian and not shaken,
    )


def _crisp_crop(scenes: Scenes, rng: Generator, side: int) -> Floats:
    """Passes over the parts of a photograph that are out of focus themselves."""
    for _ in range(4):
        crop = scenes.crop(rng, side)
        rows = crop[1, ::3]
        # A perfect edge has a ratio of 0.5, and one that is blurred over three pixels 0.33.
        if np.diff(rows).std() > 0.39 * (rows[:, 4:] - rows[:, :-4]).std():
            break
    return np.ascontiguousarray(crop)


def _shaded(rng: Generator, light: Floats) -> Floats:
    """Shadows and reflections are soft in themselves, and must stay so. Some lie on plain walls."""
    side = light.shape[-1]
    if rng.random() < 0.4:
        mean = light.mean((1, 2), keepdims=True)
        light = mean + (light - mean) * np.float32(0.3 * 0.05 ** rng.random())
    for _ in range(rng.integers(1, 3)):
        shadow = ndimage.gaussian_filter(
            _silhouette(rng, side), 2.5 * 6 ** rng.random(), truncate=3
        )
        depth = rng.uniform(-0.5, 0.75) + rng.normal(0, 0.08, (3, 1, 1))
        light = light * (1 - np.minimum(depth, 0.9).astype(np.float32) * shadow)
    return light


def _random_radius(rng: Generator, in_focus: float) -> float:
    if rng.random() < in_focus:
        return 0.0
    # The widest are beyond repair at this scale, but the map must still tell how wide they are.
    return rng.uniform(6.5, 13) if rng.random() < 0.09 else rng.uniform(0.7, 6.5)


def _defocused(
    rng: Generator, lens: Lens, back: Floats, front: Floats | None
) -> tuple[Floats, Floats, Floats]:
    """Returns the sharp scene, the blurred one and the radius."""
    side = back.shape[-1]
    middle = _random_radius(rng, 0.09)
    blurred, radius = _receding(rng, lens, back, middle)
    if front is None:
        return back, blurred, radius
    cover = _silhouette(rng, side)
    near = middle * rng.uniform(0.6, 1.3) if rng.random() < 0.5 else _random_radius(rng, 0.35)
    front, spread = cover * front, np.concatenate([cover * front, cover[None]])
    if near:
        spread = _convolved(fft.rfft2(spread), lens.kernels(near)[[0, 1, 2, 1]])
    share = np.clip(2 * spread[3], 0, 1)
    return (
        front + (1 - cover) * back,
        spread[:3] + (1 - spread[3]) * blurred,
        share * near + (1 - share) * radius,
    )


def _receding(rng: Generator, lens: Lens, scene: Floats, middle: float) -> tuple[Floats, Floats]:
    """Blurs one layer, whose distance may change across the patch as a floor's does."""
    side = scene.shape[-1]
    if not middle:
        return scene, np.zeros((side, side), np.float32)
    spectrum = fft.rfft2(scene)
    if rng.random() < 0.65:
        return _convolved(spectrum, lens.kernels(middle)), np.full((side, side), middle, np.float32)
    count, step = int(rng.integers(2, 5)), rng.uniform(0.3, 0.5 + 0.08 * middle)
    radii = np.maximum(middle + step * (np.arange(count) - (count - 1) / 2), 0.3)
    depth = _smooth_noise(rng, side, rng.uniform(0.3, 1.2))
    depth = (count - 1) * (depth - depth.min()) / np.ptp(depth)
    shares = [np.maximum(1 - np.abs(depth - index), 0) for index in range(count)]
    layers = [_convolved(spectrum, lens.kernels(radius)) for radius in radii]
    blurred = np.sum([share * layer for share, layer in zip(shares, layers, strict=True)], axis=0)
    return blurred, np.tensordot(radii, shares, 1)


def _shaken(rng: Generator, scene: Floats) -> tuple[Floats, Floats]:
    size, is_straight = 5 * 7 ** rng.random(), rng.random() < 0.45
    kernel = motion(size, rng.uniform(0, 180)) if is_straight else shake(rng, size)(0)
    spread = 0.0
    for weights in (kernel.sum(axis=0), kernel.sum(axis=1)):
        spread += float(np.cov(np.arange(len(weights)), aweights=weights, ddof=0))
    radius = np.full(scene.shape[1:], np.sqrt(2 * spread), np.float32)
    return _convolved(fft.rfft2(scene), kernel[None].astype(np.float32)), radius


def _convolved(spectrum: Spectrum, kernels: Floats) -> Floats:
    """Centres the kernels on their centroid, because no picture shows how it was shifted."""
    side, mean = spectrum.shape[1], kernels.mean(axis=0)
    waves = []
    for frequencies, weights in (
        (fft.fftfreq(side), mean.sum(1)),
        (fft.rfftfreq(side), mean.sum(0)),
    ):
        taps = np.arange(len(weights))
        phase = np.outer(-2 * np.pi * frequencies, taps - taps @ weights).astype(np.float32)
        waves.append(np.cos(phase) + 1j * np.sin(phase))
    return fft.irfft2(spectrum * (waves[0] @ kernels @ waves[1].T), (side, side))


def _smooth_noise(rng: Generator, side: int, cycles: float) -> Floats:
    """Returns a sum of plane waves, of about this many cycles across the patch."""
    frequencies = rng.normal(0, 2 * np.pi * cycles / side, (2, 8, 1))
    phases = frequencies * np.arange(side) + rng.uniform(0, 2 * np.pi, (2, 8, 1))
    down, across = phases.astype(np.float32)
    return (np.cos(down).T @ np.cos(across) - np.sin(down).T @ np.sin(across)) / 2


def _silhouette(rng: Generator, side: int) -> Floats:
    """Returns how much of each pixel the front layer covers: blobs, twigs, or straight bars."""
    kind = rng.random()
    if kind < 0.35:
        angle = rng.normal(0, 0.1) + np.pi / 2 * rng.integers(2) if kind < 0.2 else 7 * rng.random()
        y, x = np.ogrid[:side, :side]
        period = 20 * 15 ** rng.random()
        along = (x * np.cos(angle) + y * np.sin(angle) + period * rng.random()) % period
        inside = period * rng.uniform(0.03, 0.3) - np.abs(along - period / 2)
    else:
        field = _smooth_noise(rng, side, 0.5 * 4 ** rng.random())
        slope = np.hypot(*np.gradient(field)) + 1e-6
        inside = (field - rng.normal(0.2, 0.4)) / slope
        if kind > 0.75:
            inside = 0.6 * 8 ** rng.random() - np.abs(inside)
    return np.clip(inside / 1.3 + 0.5, 0, 1).astype(np.float32)
