"""The Poisson solver's fitted constants beside their neighbours, on simulated specimens.

    python -m benchmarks.photon_penalty [NAME ...]

Each line has the gain in dB over the better Richardson-Lucy: its mean, and its worst. The optics
and the seed are not those that ``benchmarks.science`` reports. Every line takes about 10 seconds.
"""

import sys
from dataclasses import asdict, replace
from itertools import product
from unittest import mock

import numpy as np

import solvers
from benchmarks.specimens import KINDS, Specimen, richardson_lucy
from solvers.restoration.poisson import model
from solvers.restoration.poisson.tuning import SPECIMENS, Tuning

OPTICS = ("soft plane", "oil widefield", "water confocal")


def report(name: str, tuning: Tuning, baselines: list[tuple[Specimen, float]]) -> None:
    gains = []
    with mock.patch.object(model, "SPECIMENS", tuning):
        for specimen, baseline in baselines:
            is_deep = specimen.image.ndim == 3
            x = solvers.restore(specimen.image, specimen.kernel, prior="photons", volume=is_deep).x
            gains.append(specimen.psnr(x) - baseline)
    print(f"{name:20}{np.mean(gains):6.2f}{min(gains):6.2f}", flush=True)


if __name__ == "__main__":
    specimens = [Specimen.of(*each, seed=1) for each in product(KINDS, (15, 200, 5000), OPTICS)]
    baselines = [
        (each, max(map(each.psnr, richardson_lucy(each.image, each.kernel, 50, 200))))
        for each in specimens
    ]
    report("as shipped", SPECIMENS, baselines)
    for name, value in asdict(SPECIMENS).items():
        for factor in (0.7, 1.4) if value and name in (sys.argv[1:] or [name]) else ():
            changed = type(value)(factor * value)
            report(f"{name} {changed:g}", replace(SPECIMENS, **{name: changed}), baselines)
