"""Time, peak memory and PSNR beside scikit-image, on the same float32 data in one run.

    python benchmarks/speed.py [DATA] [--megapixels 0.25 1 4 12 24] [--repeats 3] [--exposure 1]
                               [--blurs disc Toeplitz]

The picture is a mosaic of the colour photographs in DATA, or else of scikit-image's, blurred and
rounded to 8 bits with 0.5 % noise. Up to 1 megapixel it is grey, above that colour. Each figure
is the median of its repeats, after a warm-up, in a process of its own. Needs Linux.
"""

import argparse
import multiprocessing
import statistics
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import peers
import scoring
from scipy import fft
from skimage import data, restoration

import solvers

BLURS = {"disc": "disc:radius=4", "Toeplitz": "toeplitz:r=3,sigma=7"}
LARGEST_GREY = 1

TOOLS: dict[str, Callable[[np.ndarray, np.ndarray], np.ndarray]] = {
    "ours": lambda image, kernel: solvers.restore(image, kernel).x,
    "edges": lambda image, kernel: solvers.restore(image, kernel, prior="edges").x,
    "draft": lambda image, kernel: solvers.restore(image, kernel, draft=True).x,
    "lucy": lambda image, kernel: peers.by_channel(
        image, lambda plane: restoration.richardson_lucy(plane, kernel, num_iter=30)
    ),
    "wiener": lambda image, kernel: peers.by_channel(
        image, lambda plane: restoration.wiener(plane, kernel, 3e-3)
    ),
}


def mosaic(photographs: list[np.ndarray], megapixels: float, kernel: np.ndarray) -> np.ndarray:
    """Large enough for a blurred image whose sides suit the peers' FFTs."""
    height = fft.next_fast_len(round((megapixels * 1e6 * 3 / 4) ** 0.5), real=True)
    width = fft.next_fast_len(round(megapixels * 1e6 / height), real=True)
    side = min(min(photograph.shape[:2]) for photograph in photographs)
    pieces = [photograph[:side, :side].astype(np.float32) for photograph in photographs]
    strip = np.hstack(pieces)
    sheet = np.vstack([np.roll(strip, side * row, axis=1) for row in range(len(pieces))])
    if megapixels <= LARGEST_GREY:
        sheet = sheet @ np.float32([0.299, 0.587, 0.114])
    rows, columns = height + kernel.shape[0] - 1, width + kernel.shape[1] - 1
    margins = [(0, rows), (0, columns), (0, 0)][: sheet.ndim]
    return np.pad(sheet, margins, mode="symmetric")[:rows, :columns]


def warmed_up(tool: str, folder: Path) -> Callable[[], tuple[float, np.ndarray]]:
    """A function that runs the tool, and returns its seconds and its result."""
    image, kernel = np.load(folder / "image.npy"), np.load(folder / "kernel.npy")
    TOOLS[tool](image[:400, :400], kernel)

    def timed() -> tuple[float, np.ndarray]:
        started = time.perf_counter()
        result = TOOLS[tool](image, kernel)
        return time.perf_counter() - started, result

    return timed


def measure(tool: str, folder: Path, repeats: int) -> tuple[float, float, float]:
    """Seconds, the process's peak gigabytes, and PSNR."""
    timed = warmed_up(tool, folder)
    earlier = [timed()[0] for _ in range(repeats - 1)]
    last, result = timed()
    status = dict(line.split(":") for line in Path("/proc/self/status").read_text().splitlines())
    peak = int(status["VmHWM"].split()[0]) * 1024 / 1e9
    psnr = scoring.score(np.load(folder / "truth.npy"), result)
    return statistics.median([*earlier, last]), peak, psnr


def apart(function: Callable[..., Any], *arguments: object) -> Any:
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(function, arguments)


def compare(sharp: np.ndarray, kernel: np.ndarray, repeats: int, folder: Path) -> str:
    """The cells of a row."""
    blurred, truth = (np.float32(array) for array in scoring.degrade(sharp, kernel, 0.005))
    for name, array in (
        ("image", blurred),
        ("truth", truth.clip(0, 1)),
        ("kernel", np.float32(kernel)),
    ):
        np.save(folder / name, array)
    lucy, *ours = (
        apart(measure, tool, folder, repeats) for tool in ("lucy", "ours", "edges", "draft")
    )
    wiener = apart(measure, "wiener", folder, repeats)
    cells = [f"{lucy[0]:.1f} s, {lucy[2]:.1f} dB"]
    cells += [f"{lucy[0] / seconds:.1f}×, {psnr:.1f} dB" for seconds, _, psnr in ours]
    return " | ".join(
        [*cells, f"{ours[2][0] / wiener[0]:.0f}×", f"{ours[0][1]:.2f} / {lucy[1]:.2f}"]
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, nargs="?")
    parser.add_argument("--megapixels", type=float, nargs="+", default=[0.25, 1, 4, 12, 24])
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--exposure", type=float, default=1, help="over 1 clips the highlights")
    parser.add_argument("--blurs", nargs="+", choices=BLURS, default=list(BLURS))
    args = parser.parse_args()
    samples = [sample() / 255 for sample in (data.astronaut, data.coffee, data.rocket)]
    photographs = scoring.colour_photographs(args.data) if args.data else samples

    print("| Image | Richardson-Lucy | Default | `edges` | Draft", end=" ")
    print("| Draft's time over Wiener's | Peak GB, default / theirs |\n" + "|---" * 7 + "|")
    for megapixels in args.megapixels:
        for name in args.blurs:
            kernel = solvers.blur_kernel(BLURS[name])
            with tempfile.TemporaryDirectory() as folder:
                sharp = args.exposure * mosaic(photographs, megapixels, kernel)
                cells = compare(sharp, kernel, args.repeats, Path(folder))
            kind = "grey" if sharp.ndim == 2 else "colour"
            print(f"| {megapixels:g} MP {kind}, {name} | {cells} |", flush=True)


if __name__ == "__main__":
    main()
