"""What a camera does to the light that reaches its sensor."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy import ndimage

from solvers.blur.convolution import Floats
from training.recording import demosaiced, through_jpeg


@dataclass(frozen=True)
class ToneCurve:
    gamma: float
    shoulder: float
    contrast: float
    saturation: float

    @classmethod
    def random(cls, rng: Generator) -> "ToneCurve":
        if rng.random() < 0.12:  # Scans and raw files can be linear.
            return cls(1.0, 0.0, 0.0, 1.0)
        return cls(
            gamma=rng.uniform(1.8, 2.5),
            shoulder=4 * rng.random() ** 1.5,
            contrast=rng.uniform(-0.1, 0.6),
            saturation=rng.uniform(0.75, 1.25),
        )

    def light(self, picture: Floats) -> Floats:
        """Undoes the gamma and the shoulder, so that the highlights spread out again."""
        bent = picture**self.gamma
        return bent / (1 + self.shoulder - self.shoulder * bent)

    def picture(self, light: Floats) -> Floats:
        light = np.minimum(light, 1)
        grey = light.mean(axis=0)
        light = np.clip(grey + self.saturation * (light - grey), 0, 1)
        bent = light * (1 + self.shoulder) / (1 + self.shoulder * light)
        toe = 3e-4
        tones = (bent + toe) ** (1 / self.gamma) - toe ** (1 / self.gamma) * (1 - bent)
        return tones + self.contrast * tones * (1 - tones) * (2 * tones - 1)


def lit(rng: Generator, crop: Floats, curve: ToneCurve) -> Floats:
    """Returns linear light, in which the brightest parts may be far beyond white."""
    if rng.random() < 0.2:  # Walls and skies have little contrast.
        mean = crop.mean((1, 2), keepdims=True)
        crop = mean + (crop - mean) * 0.08 ** rng.random()
    light = curve.light(crop) * np.exp(rng.normal(0, 0.1, (3, 1, 1))).astype(np.float32)
    if rng.random() < 0.4:
        brightness = crop.max(axis=0)
        knee = max(float(brightness.max()) - rng.uniform(0.05, 0.3), 0.6)
        light *= 1 + 8 ** rng.random() * np.clip((brightness - knee) / 0.15, 0, 1) ** 2
    if rng.random() < 0.1:  # Glints show the aperture's shape.
        for row, column in rng.integers(len(crop[0]) - 2, size=(rng.integers(1, 8), 2)):
            height, width = rng.integers(1, 4, 2)
            light[:, row : row + height, column : column + width] += 25 ** rng.random()
    return light


def processed(rng: Generator, clean: Floats) -> tuple[Floats, float]:
    """Adds noise, denoising, sharpening and compression. Also returns how much was sharpened.

    Most pictures reach the network reduced, which averages these marks nearly away.
    """
    reduced = rng.random() < 0.62
    low, high = (0.0006, 0.008) if reduced else (0.002, 0.022)
    level = low * (high / low) ** rng.random()
    white = rng.random() < (0.6 if reduced else 0.25)
    noise = rng.standard_normal(clean.shape, np.float32) if white else demosaiced(rng, clean.shape)
    if white and rng.random() < 0.5:
        noise = 0.7 * (noise + rng.standard_normal(clean.shape[1:], np.float32))
    if rng.random() < 0.6:  # The tone curve lifts the shadows' noise, and flattens the highlights'.
        noise *= 1.5 - 1.3 * clean
    picture = clean + level * noise
    if rng.random() < (0.2 if reduced else 0.45):
        picture = _denoised(rng, picture, level * rng.uniform(0.7, 2) + 0.002 * rng.random())
    sharpening = rng.uniform(0, 0.5 if reduced else 1.3) * (rng.random() < 0.4)
    picture = np.clip(sharpened(picture, sharpening, rng.uniform(0.6, 1.4)), 0, 1)
    if rng.random() < (0.06 if reduced else 0.65):
        return through_jpeg(rng, picture), sharpening
    if not reduced or rng.random() < 0.4:
        picture = np.round(picture * 255) / 255
    return picture, sharpening


def sharpened(picture: Floats, amount: float, width: float = 1.0) -> Floats:
    """Applies an unsharp mask to the luminance."""
    if not amount:
        return picture
    luminance = picture.mean(axis=0)
    return picture + amount * (luminance - ndimage.gaussian_filter(luminance, width))


def _denoised(rng: Generator, picture: Floats, threshold: float) -> Floats:
    """Wipes out faint detail along with the noise, as a phone does."""
    side = int(rng.choice([3, 5]))
    detail = picture - ndimage.uniform_filter(picture, (1, side, side))
    energy = ndimage.uniform_filter((detail**2).mean(axis=0), 3)
    return picture - detail * (threshold**2 / (np.abs(energy) + threshold**2))
