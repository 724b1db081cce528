"""Write 8-bit twins of the earlier rounds, which a CPU runs faster. Run it after each export.

    python -m training.prior.quantise PHOTOGRAPHS [FOLDER]

The first and last layers stay in floating point, and so do the sums between the layers.
Every other convolution takes and gives 8 bits, with a range for each channel that is
calibrated on restorations of the photographs. Weights have 7 bits, because processors without VNNI
would overflow with 8.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
import onnx
import torch
from onnx import TensorProto, helper, numpy_helper
from PIL import Image
from scipy.signal import fftconvolve
from torch import Tensor, nn

import solvers
from solvers.restoration.gaussian.learned import network
from solvers.restoration.gaussian.learned.conditions import FEATURES
from training.export import quicken
from training.prior.blurs import random_blur
from training.prior.export import exported_prior
from training.prior.network import MAPS, MEMORY, WIDTHS, Denoiser, Residual
from training.prior.recording import recorded

_CASES, _SIDE = 50, 112
_QUANTILE, _HEADROOM = 0.9999, 1.1
_MOST_WEIGHT = 63
_RIDGE = 0.01  # of the inputs' mean power
_PLANES = 12
Inputs = list[tuple[np.ndarray, ...]]


def _cases(folder: Path) -> Iterator[tuple[np.ndarray, np.ndarray, bool]]:
    paths = sorted(folder.glob("*.png"))
    for number in range(_CASES):
        rng, grey, linear = np.random.default_rng(number), number % 3 == 0, number % 5 == 0
        sharp = np.asarray(Image.open(paths[number % len(paths)]).convert("RGB").reduce(2)) / 255
        top, left = rng.integers(0, np.subtract(sharp.shape[:2], _SIDE + 40))
        acting, told = random_blur(rng, 25, False, rng.choice([0, 0, 0.3]))
        scene = sharp[top:, left:][: _SIDE + 40, : _SIDE + 40]
        clean = np.moveaxis(fftconvolve(scene, acting[..., None], "same"), 2, 0).astype(np.float32)
        stored = recorded(rng, clean, not grey, False, number % 4 == 1)[0]
        yield np.moveaxis(255 * stored.clip(0, 1), 0, 2).round()[20:-20, 20:-20], told, linear


def calibration_inputs(folder: Path) -> dict[int, Inputs]:
    """Records what each floating-point round is given while some blurred crops are restored."""
    inputs: dict[int, Inputs] = {}

    in_floats = network.denoise

    def denoise(number: int, *given: np.ndarray, quick: bool) -> list[np.ndarray]:
        inputs.setdefault(number, []).append(given)
        seen, carried, features = given
        return in_floats(number, seen, carried, features)

    with patch.object(network, "denoise", denoise):
        for image, kernel, linear in _cases(folder):
            solvers.restore(image, kernel, prior="learned", linear=linear, full_scale=255)
    return inputs


class QuantisedRound:
    """Builds ``Denoiser.forward`` as a graph with the channels last."""

    def __init__(self, denoiser: Denoiser, inputs: Inputs) -> None:
        self._nodes: list[onnx.NodeProto] = []
        self._constants: list[TensorProto] = []
        self._seen: dict[nn.Module, list[tuple[Tensor, Tensor]]] = {}
        for layer in denoiser.modules():
            if isinstance(layer, nn.Conv2d):
                layer.register_forward_hook(
                    lambda layer, x, y: self._seen.setdefault(layer, []).append((x[0], y))
                )
        for given in inputs:
            denoiser(*(torch.from_numpy(each)[None] for each in given))
        self._build(denoiser)

    def model(self) -> onnx.ModelProto:
        def tensors(**shapes: list[Any]) -> list[onnx.ValueInfoProto]:
            return [
                helper.make_tensor_value_info(n, TensorProto.FLOAT, s) for n, s in shapes.items()
            ]

        def planes(count: int) -> list[Any]:
            return [1, count, None, None]

        given = tensors(
            seen=planes(2 * _PLANES + MAPS + MEMORY),
            carried=planes(WIDTHS[1]),
            features=[1, FEATURES],
        )
        made = tensors(change=planes(3), memory=planes(MEMORY), onward=planes(WIDTHS[1]))
        graph = helper.make_graph(self._nodes, "round", given, made, self._constants)
        versions = [helper.make_opsetid("", 17), helper.make_opsetid("com.microsoft", 1)]
        model = helper.make_model(graph, opset_imports=versions, ir_version=8)
        quicken(model)
        return model

    def _build(self, net: Denoiser) -> None:
        op, (half, quarter, eighth), (first, _, last) = self._op, WIDTHS, net.gains
        hidden = op("Gemm", "features", first.weight, first.bias, transB=1)
        hidden = op("Mul", hidden, op("Sigmoid", hidden))
        ends = np.cumsum([0, half, half, quarter, eighth, _PLANES])

        def gain(index: int, plus: float = 1, shape: tuple[int, ...] = (1, 1, 1, -1)) -> str:
            rows = slice(ends[index], ends[index + 1])
            weight, bias = last.weight[rows], last.bias[rows] + plus  # type: ignore[index]
            return op("Reshape", op("Gemm", hidden, weight, bias, transB=1), np.array(shape))

        fine = op(
            "Transpose", op("Conv", "seen", net.head_weight(), net.head.bias), perm=[0, 2, 3, 1]
        )
        fine = self._residuals(op("Mul", fine, gain(0)), *net.half_down)
        medium = op(
            "Add", self._layers(fine, net.to_quarter), op("Transpose", "carried", perm=[0, 2, 3, 1])
        )
        medium = self._residuals(op("Mul", medium, gain(2)), net.quarter_down)
        coarse = self._residuals(
            op("Mul", self._layers(medium, net.to_eighth), gain(3)), *net.eighth
        )
        medium = self._residuals(self._added(coarse, net.from_eighth, medium), net.quarter_up)
        fine = self._residuals(self._added(medium, net.from_quarter, fine), net.half_up)
        fine = op("Transpose", op("Mul", fine, gain(1)), perm=[0, 3, 1, 2])
        out = op("Conv", fine, net.tail.weight, net.tail.bias, pads=[1] * 4)
        solved = op(
            "Slice",
            "seen",
            np.array([_PLANES, 1, 1]),
            np.array([2 * _PLANES, -1, -1]),
            np.array([1, 2, 3]),
        )
        change = op("Slice", out, np.array([0]), np.array([_PLANES]), np.array([1]))
        change = op("Add", change, op("Mul", solved, gain(4, 0, (1, -1, 1, 1))))
        op("DepthToSpace", change, blocksize=2, mode="CRD", output="change")
        op(
            "Slice",
            out,
            np.array([_PLANES]),
            np.array([_PLANES + MEMORY]),
            np.array([1]),
            output="memory",
        )
        op("Transpose", op("Mul", medium, np.float32(0.5)), perm=[0, 3, 1, 2], output="onward")

    def _residuals(self, x: str, *blocks: nn.Module) -> str:
        for block in blocks:
            assert isinstance(block, Residual)
            x = self._op("Add", x, self._layers(x, block.first, block.second))
        return x

    def _added(self, x: str, layer: nn.Conv2d, to: str) -> str:
        """Adds a layer's output to a picture of twice the size, after a pixel shuffle."""
        width, op = layer.out_channels // 4, self._op
        levels, steps = self._levels(x, layer, shuffled=True)
        rows = op(
            "Transpose",
            op("Reshape", levels, np.array([0, 0, 0, 2, 2 * width])),
            perm=[0, 1, 3, 2, 4],
        )
        return op("Add", to, self._floats(op("Reshape", rows, op("Shape", to)), steps[:width]))

    def _layers(self, x: str, *layers: nn.Conv2d) -> str:
        return self._floats(*self._levels(x, *layers))

    def _floats(self, levels: str, steps: Tensor) -> str:
        return self._op(
            "Mul", self._op("DequantizeLinear", levels, np.float32(1), np.uint8(128)), steps
        )

    def _levels(self, x: str, *layers: nn.Conv2d, shuffled: bool = False) -> tuple[str, Tensor]:
        """Applies convolutions with a ReLU between them. Gives 8-bit levels and their steps."""
        op, one, zero = self._op, np.float32(1), np.uint8(128)
        steps = _ranges([given for given, _ in self._seen[layers[0]]]) / 127
        x = op("QuantizeLinear", op("Mul", x, 1 / steps), one, zero)
        for layer in layers:
            inputs, outputs = zip(*self._seen[layer], strict=True)
            weight, bias = layer.weight * steps[:, None, None], layer.bias
            assert bias is not None
            weight, scales = _rounded(
                weight, [each / steps[:, None, None] for each in inputs], layer
            )
            if layer is layers[-1]:
                steps, out_zero = _ranges(list(outputs)) / 127, np.uint8(128)
            else:  # With zero as the lowest level, rounding is the ReLU.
                steps, out_zero = _ranges([y.relu() for y in outputs]) / 255, np.uint8(0)
            if shuffled:
                order = torch.arange(len(steps)).reshape(-1, 4).T.flatten()
                weight, scales, bias = weight[order], scales[order], bias[order]
                steps = steps.reshape(-1, 4).amax(1).repeat(4)
            weights = weight.to(torch.int8), scales / steps, np.zeros(len(steps), np.int8)
            layout: Any = {
                "channels_last": 1,
                "pads": [*layer.padding] * 2,
                "strides": layer.stride,
            }
            given = x, one, zero, *weights, one, out_zero, (bias / scales).round().int()
            x = op("QLinearConv", *given, domain="com.microsoft", **layout)
            zero = out_zero
        return x, steps

    def _op(self, kind: str, *inputs: Any, output: str = "", **attributes: Any) -> str:
        names = []
        for value in inputs:
            if not isinstance(value, str):
                self._constants.append(
                    numpy_helper.from_array(
                        np.asarray(value.detach() if isinstance(value, Tensor) else value),
                        f"c{len(self._constants)}",
                    )
                )
            names.append(value if isinstance(value, str) else self._constants[-1].name)
        output = output or f"n{len(self._nodes)}"
        self._nodes.append(helper.make_node(kind, names, [output], **attributes))
        return output


