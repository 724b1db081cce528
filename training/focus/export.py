"""Write a checkpoint as the ONNX file that ships, with its weights in half precision.

python -m training.focus.export focus.pt [FOLDER]
"""

from pathlib import Path

import numpy as np
import onnx
import torch
from onnx import numpy_helper
from torch.nn.utils import fuse_conv_bn_eval

from solvers.focus.network import MODEL
from training.export import export_command, write_onnx
from training.focus.network import FocusNetwork, Normalised


def export(checkpoint: Path, folder: Path) -> None:
    network = FocusNetwork()
    network.load_state_dict(torch.load(checkpoint)["model"])
    for layer in [module for module in network.eval().modules() if isinstance(module, Normalised)]:
        layer[0] = fuse_conv_bn_eval(*layer)
        del layer[1]
    inputs = {"picture": torch.zeros(1, 3, 32, 32)}
    write_onnx(network, inputs, ["change", "maps"], folder / MODEL.name)


def exported_network(path: Path) -> FocusNetwork:
    """Reads back what ``export`` wrote, so that training can go on from it."""
    network = FocusNetwork()
    weights = {
        tensor.name.removesuffix(" half"): numpy_helper.to_array(tensor).astype(np.float32)
        for tensor in onnx.load(path).graph.initializer
    }
    # The normalisations were folded into the convolutions, and a new one changes nothing.
    network.load_state_dict(
        {name: torch.from_numpy(w) for name, w in weights.items()}, strict=False
    )
    return network.eval()


if __name__ == "__main__":
    export_command(export, MODEL.parent, __doc__)
