"""What every export shares: writing a network as ONNX, and the command line."""

import argparse
import io
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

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
    save(model, path)


def save(model: onnx.ModelProto, path: Path) -> None:
    """Stores the convolutions' weights in half precision."""
    for tensor in model.graph.initializer:
        values, name = numpy_helper.to_array(tensor), tensor.name
        if values.ndim == 4 and values.size > 1000 and values.dtype == np.float32:
            tensor.CopyFrom(numpy_helper.from_array(values.astype(np.float16), f"{name} half"))
            cast = helper.make_node("Cast", [tensor.name], [name], to=onnx.TensorProto.FLOAT)
            model.graph.node.insert(0, cast)
    quicken(model)
    onnx.checker.check_model(model)
    path.parent.mkdir(exist_ok=True)
    onnx.save(model, path)


def quicken(model: onnx.ModelProto) -> None:
    """Rewrites two patterns that ONNX Runtime runs slowly, with no change in the result.

    Its blocked convolution needs the channels in fours, so zeros make them up. A 1×1 convolution
    and a pixel shuffle become one transposed convolution. The stored weights stay as they are.
    """
    graph, inferred = model.graph, onnx.shape_inference.infer_shapes(model, data_prop=True).graph
    shapes = {
        v.name: [d.dim_value for d in v.type.tensor_type.shape.dim] for v in inferred.value_info
    }
    shapes |= {tensor.name: list(tensor.dims) for tensor in graph.initializer}
    users = {name: node for node in graph.node for name in node.input}
    nodes: list[onnx.NodeProto] = []

    def add(kind: str, *inputs: str | list[int], **attributes: Any) -> str:
        names = [
            each
            if isinstance(each, str)
            else add("Constant", value=numpy_helper.from_array(np.array(each, np.int64)))
            for each in inputs
        ]
        nodes.append(helper.make_node(kind, names, [f"quick {len(nodes)}"], **attributes))
        return nodes[-1].output[0]

    replaced: list[onnx.NodeProto] = []
    for node in graph.node:
        if any(node is other for other in replaced):
            continue
        if node.op_type == "Conv":
            outputs, channels, *taps = shapes[node.input[1]]
            shuffle = users.get(node.output[0])
            if taps == [1, 1] and shuffle and shuffle.op_type == "DepthToSpace":
                x, weight, bias = node.input
                # The four corners have a bias each, which a constant plane carries.
                weight = add("Concat", weight, add("Reshape", bias, [-1, 1, 1, 1]), axis=1)
                weight = add(
                    "Reshape",
                    add("Transpose", weight, perm=[1, 0, 2, 3]),
                    [channels + 1, outputs // 4, 2, 2],
                )
                one = add("Constant", value=numpy_helper.from_array(np.array(1, np.float32)))
                add(
                    "ConvTranspose", add("Pad", x, [0] * 5 + [1, 0, 0], one), weight, strides=[2, 2]
                )
                nodes[-1].output[0] = shuffle.output[0]
                replaced.append(shuffle)
                continue
            if channels > 16 and channels % 4:
                zeros = [0] * 5 + [-channels % 4, 0, 0]
                node.input[:2] = [add("Pad", name, zeros) for name in node.input[:2]]
        nodes.append(node)
    graph.CopyFrom(
        helper.make_graph(nodes, graph.name, graph.input, graph.output, graph.initializer)
    )


def export_command(export: Callable[[Path, Path], None], shipped: Path, usage: str | None) -> None:
    parser = argparse.ArgumentParser(description=usage)
    parser.add_argument("checkpoint", type=Path)
    parser.add_argument("folder", type=Path, nargs="?", default=shipped)
    args = parser.parse_args()
    export(args.checkpoint, args.folder)
