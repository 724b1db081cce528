"""Write a checkpoint as the ONNX files that ship.

python -m training.shake.export shake.pt [FOLDER]
"""

from pathlib import Path

import torch

from solvers.estimation.refine.learned import FOLDER
from solvers.estimation.refine.view import STATE
from solvers.restoration.gaussian.learned.conditions import FEATURES
from training.export import export_command, write_onnx
from training.shake.network import Corrector


def export(checkpoint: Path, folder: Path) -> None:
    model = Corrector()
    model.load_state_dict(torch.load(checkpoint)["model"])
    inputs = {
        "solves": torch.zeros(1, 3, 36, 36),
        "features": torch.zeros(1, FEATURES),
        "scale": torch.ones(1, 1, 1, 1),
    }
    write_onnx(model.edges, inputs, ["found"], folder / "edges.onnx")
    inputs = {"seen": torch.ones(1, 6, 9, 9), "state": torch.zeros(1, STATE, 9, 9)}
    write_onnx(model.taps, inputs, ["kernel", "onward"], folder / "taps.onnx")


if __name__ == "__main__":
    export_command(export, FOLDER, __doc__)
