"""One round of the prior as an ONNX graph, laid out for ONNX Runtime's speed.

It is built by hand because PyTorch's exporter offers neither a narrower first layer for grey
pictures nor a graph that stays in 8 bits from end to end. ``quantise.py`` derives that one.
"""

from itertools import accumulate, pairwise
from typing import Any

import numpy as np
import onnx
from onnx import TensorProto, helper, numpy_helper
from torch import Tensor, nn

from solvers.restoration.gaussian.learned.conditions import FEATURES
from solvers.restoration.gaussian.learned.network import GREY_CHANNELS
from training.prior.network import GAINS, PLANES, Denoiser, Residual

HALF, QUARTER, EIGHTH = range(3)
_X, _STEP = np.arange(2 * PLANES).reshape(2, 3, 4).tolist()
# This is where training has each channel of ``network.denoise``. Two are blank, and may be any.
_ORDER = [*_X[0], *_STEP[0], *range(2 * PLANES, 30), 0, 0, *_X[1], *_STEP[1], *_X[2], *_STEP[2]]


class RoundGraph:
    """Builds ``Denoiser.forward`` in floating point. Its weights keep their names."""

    carried_type: int = TensorProto.FLOAT

    def __init__(self, denoiser: Denoiser) -> None:
        self._net, self._nodes = denoiser, list[onnx.NodeProto]()
        self._constants: dict[str, TensorProto] = {}
        self._names = {weight: name for name, weight in denoiser.named_parameters()}
        self._count = 0

    def model(self, is_first: bool) -> onnx.ModelProto:
        net, (early, middle, deep, late, onward) = self._net, self._gains()
        fine = self._residuals(self.entered(self._head(), early), HALF, *net.half_down)
        medium = self.convolved(fine, net.to_quarter, HALF, QUARTER, middle)
        if not is_first:
            medium = self.with_carried(medium)
        medium = self._residuals(medium, QUARTER, net.quarter_down)
        coarse = self.convolved(medium, net.to_eighth, QUARTER, EIGHTH, deep)
        coarse = self._residuals(coarse, EIGHTH, *net.eighth)
        medium = self.added(medium, self.enlarged(coarse, net.from_eighth, EIGHTH, medium))
        medium = self._residuals(medium, QUARTER, net.quarter_up)
        fine = self.added(fine, self.enlarged(medium, net.from_quarter, QUARTER, fine))
        made = self.left(self._residuals(fine, HALF, net.half_up), late), onward, medium
        for name, value in zip(("output", "gains", "onward"), made, strict=True):
            self.op("Identity", value, output=name)
        inputs = [_planes("seen"), _info("features", [1, FEATURES])]
        inputs += [] if is_first else [_planes("carried", self.carried_type)]
        outputs = [_planes("output"), _info("gains", [1, PLANES])]
        outputs += [_planes("onward", self.carried_type)]
        graph = helper.make_graph(
            self._nodes, "round", inputs, outputs, [*self._constants.values()]
        )
        versions = [helper.make_opsetid("", 17), helper.make_opsetid("com.microsoft", 1)]
        return helper.make_model(graph, opset_imports=versions, ir_version=8)

    def entered(self, x: str, gain: str) -> str:
        return self._gained(x, gain)

    def left(self, x: str, gain: str) -> str:
        return self.convolved(x, self._net.tail, HALF, HALF, gain)

    def convolved(self, x: str, layer: nn.Conv2d, start: int, end: int, gain: str = "") -> str:
        """Applies a layer that leads from one level to another."""
        x = self.op("Conv", x, layer.weight, layer.bias, **layout(layer))
        return self._gained(x, gain) if gain else x

    def branch(self, x: str, block: Residual, level: int) -> str:
        hidden = self.op("Relu", self.convolved(x, block.first, level, level))
        return self.convolved(hidden, block.second, level, level)

    def enlarged(self, x: str, layer: nn.Conv2d, level: int, like: str) -> str:
        x = self.convolved(x, layer, level, level - 1)
        return self.op("DepthToSpace", x, blocksize=2, mode="CRD")

    def added(self, first: str, second: str) -> str:
        return self.op("Add", first, second)

    def with_carried(self, x: str) -> str:
        return self.op("Add", x, self.op("Mul", "carried", np.float32(0.5)))

    def op(self, kind: str, *inputs: Any, output: str = "", **attributes: Any) -> str:
        """Adds a node, and returns the name of its output. Arrays become constants."""
        names = [each if isinstance(each, str) else self._constant(each) for each in inputs]
        output = output or self._new_name()
        self._nodes.append(helper.make_node(kind, names, [output], **attributes))
        return output

    def _gains(self) -> list[str]:
        """Gives each group of gains as a row. All but the last are factors round 1."""
        first, _, last = self._net.gains
        hidden = self.op("Gemm", "features", first.weight, first.bias, transB=1)
        hidden = self.op("Mul", hidden, self.op("Sigmoid", hidden))
        gains = self.op("Gemm", hidden, last.weight, last.bias, transB=1)
        ends = pairwise(accumulate(GAINS, initial=0))
        *rest, onward = (self.op("Slice", gains, [a], [b], [1]) for a, b in ends)
        return [*(self.op("Add", each, np.float32(1)) for each in rest), onward]

    def _head(self) -> str:
        # Rounding the weights to half precision must not undo their blindness to the mean.
        op, stored = self.op, self._net.head.weight
        on_x = op("Reshape", op("Slice", stored, [0], [PLANES], [1]), [0, 3, -1])
        on_x = op("Reshape", op("Sub", on_x, op("ReduceMean", on_x, axes=[2])), [0, -1, 3, 3])
        weight = op("Concat", on_x, op("Slice", stored, [PLANES], [len(_ORDER)], [1]), axis=1)
        weight = op("Gather", weight, _ORDER, axis=1)

        def first(channels: int) -> onnx.GraphProto:
            outer, self._nodes = self._nodes, []
            some = op("Slice", weight, [0], [channels], [1])
            # Only with constants of its own does a branch get the fastest convolution.
            made = op("Conv", "seen", some, op("Reshape", self._net.head.bias, [-1]))
            nodes, self._nodes = self._nodes, outer
            return helper.make_graph(nodes, made, [], [_planes(made)])

        is_grey = self.op("Equal", self.op("Shape", "seen", start=1, end=2), [GREY_CHANNELS])
        return self.op(
            "If", is_grey, then_branch=first(GREY_CHANNELS), else_branch=first(len(_ORDER))
        )

    def _residuals(self, x: str, level: int, *blocks: nn.Module) -> str:
        for block in blocks:
            assert isinstance(block, Residual)
            x = self.added(x, self.branch(x, block, level))
        return x

    def _gained(self, x: str, gain: str) -> str:
        return self.op("Mul", x, self.op("Reshape", gain, [1, -1, 1, 1]))

    def _constant(self, value: Any) -> str:
        name = (isinstance(value, Tensor) and self._names.get(value)) or self._new_name()  # type: ignore[call-overload]
        array = np.asarray(value.detach() if isinstance(value, Tensor) else value)
        self._constants[name] = numpy_helper.from_array(array, name)
        return name

    def _new_name(self) -> str:
        self._count += 1
        return f"v{self._count}"


def layout(layer: nn.Conv2d) -> dict[str, Any]:
    return {"pads": [*layer.padding] * 2, "strides": layer.stride}


def _info(name: str, shape: list[Any], kind: int = TensorProto.FLOAT) -> onnx.ValueInfoProto:
    return helper.make_tensor_value_info(name, kind, shape)


def _planes(name: str, kind: int = TensorProto.FLOAT) -> onnx.ValueInfoProto:
    return _info(name, [1, None, None, None], kind)
