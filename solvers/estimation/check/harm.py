"""How much of a restoration to keep, cell by cell, judged from the signs of harm.

A network with one hidden layer gives the share of the change that brings a cell nearest to the
sharp picture. ``python -m training.estimation.fit_harm`` fits it, on simulated blurs.
"""

import json
import math
from dataclasses import dataclass
from functools import cache
from importlib.resources import files

import numpy as np

from solvers.blur.kernels import Kernel
from solvers.blur.trust import Trust
from solvers.estimation.check.signs import CellMeasures, Local, inspected
from solvers.estimation.scene.pyramid import Scene

_MOST_NODES = 32  # of the map, along the longer side
# Keeping all of a change whose best share is s loses only (1/s − 1)² of the gain, and leaves none
# of the blur's ghost. Keeping a small share gains next to nothing, and shows its ripples.
_AS_GOOD_AS_NONE, _AS_GOOD_AS_ALL = 0.1, 0.7


@dataclass(frozen=True)
class PredictedGain:
    """What restoring with one kernel is expected to do."""

    cells: CellMeasures
    shares: np.ndarray
    """The share of each cell's change that is best kept."""

    @property
    def share(self) -> float:
        """The share of the whole picture's change that is best kept."""
        return float(np.average(self.shares, weights=np.sqrt(self.cells.changes)))

    @property
    def gain(self) -> float:
        """The fall in the mean squared error, which at the best share s is s² of the change."""
        return float(np.mean(self.shares**2 * self.cells.changes))

    def trust(self, corner: tuple[int, int], shape: tuple[int, ...]) -> Trust | None:
        """Maps the shares on an image where the scene starts at ``corner``. None keeps all."""
        cells = self.cells
        step = max(cells.spacing / 2, max(shape) / _MOST_NODES)
        counts = [math.ceil(side / step) for side in shape]
        down, across = (
            np.exp(-0.5 * (((np.arange(n) + 0.5) * side / n - at[:, None]) / width) ** 2) + 1e-12
            for n, side, at in zip(counts, shape, (cells.places + corner).T, strict=True)
            for width in [max(0.7 * cells.spacing, step / 2)]
        )
        weighted = down.T * np.sqrt(cells.changes)
        best = (weighted * self.shares) @ across / (weighted @ across)
        kept = np.interp(best, (_AS_GOOD_AS_NONE, _AS_GOOD_AS_ALL), (0, 1))
        return None if kept.min() >= 1 else Trust.of(kept.round(2).tolist())


def predict_gain(scene: Scene, kernel: Kernel, local: Local | None = None) -> PredictedGain:
    cells = inspected(scene, kernel, local)
    return PredictedGain(cells, best_shares(cells.signs, _network()))


def best_shares(signs: np.ndarray, network: dict[str, np.ndarray]) -> np.ndarray:
    usual = ((signs - network["mean"]) / network["deviation"]).clip(-3, 3)
    hidden = np.tanh(usual @ network["first"] + network["first_bias"])
    return (1 + np.tanh(hidden @ network["second"] + network["second_bias"])) / 2


@cache
def _network() -> dict[str, np.ndarray]:
    stored = json.loads(files(__package__).joinpath("harm.json").read_text("utf-8"))
    return {name: np.array(values) for name, values in stored.items()}
