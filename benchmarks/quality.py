"""Mean PSNR beside the classical tools. We run with default settings and the noise estimated.

python benchmarks/quality.py DATA [--columns NAME ...]
"""

import argparse
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import peers
import scoring

import solvers

Case = tuple[np.ndarray, np.ndarray, peers.Judge]


def ours(image: np.ndarray, kernel: np.ndarray, judge: peers.Judge, **settings: object) -> float:
    return judge(solvers.restore(image, kernel, **settings).x)


COLUMNS = {
    "input": ("Input", lambda image, _, judge: judge(image)),
    "wiener": ("Wiener", peers.best_wiener),
    "unsupervised": ("Unsupervised Wiener", peers.unsupervised_wiener),
    "lucy": ("Richardson-Lucy", peers.best_richardson_lucy),
    "tv": ("Total variation", peers.best_total_variation),
    "edges": ("Ours, edges", partial(ours, prior="edges")),
    "draft": ("Ours, draft", partial(ours, draft=True)),
    "ours": ("Ours", ours),
}


def simulated(images: list, kernels: list, noise: float, jpeg: int | None = None) -> list[Case]:
    cases = []
    for index, sharp in enumerate(images):
        kernel = kernels[index % len(kernels)]
        blurred, truth = scoring.degrade(sharp, kernel, noise, index, jpeg)
        cases.append((blurred, kernel, partial(scoring.score, truth)))
    return cases


def with_wrong_kernel(images: list) -> list[Case]:
    """In turns a disc taken to be 7 % wider than it is, and a streak taken to be 3° off."""
    pairs = (
        ("disc:radius=4", "disc:radius=4.28"),
        ("motion:length=21,angle=30", "motion:length=21,angle=33"),
    )
    acting, told = (
        [solvers.blur_kernel(spec) for spec in specs] for specs in zip(*pairs, strict=True)
    )
    cases = simulated(images, acting, 0.005)
    return [(blurred, told[index % 2], judge) for index, (blurred, _, judge) in enumerate(cases)]


def rows(data: Path) -> Iterator[tuple[str, list[Case]]]:
    blurs = {
        "r = 3, σ = 7": [solvers.blur_kernel("toeplitz:r=3,sigma=7")],
        "disc of radius 4": [solvers.blur_kernel("disc:radius=4")],
        "camera shake": [scoring.shake_kernel(data, number) for number in range(1, 9)],
    }
    for name, kernels in blurs.items():
        for label, noise in (("8-bit", 0), ("1 % noise", 0.01)):
            yield f"Set12, {name}, {label}", simulated(scoring.set12(data), kernels, noise)
    yield "Set12, a wrong kernel, 0.5 % noise", with_wrong_kernel(scoring.set12(data))
    yield (
        "16 real captures",
        [(b, k, partial(scoring.score_unregistered, s)) for b, k, s in scoring.captures(data)],
    )
    for name, kernels in blurs.items():
        yield (
            f"Colour, {name}, JPEG 90",
            simulated(scoring.colour_photographs(data), kernels, 0, 90),
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--columns", nargs="+", choices=COLUMNS, default=list(COLUMNS))
    args = parser.parse_args()
    titles, tools = zip(*(COLUMNS[name] for name in args.columns), strict=True)
    print("| Mean PSNR, dB |", " | ".join(titles), "|")
    print("|---" * (len(titles) + 1) + "|")
    for name, cases in rows(args.data):
        means = (np.mean([tool(*case) for case in cases]) for tool in tools)
        print(f"| {name} |", " | ".join(f"{mean:.2f}" for mean in means), "|", flush=True)


if __name__ == "__main__":
    main()
