"""Loosely painted subjects in real motion blur: python benchmarks/subjects.py DATA [--fit]

Each subject is a circle over the most blurred part of a GoPro frame. Its blur is the straight
streak that best turns the sharp frame into the blurred one, as a careful user would draw it.
With --fit, values of a subject's ringing control are tried on the first five frames.
Without it, the other five are scored.
"""

import argparse
from collections.abc import Iterator
from itertools import product
from pathlib import Path

import numpy as np
from PIL import Image
from scipy import ndimage

import solvers
from solvers.blur.convolution import blur_reflected
from solvers.restoration import subject

SIDE = 200
MASK = np.hypot(*np.ogrid[-SIDE // 2 : SIDE // 2, -SIDE // 2 : SIDE // 2]) < 0.42 * SIDE
STREAKS = [
    solvers.blur_kernel(f"motion:length={length},angle={angle}")
    for length, angle in product((5, 7, 9, 12, 15, 19, 24, 30), range(0, 180, 15))
]

Case = tuple[np.ndarray, np.ndarray, np.ndarray]


def cases(paths: list[Path]) -> Iterator[Case]:
    for path in paths:
        sharp, blurred = (
            np.asarray(Image.open(each).convert("L"), np.float32) / 255
            for each in (path, path.with_name(path.name.replace("_sharp", "")))
        )
        loss = ndimage.uniform_filter((sharp - blurred) ** 2, SIDE // 2)
        inner = loss[SIDE // 2 : -SIDE // 2, SIDE // 2 : -SIDE // 2]
        top, left = np.unravel_index(inner.argmax(), inner.shape)
        sharp, blurred = (x[top : top + SIDE, left : left + SIDE] for x in (sharp, blurred))
        misfits = [np.std((blur_reflected(sharp, k) - blurred)[MASK]) for k in STREAKS]
        yield sharp, blurred, STREAKS[int(np.argmin(misfits))]


def gains(chosen: list[Case]) -> str:
    """The dB gained inside the mask, for each case and on average."""
    found = []
    for sharp, blurred, kernel in chosen:
        x = solvers.restore(blurred, kernel, subject=MASK).x.clip(0, 1)
        before, after = (solvers.psnr(sharp[MASK], y[MASK], peak=1) for y in (blurred, x))
        found.append(after - before)
    return f"{' '.join(f'{gain:5.2f}' for gain in found)}   mean {np.mean(found):.2f}"


def both(real: list[Case]) -> str:
    """A guard against wrong kernels costs where the kernel is exact, so that is scored too."""
    noise = 0.005 * np.random.default_rng(0).standard_normal((SIDE, SIDE))
    exact = [(sharp, blur_reflected(sharp, k) + noise, k) for sharp, _, k in real]
    return f"real {gains(real)} | simulated {gains(exact)}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path)
    parser.add_argument("--fit", action="store_true")
    args = parser.parse_args()
    paths = sorted((args.data / "gopro").glob("*_sharp.png"))
    if not args.fit:
        print(both([*cases(paths[5:])]))
        return
    chosen = [*cases(paths[:5])]
    for subject.RINGING in (0, 0.25, 0.5, 0.75):
        print(f"ringing {subject.RINGING:4}: {both(chosen)}")


if __name__ == "__main__":
    main()
