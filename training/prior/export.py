"""Write a checkpoint as the ONNX files that ship, with their weights in half precision.

python -m training.prior.export prior.pt [FOLDER]
"""

from pathlib import Path

import numpy as np
import onnx
import torch
from onnx import numpy_helper
from torch import Tensor, nn
from torch.nn import functional

from solvers.restoration.gaussian.learned.conditions import FEATURES
from solvers.restoration.gaussian.learned.network import FOLDER
from training.export import export_command, write_onnx
from training.prior.network import MAPS, MEMORY, WIDTHS, Denoiser, Prior


class _Round(nn.Module):
    """A denoiser with its memory as an input and an output of its own."""

    def __init__(self, denoiser: Denoiser) -> None:
        super().__init__()
        self.denoiser = denoiser

    def forward(self, seen: Tensor, carried: Tensor, features: Tensor) -> tuple[Tensor, ...]:
        output, carried = self.denoiser(seen, carried, features)
        change = functional.pixel_shuffle(output[:, :-MEMORY], 2)
        return change, output[:, -MEMORY:], carried


def export(checkpoint: Path, folder: Path) -> None:
    prior = Prior()
    prior.load_state_dict(torch.load(checkpoint)["model"])
    features = torch.zeros(1, FEATURES)
    write_onnx(prior.dampings, {"features": features}, ["dampings"], folder / "dampings.onnx")
    inputs = {
        "seen": torch.zeros(1, 24 + MAPS + MEMORY, 18, 18),
        "carried": torch.zeros(1, WIDTHS[1], 8, 8),
        "features": features,
    }
    for number, denoiser in enumerate(prior.rounds, 1):
        assert isinstance(denoiser, Denoiser)
        path = folder / f"round{number}.onnx"
        write_onnx(_Round(denoiser), inputs, ["change", "memory", "onward"], path)


def exported_prior(folder: Path) -> Prior:
    """What `export` wrote there, to train on from."""
    prior = Prior()
    prior.dampings.load_state_dict(_weights(folder / "dampings.onnx"))
    for number, denoiser in enumerate(prior.rounds, 1):
        weights = _weights(folder / f"round{number}.onnx")
        # The exporter folds the head's weight into two unnamed parts: on X, and on the rest.
        parts = [weights.pop(name) for name in list(weights) if name.startswith("onnx::")]
        on_x, rest = sorted(parts, key=Tensor.dim)
        head = torch.cat([on_x.reshape(len(rest), -1, *rest.shape[2:]), rest], 1)
        denoiser.load_state_dict(weights | {"head.weight": head})
    return prior


def _weights(path: Path) -> dict[str, Tensor]:
    return {
        tensor.name.removeprefix("denoiser.").removesuffix(" half"): torch.from_numpy(
            numpy_helper.to_array(tensor).astype(np.float32)
        )
        for tensor in onnx.load(path).graph.initializer
    }


if __name__ == "__main__":
    export_command(export, FOLDER, __doc__)
