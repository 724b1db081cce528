"""Peak memory and time of the whole ``deblur restore`` process on large colour photographs.

    python benchmarks/big_images.py [--megapixels 6 24 100] [--format jpg] [OPTIONS...]

Further options, such as --draft or --blur auto, go to ``deblur restore``. Needs Linux or macOS.
"""

import argparse
import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

BLUR = "disc:radius=4"
NOISE = 0.005
LIMITS_GB = {24: 1.1, 100: 4.0}


def make_photograph(path: Path, megapixels: float, depth: str) -> None:
    """A blurred sample, mirrored out to a 3:2 frame, with fresh noise all over."""
    import numpy as np
    from skimage import data

    from deblur_app.files.picture import Picture
    from deblur_app.files.writing import write_pictures
    from deblur_app.pipeline.simulation import simulate
    from solvers.blur.kinds import NamedBlur

    height = round((megapixels * 1e6 / 1.5) ** 0.5)
    width = round(megapixels * 1e6 / height)
    tile = simulate(Picture.from_array(data.astronaut()), NamedBlur.parse(BLUR)).pixels
    pixels = np.pad(tile, [(0, height), (0, width), (0, 0)], "symmetric")[:height, :width]
    write_pictures(path, [simulate(Picture(pixels, depth=depth), NamedBlur.of("none"), NOISE)])


def measure(folder: Path, megapixels: float, args: argparse.Namespace, options: list[str]) -> dict:
    source, result = (folder / f"{name}.{args.format}" for name in ("in", "out"))
    # Made in another process: a child's peak memory starts from its parent's.
    maker = multiprocessing.Process(target=make_photograph, args=(source, megapixels, args.depth))
    maker.start()
    maker.join()
    command = [sys.executable, "-m", "deblur_app", "restore", source, "-o", result, "--blur", BLUR]
    with tempfile.TemporaryFile("w+") as messages:
        started = time.perf_counter()
        process = subprocess.Popen([*command, *options], stderr=messages)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - started
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            messages.seek(0)
            sys.exit(f"deblur ended with status {process.returncode}\n{messages.read()}")
    source.unlink()
    result.unlink()
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9
    return {"peak": peak, "seconds": seconds, "cpu": usage.ru_utime + usage.ru_stime}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument("--megapixels", type=float, nargs="+", default=[6, 24, 100])
    parser.add_argument("--format", choices=["jpg", "png", "tif", "webp"], default="jpg")
    parser.add_argument("--depth", choices=["uint8", "uint16", "float32"], default="uint8")
    args, options = parser.parse_known_args()
    with tempfile.TemporaryDirectory() as folder:
        measure(Path(folder), 0.1, args, options)  # compiles and caches the hot loops
        print("| Megapixels | Peak, GB | Limit, GB | Seconds | Seconds a MP | CPU seconds a MP |")
        print("|---|---|---|---|---|---|")
        for size in args.megapixels:
            run = measure(Path(folder), size, args, options)
            print(
                f"| {size:g} | {run['peak']:.2f} | {LIMITS_GB.get(size, '')} "
                f"| {run['seconds']:.1f} | {run['seconds'] / size:.2f} | {run['cpu'] / size:.2f} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
