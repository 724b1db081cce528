"""What marks and glints cost, and whether linear light is chosen when it should be.

    python benchmarks/outliers.py DATA CASES [--auto] [--parts cases marks light]

CASES holds the marked street and the glints: see docs/benchmarks.md. With ``--auto`` the street's
blur is also estimated.
"""

import argparse
from pathlib import Path

import numpy as np
import scoring
from marked import MARKS, with_mark
from scipy.ndimage import distance_transform_edt
from scipy.signal import fftconvolve

import solvers
from solvers.imaging.colour import from_linear, to_linear

STREET = "frame", "letterbox", "wedge", "dead_column", "track", "date"
POINT = np.ones((1, 1))


def loss(truth: np.ndarray, clean: np.ndarray, result: np.ndarray, mark: np.ndarray) -> float:
    """Against the clean picture's result, more than 2 pixels from the mark."""
    away = distance_transform_edt(~mark) > 2
    return scoring.score(truth[away], clean[away]) - scoring.score(truth[away], result[away])


def cases(folder: Path, auto: bool) -> None:
    disc = solvers.blur_kernel("disc:radius=4")
    truth, street = (scoring.read(folder / f"street_{name}.png") for name in ("sharp", "clean"))
    clean = solvers.restore(street, disc).x
    print(f"The clean street: {scoring.score(truth, clean):.2f} dB\n")
    print("| Loss, dB | Kernel given | Auto |\n|---|---|---|")
    for name in STREET:
        marked = scoring.read(folder / f"street_{name}.png")
        kernels = [disc, solvers.estimate(marked).kernel] if auto else [disc]
        mark = (marked != street).any(axis=2)
        losses = (loss(truth, clean, solvers.restore(marked, k).x, mark) for k in kernels)
        print(f"| {name} |", " | ".join(f"{each:.2f}" for each in losses), "|", flush=True)
    glints, truth = (scoring.read(folder / name) for name in ("glints.jpg", "glints_sharp.png"))
    scored = scoring.read(folder / "glints_scored.png") > 0.5
    result = solvers.restore(glints, solvers.blur_kernel("disc:radius=6")).x
    before, after = (scoring.score(truth[scored], each[scored]) for each in (glints, result))
    print(f"\nRound the glints: {before:.2f} dB becomes {after:.2f}\n")


def scenes(data: Path) -> list[tuple[np.ndarray, np.ndarray]]:
    kernels = [
        solvers.blur_kernel("disc:radius=5"),
        scoring.shake_kernel(data, 1),
        solvers.blur_kernel("motion:length=15,angle=30"),
        solvers.blur_kernel("gaussian:sigma=1.5"),
    ]
    parts = [photograph[120:400, 140:460] for photograph in scoring.colour_photographs(data)]
    return list(zip(parts, kernels, strict=False))


def marks(data: Path) -> None:
    losses: dict[str, list[float]] = {name: [] for name in MARKS}
    for index, (sharp, kernel) in enumerate(scenes(data)):
        blurred, truth = scoring.degrade(sharp, kernel, 0.005)
        jpeg = 92 if index % 2 else None
        clean = solvers.restore(scoring.degrade(blurred, POINT, jpeg=jpeg)[0], kernel).x
        for name in MARKS:
            marked, mark = with_mark(blurred, name)
            result = solvers.restore(scoring.degrade(marked, POINT, jpeg=jpeg)[0], kernel).x
            losses[name].append(loss(truth, clean, result, mark))
    print("| Loss, dB | Disc | Shake, JPEG | Streak | Gaussian, JPEG |\n" + "|---" * 5 + "|")
    for name, row in losses.items():
        print(f"| {name} |", " | ".join(f"{each:.2f}" for each in row), "|")


def light(data: Path) -> None:
    print("\n| Blurred in | Linear light chosen | Never, dB | Chosen, dB |\n" + "|---" * 4 + "|")
    for in_light in (False, True):
        rows = []
        for sharp, _ in scenes(data):
            for _, kernel in scenes(data)[:3]:
                scene = to_linear(sharp) if in_light else sharp
                blurred = fftconvolve(scene, kernel[..., None], "valid")
                stored = from_linear(blurred) if in_light else blurred
                given = scoring.degrade(stored, POINT, 0.003, jpeg=95)[0]
                truth = scoring.degrade(sharp, kernel)[1]
                never, chosen = (solvers.restore(given, kernel, linear=on) for on in (False, None))
                rows.append([chosen.linear, *(scoring.score(truth, r.x) for r in (never, chosen))])
        share, never, chosen = np.mean(rows, axis=0)
        name = "Light" if in_light else "Stored values"
        print(f"| {name} | {share * len(rows):.0f} of {len(rows)} | {never:.2f} | {chosen:.2f} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("cases", type=Path)
    parser.add_argument("--auto", action="store_true")
    parser.add_argument("--parts", nargs="+", default=["cases", "marks", "light"])
    args = parser.parse_args()
    if "cases" in args.parts:
        cases(args.cases, args.auto)
    if "marks" in args.parts:
        marks(args.data)
    if "light" in args.parts:
        light(args.data)


if __name__ == "__main__":
    main()
