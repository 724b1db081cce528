"""Blur that changes across the frame: python benchmarks/varying.py DATA [known auto subjects]

The real pairs are in auto.py.
"""

import sys
import time
from collections import deque
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from pairs import score
from PIL import Image
from scipy import ndimage

import solvers
from deblur_app.files.masks import Mask
from deblur_app.files.picture import Picture
from deblur_app.files.recipes import Recipe
from deblur_app.files.subjects import Subject
from deblur_app.pipeline.restoring import Restored, restore_picture
from solvers.blur.convolution import blur_reflected
from solvers.blur.field_convolution import blur_with_field
from solvers.estimation.kernel_measures import spread

NOISE, BORDER, COUNT = 0.005, 20, 4


def scenes(data: Path) -> list[np.ndarray]:
    """Grey, to be quick."""
    paths = sorted((data / "photos").glob("sharp_*"))[:COUNT]
    return [np.asarray(Image.open(path).convert("L"), np.float32) / 255 for path in paths]


def rolls(data: Path) -> Iterator[tuple[np.ndarray, str]]:
    rng = np.random.default_rng(0)
    for sharp, degrees in zip(scenes(data), np.linspace(1, 3, COUNT), strict=False):
        drift = f"length={rng.uniform(2, 8):.1f},angle={rng.uniform(0, 360):.0f}"
        yield sharp, f"roll:degrees={degrees:.1f},{drift}"


def recorded(blurred: np.ndarray) -> np.ndarray:
    noisy = blurred + NOISE * np.random.default_rng(0).standard_normal(blurred.shape)
    return (np.round(noisy.clip(0, 1) * 255) / 255).astype(np.float32)


def followed(blurred: np.ndarray, recipe: Recipe) -> Restored:
    (last,) = deque(restore_picture(Picture(blurred), recipe), maxlen=1)
    assert last.result is not None
    return last.result


def known(data: Path) -> None:
    print("The true field, and one streak of its mean length: dB and CPU seconds")
    solvers.restore(np.eye(16), np.eye(3))
    for sharp, spec in rolls(data):
        grid = solvers.blur_field(spec, sharp.shape)
        length = 12**0.5 * np.mean([spread(kernel) for row in grid for kernel in row])
        streak = solvers.blur_kernel(f"motion:length={length},angle=30")
        for blur, kernel in (blur_with_field, grid), (blur_reflected, streak):
            blurred, start = recorded(blur(sharp, kernel)), time.process_time()
            x = solvers.restore(blurred, kernel).x.clip(0, 1)
            print(
                f"{solvers.psnr(sharp, x, peak=1):6.2f} {time.process_time() - start:5.2f}", end=" "
            )
        print(spec, flush=True)


def auto(data: Path) -> None:
    print("With no option: dB before, and gained")
    for sharp, spec in rolls(data):
        blurred = recorded(blur_with_field(sharp, solvers.blur_field(spec, sharp.shape)))
        end = followed(blurred, Recipe())
        before, after = (score(sharp, x, BORDER) for x in (blurred, end.picture.pixels))
        print(f"{before:6.2f} {after - before:5.2f} {spec} {type(end.recipe.blur).__name__}")


def subjects(data: Path) -> None:
    print("A moving subject: dB gained inside, known blur (mask exact, 8 too wide) and Auto")
    pictures = [sharp[:400, :480] for sharp in scenes(data)]
    down, right = np.ogrid[-200:200, -240:240]
    mask = np.hypot(down / 150, right / 190) < 1
    for index, front in enumerate(pictures):
        kernel = solvers.blur_kernel(f"motion:length={11 + 4 * index},angle={50 * index}")
        cover = blur_reflected(mask.astype(np.float32), kernel)
        blurred = recorded(blur_reflected(front * mask, kernel) + (1 - cover) * pictures[index - 1])
        loose = ndimage.distance_transform_edt(~mask) <= 8
        results = [solvers.restore(blurred, kernel, subject=given).x for given in (mask, loose)]
        results.append(followed(blurred, Recipe(subjects=(Subject(Mask.of(mask)),))).picture.pixels)
        before, *after = (np.mean((x.clip(0, 1) - front)[mask] ** 2) for x in (blurred, *results))
        changed = sum(np.count_nonzero((x != blurred) & ~loose) for x in results)
        gains = " ".join(f"{10 * np.log10(before / error):5.2f}" for error in after)
        print(f"{gains}, {changed} pixels changed outside", flush=True)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (known, auto, subjects)}
    for name in sys.argv[2:] or parts:
        parts[name](Path(sys.argv[1]))
