"""Print what the focus map says of simulated photographs, to set Auto's thresholds between kinds.

python -m training.focus.fit_routes FOLDER ... [--every N]

The photographs should be in focus where it matters, and some should have a soft background.
"""

import argparse
import io
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path

import numpy as np
from numpy.random import Generator
from PIL import Image
from scipy import ndimage
from scipy.signal import fftconvolve

from solvers.blur import kernels
from solvers.blur.convolution import Floats
from solvers.estimation.focus_map import finest_radius, map_focus
from solvers.focus.pyramid import ImagePyramid
from training.focus.lenses import Lens
from training.prior.blurs import shake

_SIDE = 640


def _blurred(light: Floats, taps: np.ndarray) -> Floats:
    rims = [(0, 0), *((side // 2, side // 2) for side in taps.shape[-2:])]
    padded = np.pad(light, rims, "symmetric")
    return fftconvolve(padded, taps.reshape(-1, *taps.shape[-2:]), "valid", axes=(1, 2))


def _defocused(rng: Generator, light: Floats) -> Floats:
    while (lens := Lens.random(rng)).gaussian:
        pass
    return _blurred(light, lens.kernels(rng.uniform(2.5, 9)))


def _floor_in_focus(rng: Generator, light: Floats) -> Floats:
    floor = np.linspace(0, 1, light.shape[1])[:, None] > rng.uniform(0.7, 0.85)
    share = ndimage.gaussian_filter1d(floor.astype(np.float32), 15, axis=0)
    return share * light + (1 - share) * _defocused(rng, light)


KINDS: dict[str, Callable[[Generator, Floats], Floats]] = {
    "as taken": lambda rng, light: light,
    "defocused": _defocused,
    "floor in focus": _floor_in_focus,
    "soft focus": lambda rng, light: _blurred(light, kernels.gaussian(rng.uniform(1.2, 4))),
    "shaken": lambda rng, light: _blurred(light, shake(rng, rng.uniform(8, 40))(0)),
}


def _stored(rng: Generator, tones: Floats) -> np.ndarray:
    noisy = np.moveaxis(tones + rng.normal(0, rng.uniform(0.002, 0.008), tones.shape), 0, 2)
    picture = Image.fromarray(np.round(255 * noisy.clip(0, 1)).astype(np.uint8))
    picture.save(file := io.BytesIO(), "JPEG", quality=int(rng.integers(88, 100)))
    return np.asarray(Image.open(file))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", type=Path, nargs="+")
    parser.add_argument("--every", type=int, default=1, help="take only every Nth photograph")
    args, rng = parser.parse_args(), np.random.default_rng(0)
    measured: dict[str, dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
    for path in sorted(path for folder in args.folders for path in folder.iterdir())[:: args.every]:
        (photograph := Image.open(path).convert("RGB")).thumbnail((_SIDE, _SIDE))
        for kind, degrade in KINDS.items():
            gamma = rng.choice([1, 2.2])
            light = (np.moveaxis(np.asarray(photograph, np.float32), 2, 0) / 255) ** gamma
            pyramid = ImagePyramid(_stored(rng, degrade(rng, light).clip(0) ** (1 / gamma)), None)
            focus = map_focus(pyramid)
            for name in ("sharp_share", "shake_odds", "gaussian_odds"):
                measured[name][kind].append(getattr(focus, name))
            measured["finest_radius"][kind].append(finest_radius(pyramid, focus))
    for name, kinds in measured.items():
        print(f"{name}: the least, the 10th, 50th and 90th percentiles, and the greatest")
        for kind, values in kinds.items():
            print(f"  {kind:15}", np.percentile(values, [0, 10, 50, 90, 100]).round(2))


if __name__ == "__main__":
    main()
