"""Really blurred photographs that come with a sharp one, and how they are scored."""

from collections.abc import Iterator
from itertools import product
from pathlib import Path

import numpy as np
from scipy.signal import fftconvolve

from solvers import psnr

BORDERS = {"koehler": 80, "gopro": 20}


def pairs(data: Path, name: str) -> Iterator[tuple[Path, Path]]:
    """(blurred, sharp) for one of ``BORDERS``."""
    for path in sorted((data / name).glob("*.png")):
        if name == "koehler":
            yield path, path.with_name(path.stem.partition("_")[0] + "_sharp.jpg")
        elif not path.stem.endswith("_sharp"):
            yield path, path.with_stem(path.stem + "_sharp")


def score(truth: np.ndarray, result: np.ndarray, border: int) -> float:
    """The PSNR inside a border, after fitting a shift, to a quarter of a pixel, and one gain."""
    truth, result = (np.atleast_3d(x).clip(0, 1).astype(np.float32) for x in (truth, result))
    inner = truth[border:-border, border:-border]
    grey, inner_grey = result.mean(axis=2), inner.mean(axis=2)
    match = fftconvolve(grey, (inner_grey - inner_grey.mean())[::-1, ::-1], mode="valid")[
        1:-2, 1:-2
    ]
    top, left = np.add(np.unravel_index(match.argmax(), match.shape), 1)

    def shifted(image: np.ndarray, y: float, x: float) -> np.ndarray:
        down, across = float(y % 1), float(x % 1)
        part = image[int(y) :, int(x) :][: inner.shape[0] + 1, : inner.shape[1] + 1]
        part = part[:-1] * (1 - down) + part[1:] * down
        return part[:, :-1] * (1 - across) + part[:, 1:] * across

    def fitted(wanted: np.ndarray, part: np.ndarray) -> float:
        gain = np.sum(wanted * part, dtype=np.float64) / np.sum(part**2, dtype=np.float64)
        return psnr(wanted, part * gain)

    near = np.arange(-0.75, 1, 0.25)
    places = product(top + near, left + near)
    best = max(places, key=lambda at: fitted(inner_grey, shifted(grey, *at)))
    return fitted(inner, shifted(result, *best))
