"""Auto on photographs that really missed focus, and its speed at a camera's full size.

python benchmarks/cameras.py DATA [--parts NAME ...] [--save DIR]
"""

import argparse
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import peers
from auto import in_words
from PIL import Image
from skimage.restoration import richardson_lucy

import solvers

BORDER = 16
TIMED = "missed_focus/scene030.jpg", "missed_focus/scene070.jpg", "real/phone_12mp_shake.jpg"


def read(path: Path) -> np.ndarray:
    return np.asarray(Image.open(path).convert("RGB"))


def stored(x: np.ndarray) -> Image.Image:
    return Image.fromarray(x.round().clip(0, 255).astype(np.uint8))


def compare(args: argparse.Namespace, folder: str, truth: str, family: str | None = None) -> None:
    """A result is reduced to the size of its truth, which is already registered."""
    gains, inner = [], np.s_[BORDER:-BORDER, BORDER:-BORDER]
    for sharp_path in sorted((args.data / folder).glob(f"*{truth}.png")):
        (path,) = sharp_path.parent.glob(sharp_path.stem.removesuffix(truth) + ".*")
        image, sharp = read(path), read(sharp_path)
        result = solvers.deblur(image, family=family)
        pictures = [stored(x).reduce(len(image) // len(sharp)) for x in (image, result.x)]
        before, after = (solvers.psnr(sharp[inner], np.array(x)[inner], peak=255) for x in pictures)
        print(f"  {path.stem}: {after - before:+.2f} dB, {in_words(result.estimate)}", flush=True)
        gains.append(after - before)
        if args.save:
            args.save.mkdir(parents=True, exist_ok=True)
            stored(result.x).save(args.save / f"{path.stem}_{family or 'auto'}.jpg", quality=95)
    print(f"{folder}, {family or 'auto'}: mean {np.mean(gains):+.2f} dB, least {min(gains):+.2f}")


def speed(args: argparse.Namespace) -> None:
    """Times the whole command beside 30 Richardson-Lucy steps on the decoded picture."""
    for name in TIMED:
        with tempfile.TemporaryDirectory() as folder:
            command = "deblur_app", "restore", args.data / name, "-o", Path(folder, "result.jpg")
            start, cpu = time.perf_counter(), sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
            subprocess.run([sys.executable, "-m", *command], check=True, capture_output=True)
            ours = time.perf_counter() - start
            cpu = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - cpu
        image = read(args.data / name).astype(np.float32) / 255
        disc = solvers.blur_kernel("disc:radius=15").astype(np.float32)
        start = time.perf_counter()
        peers.by_channel(image, lambda plane, disc=disc: richardson_lucy(plane, disc, num_iter=30))
        lucy = time.perf_counter() - start
        print(
            f"{name}: {ours:.1f} s ({cpu:.1f} s of CPU), Richardson-Lucy {lucy:.1f} s, "
            f"{lucy / ours:.1f} times as fast",
            flush=True,
        )


PARTS = {
    "missed_focus": lambda args: compare(args, "missed_focus", "_sharp_quarter"),
    "depth_focus": lambda args: compare(args, "depth", "_sharp", "focus"),
    "depth_auto": lambda args: compare(args, "depth", "_sharp"),
    "speed": speed,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--save", type=Path, help="a folder for the results")
    arguments = parser.parse_args()
    for part in arguments.parts:
        PARTS[part](arguments)
