"""Auto on what people bring: real pairs, simulated night shake, and photographs with no truth.

python benchmarks/auto.py DATA [--cases DIR] [--parts NAME ...] [--save DIR]
"""

import argparse
import time
from collections.abc import Iterable
from functools import partial
from pathlib import Path

import night as night_shake
import numpy as np
import pairs
import scoring
from PIL import Image, ImageDraw
from scipy import ndimage

import solvers
from solvers.estimation.estimate import Estimate

WORSE = -0.2  # dB
CROP = 400
"""The side of each picture on the sheet. One over four times as large is shown at half size."""


def in_words(found: Estimate) -> str:
    name = "shake, {1}×{0}".format(*found.kernel.shape) if found.blur.spec == "auto" else None
    kept = f", {found.trust.mean:.0%} kept" if found.trust else ""
    return f"{name or found.blur.spec} ({found.verdict}{kept})"


def compare(title: str, items: Iterable[tuple[str, np.ndarray, np.ndarray]], border: int) -> None:
    rows = []
    for name, blurred, sharp in items:
        found = solvers.estimate(blurred)
        before, after = (
            pairs.score(sharp, x, border) for x in (blurred, solvers.restore(blurred, found).x)
        )
        print(f"  {name}: {before:.2f} to {after:.2f} dB, {in_words(found)}", flush=True)
        rows.append((before, after, found.verdict == "sure"))
    before, after, sure = np.transpose(rows)
    gains = after - before
    print(
        f"{title}, {len(rows)} cases: input {before.mean():.2f} dB, auto {after.mean():.2f}; "
        f"least gain {gains.min():+.2f}, {np.sum(gains < WORSE)} worse; "
        f"{np.sum(gains[sure > 0] > 0)} of the {sure.sum():.0f} sure ones gain"
    )


def real_pairs(name: str, args: argparse.Namespace) -> None:
    paths = pairs.pairs(args.data, name)
    items = ((path.stem, scoring.read(path), scoring.read(sharp)) for path, sharp in paths)
    compare(name, items, pairs.BORDERS[name])


def night(args: argparse.Namespace) -> None:
    scenes = scoring.colour_photographs(args.data)
    items = (
        (f"kernel {i + 1}", *night_shake.shaken_at_night(scenes[i % len(scenes)], kernel, i))
        for i, kernel in enumerate(scoring.shake_kernel(args.data, n) for n in range(1, 9))
    )
    compare("night", items, 20)


def cases(args: argparse.Namespace) -> None:
    """A repeating wall, a rolled camera, and the time that a plain case takes."""
    if args.cases is None:
        return

    def read(name: str) -> np.ndarray:
        return scoring.read(args.cases / f"{name}.png")

    wall, disc = read("facade"), solvers.blur_kernel("disc:radius=6.3")
    results = wall, solvers.restore(wall, disc).x, solvers.deblur(wall).x
    scores = (scoring.score(read("facade_sharp"), x) for x in results)
    print("facade: input {:.2f} dB, true kernel {:.2f}, auto {:.2f}".format(*scores))
    compare("rolled", [("rolled", read("rolled"), read("rolled_sharp"))], 20)
    street, start = read("street_clean"), time.perf_counter()
    solvers.estimate(street)
    print(f"street_clean: estimated in {time.perf_counter() - start:.1f} s")


def real(args: argparse.Namespace) -> None:
    """With no truth to score by, it writes a sheet of the busiest part of each, to be looked at."""
    paths = sorted((args.data / "real").iterdir())
    sheet = Image.new("RGB", (4 * CROP, CROP * -(-len(paths) // 2)))
    for index, path in enumerate(paths):
        image = np.asarray(Image.open(path).convert("RGB"))
        found, zoom = solvers.estimate(image), 2 if max(image.shape) > 4 * CROP else 1
        print(f"  {path.name}: {in_words(found)}", flush=True)
        region = busiest(image, CROP * zoom)
        both = np.hstack(
            [image[region], solvers.restore(image, found, region=region).x.round().clip(0, 255)]
        )
        tile = Image.fromarray(both.astype(np.uint8)).reduce(zoom)
        ImageDraw.Draw(tile).text((2, 2), f"{path.stem}: {found.verdict}", "yellow")
        sheet.paste(tile, (index % 2 * 2 * CROP, index // 2 * CROP))
    args.save.mkdir(parents=True, exist_ok=True)
    sheet.save(args.save / "real.png")
    print(f"Before and after: {args.save / 'real.png'}")


def busiest(image: np.ndarray, side: int) -> tuple[slice, ...]:
    edges = ndimage.gaussian_gradient_magnitude(image[::4, ::4].mean(axis=2), 1)
    worth = ndimage.uniform_filter(edges, side // 5, mode="constant")
    middle = np.multiply(np.unravel_index(worth.argmax(), worth.shape), 4)
    starts = np.minimum(middle - side // 2, np.subtract(image.shape[:2], side)).clip(0)
    return tuple(slice(start, start + side) for start in starts.tolist())


PARTS = {name: partial(real_pairs, name) for name in pairs.BORDERS}
PARTS |= {part.__name__: part for part in (night, cases, real)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--cases", type=Path, help="a folder with facade.png and the like")
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--save", type=Path, default=Path(), help="a folder for the sheet")
    arguments = parser.parse_args()
    for part in arguments.parts:
        PARTS[part](arguments)
