"""What every export shares: writing a network as ONNX, and the command line."""

import argparse
import io
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np
import onnx
import torch
from onnx import helper, numpy_helper
from torch import Tensor, nn

_NOT_PICTURES = "features", "dampings", "scale"


def write_onnx(
    module: nn.Module, inputs: dict[str, Tensor], outputs: list[str], path: Path
) -> None:
    file = io.BytesIO()
    pictures = [name for name in (*inputs, *outputs) if name not in _NOT_PICTURES]
    # The newer exporter, which the warnings recommend, records the paths of source files.
    with warnings.catch_warnings(action="ignore"):
        torch.onnx.export(
            module.eval(),
            tuple(inputs.values()),
            file,  # type: ignore[arg-type]
            input_names=list(inputs),
            output_names=outputs,
            dynamic_axes={name: {2: f"{name} rows", 3: f"{name} columns"} for name in pictures},
            opset_version=17,
            dynamo=False,
        )
    model = onnx.load_from_string(file.getvalue())
    for tensor in model.graph.initializer:
        values, name = numpy_helper.to_array(tensor), tensor.name
        if values.ndim == 4 and values.size > 1000:
            tensor.CopyFrom(numpy_helper.from_array(values.astype(np.float16), f"{name} half"))
            cast = helper.make_node("Cast", [tensor.name], [name], to=onnx.TensorProto.FLOAT)
            model.graph.node.insert(0, cast)
    onnx.checker.check_model(model)
    path.parent.mkdir(exist_ok=True)
    onnx.save(model, path)


def export_command(export: Callable[[Path, Path], None], shipped: Path, usage: str | None) -> None:
    parser = argparse.ArgumentParser(description=usage)
    parser.add_argument("checkpoint", type=Path)
    parser.add_argument("folder", type=Path, nargs="?", default=shipped)
    args = parser.parse_args()
    export(args.checkpoint, args.folder)
