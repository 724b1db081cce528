"""Stars, bars, a bead and two FITS files, beside Richardson-Lucy.

    python -m benchmarks.science DATA CASES [--large]

DATA holds ``science/``, and CASES the small made-up files. ``--large`` adds memory and time by
volume, and takes some minutes. Times are CPU seconds.
"""

import argparse
import multiprocessing
import resource
import tempfile
import time
from collections.abc import Callable
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
import tifffile
from astropy.io import fits
from scipy import fft, ndimage

import solvers
from benchmarks.scoring import read
from deblur_app.cli import main as deblur
from solvers.science import microscope_kernel


def richardson_lucy(
    image: np.ndarray, kernel: np.ndarray, steps: int, is_flat: bool = False
) -> np.ndarray:
    """Periodic, in single precision, from the image itself unless the start ``is_flat``."""
    taps = np.zeros(image.shape, np.float32)
    taps[np.ix_(*(np.arange(n) - n // 2 for n in kernel.shape))] = kernel / kernel.sum()
    response, x = fft.rfftn(taps), image.astype(np.float32)
    adjoint, counts = response.conj(), x.copy()
    if is_flat:
        x[...] = x.mean()
    for _ in range(steps):
        blurred = np.maximum(fft.irfftn(fft.rfftn(x) * response, x.shape), 1e-6)
        x *= fft.irfftn(fft.rfftn(counts / blurred) * adjoint, x.shape)
    return x


def compare(
    image: np.ndarray, kernel: np.ndarray, score: Callable[[np.ndarray], str], steps=(30, 100)
) -> None:
    runs = {f"Richardson-Lucy, {n}": partial(richardson_lucy, image, kernel, n) for n in steps}
    runs["ours"] = lambda: solvers.restore(image, kernel, volume=image.ndim == 3).x
    print(f"  {'input':22}{score(image)}")
    for name, run in runs.items():
        times = []
        for _ in range(2):
            started, x = time.process_time(), run()
            times.append(time.process_time() - started)
        print(f"  {name:22}{score(x)}, {min(times):.2f} s")


def stars(cases: Path) -> None:
    image = tifffile.imread(cases / "stars.tif")
    *places, flux = np.loadtxt(cases / "stars.csv", delimiter=",", skiprows=1, dtype=int).T

    def sums(x: np.ndarray, side: int) -> np.ndarray:
        return side**2 * ndimage.uniform_filter(x - 200.0, side)[*places]

    def score(x: np.ndarray) -> str:
        shares, cores = sums(x, 15) / flux, sums(x, 3) / sums(image, 3)
        darkest = ndimage.minimum_filter(ndimage.uniform_filter(x - 200.0, 3), 15)[*places].min()
        return (
            f"{np.sum(cores > 1)} sharpened, median flux {np.median(shares):.3f}, brightest "
            f"{shares[flux.argmax()]:.3f}, core {np.median(cores):.2f}, darkest ring {darkest:.0f}"
        )

    print("stars.tif (64, within 5 %, within 2 %, 2.5, and no ring below the noise of 14)")
    compare(image, solvers.blur_kernel("gaussian:sigma=2"), score)


def volumes(folder: Path) -> None:
    image, kernel, truth = (
        tifffile.imread(folder / f"bars{n}.tif") for n in ("", "_psf", "_sharp")
    )
    print("bars.tif (0.73, in less time than 500 steps)")

    def correlation(x: np.ndarray) -> str:
        return f"correlation {np.corrcoef(x.ravel(), truth.ravel())[0, 1]:.3f}"

    compare(image, kernel, correlation, (30, 100, 500))
    image, kernel = (tifffile.imread(folder / f"bead{n}.tif") for n in ("", "_psf"))
    plane, row, column = np.round(ndimage.center_of_mass(image > image.max() / 2)).astype(int)

    def hollowness(x: np.ndarray) -> str:
        line = x[:, row - 1 : row + 2, column - 1 : column + 2].mean(axis=(1, 2))
        return (
            f"middle over wall {line[plane] / min(line[:plane].max(), line[plane + 1 :].max()):.2f}"
        )

    print("bead.tif, along z (hollow: well under 1)")
    compare(image, kernel, hollowness)


def telescopes(folder: Path, scratch: Path) -> None:
    print("FITS (flux within 1 %)")
    for name, blur in (("spitzer", f"file:{folder / 'spitzer_psf.fits'}"), ("m51", "auto")):
        source, output = folder / f"{name}.fits", scratch / f"{name}.fits"
        deblur(["restore", str(source), "-o", str(output), "--blur", blur])
        (image, before), (x, after) = (fits.getdata(p, header=True) for p in (source, output))
        image, x = np.nan_to_num(image.astype(float)), np.nan_to_num(x.astype(float))
        peaks = (image == ndimage.maximum_filter(image, 9)) & (image > np.quantile(image, 0.99))
        gain = np.median(ndimage.maximum_filter(x, 3)[peaks] / image[peaks])
        cards = {(card.keyword, card.value) for card in after.cards}
        changed = [c.keyword for c in before.cards if (c.keyword, c.value) not in cards]
        print(f"  {name}: flux {x.sum() / image.sum():.4f}, peaks ×{gain:.1f}, changed {changed}")


def kernels(cases: Path, scratch: Path) -> None:
    print("Kernels and holes (33.8, 33.9, 34.0, 33.8, 33.8)")
    truth = read(cases / "street_sharp.png")
    for name, blur in (
        ("clean.png", f"file:{cases / 'psf_on_offset.tif'}"),
        ("clean.png", f"file:{cases / 'psf_in_corners.tif'}"),
        ("fringed.png", f"file:{cases / 'psf_per_channel.tif'}"),
        ("nan.tif", "disc:radius=4"),
        ("nodata.tif", "disc:radius=4"),
    ):
        output = scratch / name
        deblur(
            [
                "restore",
                str(cases / f"street_{name}"),
                "-o",
                str(output),
                "--blur",
                blur,
                "--overwrite",
            ]
        )
        x = read(output) if name.endswith("png") else tifffile.imread(output)
        wanted = truth if x.ndim == 3 else truth.mean(axis=2)
        print(f"  {name}, {Path(blur).name}: {solvers.psnr(wanted[x > -1], x[x > -1]):.2f} dB")


def _large(kind: str, side: int) -> tuple[float, float]:
    optics = {"na": 1.4, "wavelength": 520, "index": 1.515, "pixel": 65, "step": 200}
    kernel, rng = microscope_kernel(kind, **optics), np.random.default_rng(0)
    image = np.stack([rng.poisson(100, (side, side)).astype(np.float32) for _ in range(128)])
    started = time.process_time()
    solvers.restore(image, kernel, volume=True, steps=4)
    return time.process_time() - started, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def large() -> None:
    print("Stacks of 128 planes, four steps (under 2 GB)")
    for kind, side in product(("confocal", "widefield"), (256, 512)):
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            seconds, gigabytes = pool.apply(_large, (kind, side))
        print(f"  {kind}, {side}×{side}: {seconds:.0f} s, {gigabytes:.2f} GB")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("cases", type=Path)
    parser.add_argument("--large", action="store_true")
    args = parser.parse_args()
    stars(args.cases)
    volumes(args.data / "science")
    with tempfile.TemporaryDirectory() as name:
        telescopes(args.data / "science", Path(name))
        kernels(args.cases, Path(name))
    if args.large:
        large()
