"""The photon prior's penalty beside its neighbours, and beside Richardson-Lucy, on made-up counts.

    python -m benchmarks.photon_penalty

The penalty trades the smoothness of extended scenes, in dB, against how far faint stars sharpen.
"""

from collections import deque
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.signal import fftconvolve
from skimage import color, data

import solvers
from benchmarks.science import richardson_lucy
from solvers.restoration.poisson.roughness import Roughness
from solvers.restoration.poisson.run import photon_steps
from solvers.restoration.request import Request
from solvers.restoration.settings import RestoreSettings

KERNEL = solvers.blur_kernel("gaussian:sigma=2")
SCENES = (
    data.cell()[300:444, 340:484] / 255,
    (data.camera()[80:224, 180:324] / 255) ** 2,
    (1 - color.rgb2gray(data.immunohistochemistry()[:144, :144])) ** 2,
)


def ours(roughness: Roughness, image: np.ndarray) -> np.ndarray:
    request = Request.of(image, KERNEL, False, (None, None), None, None, RestoreSettings())
    return deque(photon_steps(request, roughness), maxlen=1)[0].x


def plain(steps: int, image: np.ndarray) -> np.ndarray:
    padded = np.pad(image, 32, "reflect")
    return richardson_lucy(padded, KERNEL, steps, is_flat=True)[32:-32, 32:-32]


def report(name: str, restore: Callable[[np.ndarray], np.ndarray]) -> None:
    rng, scores = np.random.default_rng(0), []

    def restored(scene: np.ndarray) -> np.ndarray:
        return restore(rng.poisson(fftconvolve(scene, KERNEL, "valid")))

    for peak in (30, 1000):
        scenes = [peak * scene / scene.max() + 2 for scene in SCENES]
        scores.append(np.mean([solvers.psnr(s[8:-8, 8:-8], restored(s), peak) for s in scenes]))
    sky = np.full((144, 144), 200.0)
    sky[24:128:24, 24:128:24] += 3000
    x = restored(sky) - 200
    core = np.median(
        [
            x[r - 1 : r + 2, c - 1 : c + 2].sum()
            for r in range(16, 120, 24)
            for c in range(16, 120, 24)
        ]
    )
    print(f"{name:26}{scores[0]:12.1f}{scores[1]:14.1f}{core / 3000:14.0%}")


if __name__ == "__main__":
    print(f"{'':26}{'30 photons':>12}{'1000 photons':>14}{'star in 3×3':>14}")
    report("input", lambda image: image)
    for count in (5, 30, 100):
        report(f"Richardson-Lucy, {count}", partial(plain, count))
    usual = Roughness()
    report("ours", partial(ours, usual))
    for part in ("slope", "bend"):
        term = getattr(usual, part)
        for field, value in vars(term).items():
            for factor in (0.5, 2):
                changed = replace(usual, **{part: replace(term, **{field: factor * value})})
                report(f"{part} {field} {factor * value:g}", partial(ours, changed))
