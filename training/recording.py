"""What a sensor, a camera's processing and JPEG add to a blurred patch."""

import io

import numpy as np
from numpy.random import Generator
from PIL import Image
from scipy import ndimage

from solvers.blur.convolution import Floats
from solvers.imaging.colour import from_luma_chroma, to_luma_chroma

_ROUNDING = 12**-0.5 / 255


def recorded(
    rng: Generator, clean: Floats, compressed: bool, pristine: bool, from_camera: bool
) -> tuple[Floats, float, Floats]:
    """With noise and perhaps JPEG; the level of the error; and its variance relative to that."""
    low, high = (0.001, 0.05) if rng.random() < 0.35 else (0.002, 0.016)
    if pristine:
        low, high = 0.0006, 0.0026
    if from_camera:
        low, high = 0.002, 0.025
    level = low * (high / low) ** rng.random() * (0.5 if compressed else 1)
    variance = np.ones(clean.shape[1:], np.float32)
    if rng.random() < 0.1:
        variance = clean.mean(axis=0).clip(0, 1) + np.float32(rng.uniform(0.02, 0.3))
        variance /= variance.mean()
    deviation = np.sqrt(variance) * np.float32(level)
    if from_camera:
        noise = demosaiced(rng, clean.shape) * deviation
        noise += np.float32(_ROUNDING) * rng.standard_normal(clean.shape, np.float32)
        level = np.hypot(level * 0.35 ** rng.random(), _ROUNDING)
    else:
        noise = rng.standard_normal(clean.shape, np.float32) * deviation
    noisy = np.minimum(clean + noise, 1 if compressed or clean.max() > 1.01 else 2)
    if compressed:
        noisy = through_jpeg(rng, noisy)
        level = to_luma_chroma(noisy - np.minimum(clean, 1))[0].std()
        level *= np.exp(rng.normal(0.1, 0.2))  # which is hard to estimate
    return noisy, float(level), ndimage.uniform_filter(variance, 8, mode="wrap")


def demosaiced(rng: Generator, shape: tuple[int, ...]) -> Floats:
    """Noise that is weak in the finest detail, where it is measured, and coarser still in chroma.

    At low frequencies its luminance is as strong as white noise of level 1.
    """
    noise = rng.standard_normal(shape, np.float32)
    widths = rng.uniform(0.4, 0.9), *[0.6 * 4 ** rng.random()] * 2
    gains = 1, *[0.5 * 5 ** rng.random()] * 2
    for plane, width, gain in zip(noise, widths, gains, strict=False):
        plane[:] = gain * ndimage.gaussian_filter(plane, width, mode="wrap")
    return from_luma_chroma(noise)


def blotches(rng: Generator, like: Floats) -> Floats:
    """The coarse noise that a camera's denoising leaves, and that no estimate of noise sees."""
    widths = rng.uniform(0.3, 1), *[rng.uniform(0.8, 2.5)] * 2
    noise = ndimage.gaussian_filter(
        rng.standard_normal(like.shape, np.float32), widths, mode="wrap"
    )
    return noise / noise.std()


def through_jpeg(rng: Generator, planes: Floats) -> Floats:
    shift = rng.integers(8, size=2)
    pixels = np.roll(np.moveaxis(planes, 0, 2), shift, (0, 1)).squeeze()
    file = io.BytesIO()
    Image.fromarray((pixels.clip(0, 1) * 255).round().astype(np.uint8)).save(
        file,
        "JPEG",
        quality=int(rng.triangular(65, 92, 99)),
        subsampling=int(rng.choice([0, 1, 2, 2])),
    )
    pixels = np.roll(np.atleast_3d(np.asarray(Image.open(file))), -shift, (0, 1))
    return np.moveaxis(pixels, 2, 0) / np.float32(255)
