"""How well the blur is found: restoring with ``auto``, beside restoring with the true kernel.

python benchmarks/estimation.py DATA [--parts NAME ...] [--draws N] [--save DIR]
"""

import argparse
import time
from collections.abc import Callable, Iterable, Iterator
from itertools import pairwise
from pathlib import Path

import numpy as np
import scoring
from auto import in_words
from PIL import Image
from skimage import data as samples

import solvers

Case = tuple[np.ndarray, np.ndarray, np.ndarray]  # blurred, kernel, sharp

NOISE = 0.005
SEED = 100
RANGES = {
    "disc": {"radius": (1.5, 10)},
    "motion": {"length": (4, 35), "angle": (0, 180)},
    "gaussian": {"sigma": (1, 4)},
    "toeplitz": {"r": (1.5, 7), "sigma": (2, 9)},
}
SAMPLES = ("astronaut", "camera", "chelsea", "coffee", "coins", "page", "rocket", "text")


def auto(image: np.ndarray) -> tuple[np.ndarray, str]:
    found = solvers.estimate(image)
    return solvers.restore(image, found).x, in_words(found)


def compare(name: str, cases: Iterable[Case], score: Callable[..., float]) -> None:
    scores = [
        [score(sharp, x) for x in (blurred, solvers.restore(blurred, kernel).x, auto(blurred)[0])]
        for blurred, kernel, sharp in cases
    ]
    before, known, found = np.transpose(scores)
    print(
        f"{name}, {len(scores)} cases: input {before.mean():.2f} dB, true kernel "
        f"{known.mean():.2f}, auto {found.mean():.2f} ({(found - known).mean():+.2f}); "
        f"least gain over the input {(found - before).min():+.2f}"
    )


def photographs(data: Path) -> list[np.ndarray]:
    return scoring.set12(data) + scoring.colour_photographs(data)


def bundled() -> list[np.ndarray]:
    return [getattr(samples, name)() / 255 for name in SAMPLES]


def drawn(images: list[np.ndarray], draws: int, jpeg: int | None = None) -> Iterator[Case]:
    """The families take turns, so that four draws give every image every family."""
    rng = np.random.default_rng(SEED)
    for draw in range(draws):
        for index, sharp in enumerate(images):
            kind = list(RANGES)[(index + draw) % len(RANGES)]
            values = ",".join(f"{p}={rng.uniform(*span):.2f}" for p, span in RANGES[kind].items())
            kernel = solvers.blur_kernel(f"{kind}:{values}")
            blurred, truth = scoring.degrade(sharp, kernel, NOISE, index, jpeg)
            yield blurred, kernel, truth


def named(args: argparse.Namespace) -> None:
    compare("Named blurs", drawn(photographs(args.data), args.draws), scoring.score)


def jpeg(args: argparse.Namespace) -> None:
    compare("Named blurs, JPEG 90", drawn(photographs(args.data), args.draws, 90), scoring.score)


def others(args: argparse.Namespace) -> None:
    compare("Named blurs, scikit-image's samples", drawn(bundled(), args.draws), scoring.score)


def captures(args: argparse.Namespace) -> None:
    compare("Real captures", scoring.captures(args.data), scoring.score_unregistered)


def shake(args: argparse.Namespace) -> None:
    cases = []
    for index, sharp in enumerate(scoring.set12(args.data)):
        kernel = scoring.shake_kernel(args.data, 1 + index % 8)
        blurred, truth = scoring.degrade(sharp, kernel, NOISE, index)
        cases.append((blurred, kernel, truth))
    compare("Set12, camera shake", cases, scoring.score_unregistered)


def sharp(args: argparse.Namespace) -> None:
    scores = [scoring.score(image, auto(image)[0]) for image in photographs(args.data) + bundled()]
    print(f"Unblurred: {sum(s >= 45 for s in scores)} of {len(scores)} come back at 45 dB or more")


def real(args: argparse.Namespace) -> None:
    names = ("defocus", "shake_fishes", "shake_house")
    images = {name: scoring.read(args.data / "photos" / f"{name}.jpg") for name in names}
    for name, image in (images | {"clock": samples.clock() / 255}).items():
        result, blur = auto(image)
        print(f"{name}: {blur}")
        if args.save:
            args.save.mkdir(parents=True, exist_ok=True)
            pair = np.clip(np.hstack([image, result]), 0, 1)
            Image.fromarray(np.round(255 * pair).astype(np.uint8)).save(args.save / f"{name}.png")


def speed(args: argparse.Namespace) -> None:
    tile = scoring.colour_photographs(args.data)[1].astype(np.float32)
    scene = np.pad(tile, [(0, 3000 - len(tile)), (0, 4000 - tile.shape[1]), (0, 0)], "symmetric")
    disc, trail = solvers.blur_kernel("disc:radius=4"), scoring.shake_kernel(args.data, 4)

    def blurred(image: np.ndarray, kernel: np.ndarray) -> np.ndarray:
        return scoring.degrade(image, kernel, NOISE)[0].astype(np.float32)

    large, small = blurred(scene, disc), blurred(tile[:256, :256], disc)
    solvers.restore(small, disc)  # compiles
    start = time.perf_counter()
    solvers.restore(large, disc)
    restoring = time.perf_counter() - start
    print(f"Restoring 12 MP: {restoring:.1f} s")
    images = {
        "256×256, disc": small,
        "768×512, disc": blurred(tile, disc),
        "12 MP, disc": large,
        "12 MP, sharp": scene,
        "12 MP, shake of 70 pixels": blurred(scene, np.kron(trail, np.ones((3, 3)) / 9)),
    }
    for name, image in images.items():
        times = [time.perf_counter(), *(time.perf_counter() for _ in solvers.estimate_steps(image))]
        total, longest = times[-1] - times[0], max(b - a for a, b in pairwise(times))
        print(f"{name}: {total:.1f} s ({total / restoring:.2f}×), longest step {longest:.2f} s")


PARTS = {p.__name__: p for p in (named, jpeg, others, captures, shake, sharp, real, speed)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--draws", type=int, default=4, help="random blurs for each image")
    parser.add_argument("--save", type=Path, help="a folder for the real photographs' results")
    arguments = parser.parse_args()
    for part in arguments.parts:
        PARTS[part](arguments)
