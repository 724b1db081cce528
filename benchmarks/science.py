"""Simulated specimens, stars, bars, a bead and FITS files, beside Richardson-Lucy.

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
from itertools import product
from pathlib import Path

import numpy as np
import tifffile
from astropy.io import fits
from scipy import ndimage
from scipy.signal import fftconvolve

import solvers
from benchmarks.scoring import read
from benchmarks.specimens import KINDS, Specimen, richardson_lucy, spikes
from deblur_app.cli import main as deblur
from solvers.science import microscope_kernel


def compare(image: np.ndarray, kernel: np.ndarray, score: Callable[[np.ndarray], str]) -> None:
    print(f"  {'input':22}{score(image)}")
    started, plain = time.process_time(), richardson_lucy(image, kernel, 50, 200)
    seconds = (time.process_time() - started) / 200
    for steps, x in zip((50, 200), plain, strict=True):
        print(f"  {f'Richardson-Lucy, {steps}':22}{score(x)}, {steps * seconds:.2f} s")
    started, ours = time.process_time(), solvers.restore(image, kernel, volume=image.ndim == 3)
    seconds = time.process_time() - started
    print(f"  {f'ours, {ours.iterations}':22}{score(ours.x)}, {seconds:.2f} s")


def specimens() -> None:
    """No constant was fitted on these optics, brightnesses or seed."""
    print("Specimens: PSNR and false peaks of Richardson-Lucy at 50 and 200 steps, and ours")
    gains = []
    for lens, kind, photons in product(("plane", "widefield", "confocal"), KINDS, (30, 1000)):
        each = Specimen.of(kind, photons, lens, seed=4)
        ours = solvers.restore(each.image, each.kernel, prior="photons", volume=lens != "plane").x
        results = [*richardson_lucy(each.image, each.kernel, 50, 200), ours]
        scores = [each.psnr(x) for x in results]
        gains.append(scores[2] - max(scores[:2]))
        cells = (f"{s:7.1f}{each.false_peaks(x):6}" for s, x in zip(scores, results, strict=True))
        print(f"  {lens:10}{kind:10}{photons:5}{''.join(cells)}{gains[-1]:+7.1f}", flush=True)
    print(f"  mean gain {np.mean(gains):+.1f} dB, worst {min(gains):+.1f} (above 0, and -0.5)")


def nucleus(cases: Path) -> None:
    truth = tifffile.imread(cases / "science" / "nucleus_sharp.tif")
    optics = {"na": 1.45, "wavelength": 461, "index": 1.512, "pixel": 130, "step": 300}
    kernel, ground = microscope_kernel("widefield", **optics), float(truth.min())
    light = fftconvolve(truth - ground, kernel, "same") + ground
    image = 4 * np.random.default_rng(0).poisson(light / 4)
    print("nucleus_sharp.tif, blurred with the computed kernel (36.3 dB, under 10 spikes)")
    compare(
        image,
        kernel,
        lambda x: f"{solvers.psnr(truth, x, truth.max()):.1f} dB, {spikes(x).sum()} spikes",
    )


def skies(cases: Path, scratch: Path) -> None:
    def restored(name: str, *options: str) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Gives the result in counts, each pixel's distance from each star, and their fluxes."""
        source, output = cases / "science" / f"{name}.fits", scratch / f"{name}.fits"
        deblur(["restore", str(source), "-o", str(output), "--overwrite", *options])
        x = 65535 * fits.getdata(output)
        listed = np.loadtxt(source.with_name(f"{name}_stars.csv"), delimiter=",", skiprows=1)
        rows, columns = np.indices(x.shape[-2:])[:, None] - listed.T[:2, :, None, None]
        return x - np.median(x), np.hypot(rows, columns), 65535 * listed[:, 2]

    for blur in ("auto", f"file:{cases / 'science' / 'drizzle_psf.fits'}"):
        x, distances, flux = restored("drizzle", "--blur", blur)
        share = np.median(np.sum(x * (distances <= 8), axis=(1, 2)) / flux)
        noise = (x - ndimage.median_filter(x, 15))[distances.min(axis=0) > 11].std()
        print(f"drizzle.fits, {blur[:4]}: flux {share:.3f}, noise {noise:.1f} (within 5 %, 7)")
    x, distances, _ = restored("rgb_fwhm")
    cores = np.tensordot(x, distances <= 2, ((1, 2), (1, 2)))
    ratio = np.median(cores.max(axis=0) / cores.min(axis=0))
    print(f"rgb_fwhm.fits: the median star's colours differ {ratio:.2f} times (1.1)")
    x, distances, flux = restored("halos")
    rings = ndimage.mean(x, distances[flux.argmax()].round(), np.arange(7, 40))
    print(f"halos.fits: the brightest star's worst ring is {np.abs(rings).max():.0f} counts (21)")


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
    print("bars.tif (0.73)")

    def correlation(x: np.ndarray) -> str:
        return f"correlation {np.corrcoef(x.ravel(), truth.ravel())[0, 1]:.3f}"

    compare(image, kernel, correlation)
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
    specimens()
    nucleus(args.cases)
    stars(args.cases)
    volumes(args.data / "science")
    with tempfile.TemporaryDirectory() as name:
        skies(args.cases, Path(name))
        telescopes(args.data / "science", Path(name))
        kernels(args.cases, Path(name))
    if args.large:
        large()
