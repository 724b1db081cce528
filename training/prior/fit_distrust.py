"""How the noise's misfit should set the distrust of the kernel, and discount the noise.

    python -m training.prior.fit_distrust FOLDER

Prints, for exact and wrong kernels on the photographs in FOLDER, grouped by their misfit, the PSNR
of each choice less the mean of all. ``solvers/restoration/gaussian/model.py`` follows the best.
"""

import argparse
from dataclasses import replace
from itertools import pairwise, product
from pathlib import Path

import numpy as np
from PIL import Image
from scipy import ndimage
from scipy.signal import fftconvolve

from solvers import psnr
from solvers.blur.kernels import Kernel
from solvers.options import RestoreSettings
from solvers.restoration.gaussian.solver import GaussianSolver
from solvers.restoration.request import Request
from solvers.restoration.restore import resolve
from training.prior.blurs import random_blur
from training.recording import recorded
from training.scenes import HELD_OUT

_DISTRUSTS = 0, 0.25, 0.6
_FACTORS = 0.7, 1, 1.4, 2
_MISFITS = 0, 0.1, 0.5, 1, np.inf
_SIDE = 220


def _case(path: Path, number: int) -> tuple[np.ndarray, np.ndarray, Kernel]:
    rng = np.random.default_rng(number)
    sharp = np.asarray(Image.open(path).convert("RGB").reduce(2)) / 255
    if from_camera := rng.random() < 0.5:
        sharp = ndimage.gaussian_filter(sharp, rng.uniform(0.4, 1), axes=(0, 1))
    acting, told = random_blur(rng, 25, False, rng.choice([0, 0.3, 0.7]))
    clean = np.moveaxis(fftconvolve(sharp, acting[..., None], "same"), 2, 0).astype(np.float32)
    stored, _, _ = recorded(rng, clean, number % 2 == 1, False, from_camera)
    blurred = (255 * np.moveaxis(stored, 0, 2).clip(0, 1)).round() / 255
    inner = np.s_[20 : 20 + _SIDE, 20 : 20 + _SIDE]
    return sharp[inner], blurred[inner], told


def _scores(sharp: np.ndarray, blurred: np.ndarray, kernel: Kernel) -> tuple[float, np.ndarray]:
    (model,) = resolve(blurred, kernel, prior="learned", linear=False).models
    request = Request.of(blurred, kernel, False, (None, None), None, None, RestoreSettings())
    solver = GaussianSolver(request, 0, model, "learned", map)
    (level, misfit, _), result, scores = model.noise, np.empty_like(sharp), []
    for uncertainty, factor in product(_DISTRUSTS, _FACTORS):
        solver.problem = replace(
            solver.problem, kernel_uncertainty=uncertainty, noise=factor * level
        )
        run = solver.start(*solver.tiles(request.region))
        list(run.steps())
        run.paint(result, request.region)
        scores.append(psnr(sharp, result.clip(0, 1)))
    return misfit, np.reshape(scores, (len(_DISTRUSTS), -1)) - np.mean(scores)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    paths = [p for p in sorted(parser.parse_args().folder.glob("*.png")) if p.stem not in HELD_OUT]
    results = [_scores(*_case(path, number)) for number, path in enumerate(3 * paths)]
    print(f"Rows: distrust {_DISTRUSTS}. Columns: the noise times {_FACTORS}.")
    for low, high in pairwise(_MISFITS):
        if group := [scores for misfit, scores in results if low <= misfit < high]:
            print(f"Misfit {low} to {high}, {len(group)} cases\n{np.mean(group, axis=0).round(2)}")


if __name__ == "__main__":
    main()
