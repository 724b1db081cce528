"""Write a checkpoint as the ONNX files that ship: each round, in floats and in 8 bits.

python -m training.prior.export prior.pt PHOTOGRAPHS ... [--folder FOLDER]
"""

import argparse
from pathlib import Path

import numpy as np
import onnx
import torch
from onnx import numpy_helper
from torch import Tensor

from solvers.restoration.gaussian.learned.conditions import FEATURES
from solvers.restoration.gaussian.learned.network import FOLDER
from training.export import save, write_onnx
from training.prior.examples import draw_example
from training.prior.exposures import Setting
from training.prior.graph import RoundGraph
from training.prior.network import Denoiser, Prior
from training.prior.quantise import Calibration, QuantisedGraph
from training.prior.unrolled import Batch
from training.scenes import Scenes


@torch.no_grad()
def export(checkpoint: Path, scenes: Scenes, folder: Path, batches: int = 40) -> None:
    """So many ``batches`` of training examples calibrate the 8-bit rounds."""
    prior, rng = Prior().eval(), np.random.default_rng(0)
    prior.load_state_dict(torch.load(checkpoint)["model"])
    features = {"features": torch.zeros(1, FEATURES)}
    write_onnx(prior.dampings, features, ["dampings"], folder / "dampings.onnx")
    # Gaps and lamps are left out, since their rare large values would coarsen every step.
    settings = (Setting(80, 27, photographed=at % 3 == 0, thorough=True) for at in range(batches))
    drawn = (Batch.of([draw_example(scenes, rng, each) for _ in range(4)]) for each in settings)
    calibration = Calibration(prior, drawn)
    for number, denoiser in enumerate(prior.rounds, 1):
        assert isinstance(denoiser, Denoiser)
        save(RoundGraph(denoiser).model(number == 1), folder / f"round{number}.onnx")
        quantised = QuantisedGraph(denoiser, calibration).model(number == 1)
        save(quantised, folder / f"round{number}_int8.onnx")


def exported_prior(folder: Path) -> Prior:
    """Reads back what `export` wrote there, to train on from."""
    prior = Prior()
    prior.dampings.load_state_dict(_weights(folder / "dampings.onnx"))
    for number, denoiser in enumerate(prior.rounds, 1):
        weights = _weights(folder / f"round{number}.onnx")
        denoiser.load_state_dict({name: weights[name] for name in denoiser.state_dict()})
    return prior


def _weights(path: Path) -> dict[str, Tensor]:
    return {
        tensor.name.removesuffix(" half"): torch.from_numpy(
            numpy_helper.to_array(tensor).astype(np.float32)
        )
        for tensor in onnx.load(path).graph.initializer
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checkpoint", type=Path)
    parser.add_argument("photographs", type=Path, nargs="+")
    parser.add_argument("--folder", type=Path, default=FOLDER)
    args = parser.parse_args()
    export(args.checkpoint, Scenes(args.photographs, np.random.default_rng(0)), args.folder)


if __name__ == "__main__":
    main()
