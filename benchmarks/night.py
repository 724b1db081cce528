"""Simulated night shake: lamps far brighter than white, a camera's curve, photon noise and JPEG."""

import io

import numpy as np
from PIL import Image
from scipy.signal import fftconvolve
from skimage.draw import disk

GAMMA = 2.2
EXPOSURE = 0.25  # of white, for the scene without its lamps
LAMPS = 25
LAMP_BRIGHTNESS = 2, 60  # times white
FULL_WELL = 4000  # photons at white
QUALITY = 92


def shaken_at_night(
    sharp: np.ndarray, kernel: np.ndarray, seed: int
) -> tuple[np.ndarray, np.ndarray]:
    """(blurred, matching truth), from a colour photograph taken by day."""
    rng = np.random.default_rng(seed)
    light = EXPOSURE * sharp**GAMMA
    for _ in range(LAMPS):
        lamp = disk(rng.integers(0, sharp.shape[:2]), rng.uniform(1, 3.5), shape=sharp.shape[:2])
        light[lamp] = np.exp(rng.uniform(*np.log(LAMP_BRIGHTNESS))) * rng.uniform(0.6, 1, 3)
    blurred = fftconvolve(light, kernel[..., None], mode="valid").clip(0)
    counted = rng.poisson(blurred * FULL_WELL) / FULL_WELL
    stored = np.round(255 * counted.clip(0, 1) ** (1 / GAMMA)).astype(np.uint8)
    file = io.BytesIO()
    Image.fromarray(stored).save(file, "JPEG", quality=QUALITY)
    top, left = (side // 2 for side in kernel.shape)
    truth = light[top : top + stored.shape[0], left : left + stored.shape[1]]
    return np.asarray(Image.open(file)) / 255, truth.clip(0, 1) ** (1 / GAMMA)
