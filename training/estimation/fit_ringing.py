"""Which setting of ``ringing`` suits a shake, by how much worse its kernel holds at edges.

    python -m training.estimation.fit_ringing FOLDER

Half of the cases are a camera's picture with an estimated kernel. For each group of misfits, it
prints the mean PSNR of each setting, less that of none. ``THRESHOLDS.ringings`` follows the best.
"""

import argparse
from itertools import pairwise
from pathlib import Path

import numpy as np

import solvers
from solvers.estimation.check.ringing import edge_misfit
from training.prior.exposures import Setting, photographed, simulated
from training.scenes import Scenes

_RINGINGS = None, 0.2, 0.35, 0.5, 0.8
_MISFITS = 0, 1.2, 1.35, 1.6, 2, 3, np.inf
_CASES, _SETTING = 120, Setting(side=256, widest=27, wide=True)


def _case(scenes: Scenes, number: int) -> list[float]:
    rng = np.random.default_rng(number)
    shot = (photographed, simulated)[number % 2](rng, scenes.patch(rng, _SETTING.side), _SETTING)
    truth, image = (np.moveaxis(planes, 0, 2).clip(0, 1) for planes in (shot.truth, shot.blurred))
    grey = image.mean(axis=2)
    results = (solvers.restore(image, shot.kernel, prior="learned", ringing=r) for r in _RINGINGS)
    scores = np.array([solvers.psnr(truth, result.x.clip(0, 1), peak=1) for result in results])
    return [edge_misfit(grey / (np.ptp(grey) + 1e-6), shot.kernel), *(scores[1:] - scores[0])]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    scenes = Scenes([parser.parse_args().folder], np.random.default_rng(0), made_up=8)
    rows = np.array([_case(scenes, number) for number in range(_CASES)])
    print(f"Columns: ringing {_RINGINGS[1:]}")
    for low, high in pairwise(_MISFITS):
        if len(group := rows[(low <= rows[:, 0]) & (rows[:, 0] < high), 1:]):
            print(f"Misfit {low} to {high}, {len(group)} cases: {group.mean(axis=0).round(2)}")


if __name__ == "__main__":
    main()
