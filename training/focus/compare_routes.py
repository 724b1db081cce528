"""Print what each of Auto's routes gains on simulated defocus, beside the measures that choose.

python -m training.focus.compare_routes FOLDER [--cases N]

``exact_variation`` and the rule for Gaussians in ``solvers/estimation/routes.py`` follow this.
"""

import argparse
from pathlib import Path

import numpy as np
from numpy.random import Generator
from PIL import Image, ImageOps

import solvers
from solvers.blur.convolution import Floats, blur_reflected
from solvers.blur.field_convolution import blur_with_field
from solvers.estimation.focus_map import map_focus
from solvers.estimation.routes import chosen_route, missed_focus
from solvers.estimation.scene.pyramid import Scene
from solvers.estimation.scene.region import Question, chosen_part
from solvers.estimation.stages import best_explanation

_SIDE, _NOISE = 330, 0.004


def _blurred(rng: Generator, light: Floats, number: int) -> tuple[str, Floats]:
    radius = rng.uniform(1.5, 3.5)
    spec = (
        f"disc:radius={radius:.1f}",
        f"gaussian:sigma={radius / 2:.1f}",
        f"corners:radius={radius:.1f},corner={radius * rng.uniform(1.6, 2.8):.1f}",
        f"tilt:radius={radius + 1.5:.1f},change={radius * rng.uniform(0.5, 1):.1f}",
    )[number % 4]
    if number % 4 < 2:
        return spec, blur_reflected(light, solvers.blur_kernel(spec))
    return spec, blur_with_field(light, solvers.blur_field(spec, light.shape))


def _compared(sharp: Floats, image: Floats) -> str:
    part, question = chosen_part(image, None, None, None), Question(image.shape[:2])
    focus = map_focus(part.pyramid)
    best, search = best_explanation(lambda scale: Scene.of(part.reduced(scale)), question, focus)
    before = solvers.psnr(sharp, image, peak=1)
    kernel, network = (
        solvers.psnr(sharp, solvers.restore(image, found).x.clip(0, 1), peak=1) - before
        for found in (best.estimate, missed_focus(focus))
    )
    route = chosen_route(best.estimate, search, focus, question).route
    return (
        f"variation {focus.variation:.2f}, soft focus {focus.gaussian_odds:.2f}, "
        f"misfit {search.entries[0].misfit:.2f}; {best.estimate.verdict} {best.estimate.blur.spec} "
        f"gains {kernel:+.1f} dB, the network {network:+.1f}; took {route}"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--cases", type=int, default=36)
    args, rng = parser.parse_args(), np.random.default_rng(1)
    paths = sorted(args.folder.iterdir())
    for number in range(args.cases):
        photograph = Image.open(paths[number % len(paths)]).convert("RGB")
        sharp = np.asarray(ImageOps.fit(photograph, (_SIDE, _SIDE)), np.float32) / 255
        gamma = 2.2 if number // 4 % 2 else 1
        spec, light = _blurred(rng, sharp**gamma, number)
        noisy = light.clip(0) ** (1 / gamma) + rng.normal(0, _NOISE, light.shape)
        print(f"{spec}: {_compared(sharp, np.round(255 * noisy.clip(0, 1)) / 255)}", flush=True)


if __name__ == "__main__":
    main()