def _ranges(samples: list[Tensor]) -> Tensor:
    sizes = torch.cat([each[0].flatten(1) for each in samples], 1).abs()
    ranges = _HEADROOM * sizes.topk(max(round((1 - _QUANTILE) * sizes.shape[1]), 1)).values[:, -1]
    return ranges.clamp(min=0.02 * float(ranges.max()))


def _rounded(weight: Tensor, inputs: list[Tensor], layer: nn.Conv2d) -> tuple[Tensor, Tensor]:
    """Rounds the weights one at a time, and lets those that remain make up for each error."""
    rest = weight.flatten(1).double()
    scales = rest.abs().amax(1).clamp(min=1e-9) / _MOST_WEIGHT
    unfolded = (nn.functional.unfold(x, layer.kernel_size, stride=2)[0] for x in inputs)
    columns = torch.cat(list(unfolded), 1)
    gram = (columns @ columns.T).double()
    gram += _RIDGE * gram.diag().mean() * torch.eye(len(gram))
    factor, levels = torch.linalg.cholesky(gram.inverse(), upper=True), torch.empty_like(rest)
    for at in range(rest.shape[1]):
        levels[:, at] = (rest[:, at] / scales).round().clamp(-_MOST_WEIGHT, _MOST_WEIGHT)
        error = (rest[:, at] - levels[:, at] * scales) / factor[at, at]
        rest[:, at:] -= error[:, None] * factor[at, at:]
    return levels.reshape(weight.shape), scales.float()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("photographs", type=Path)
    parser.add_argument("folder", type=Path, nargs="?", default=network.FOLDER)
    args = parser.parse_args()
    inputs = calibration_inputs(args.photographs)
    prior = exported_prior(network.FOLDER)
    with torch.no_grad():
        for number in network.QUANTISED:
            denoiser = prior.rounds[number - 1]
            assert isinstance(denoiser, Denoiser)
            model = QuantisedRound(denoiser, inputs[number]).model()
            onnx.save(model, args.folder / f"round{number}_int8.onnx")


if __name__ == "__main__":
    main()
