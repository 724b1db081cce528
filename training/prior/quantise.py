"""The 8-bit twin of a round, which a CPU runs about twice as fast.

All the features of one level share a step for each channel, so that sums need no conversion. The
steps are calibrated on training examples. The first layer stays in floating point, since X is large
beside its detail. Weights have 7 bits, because processors without VNNI would overflow with 8.
"""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import numpy as np
import torch
from onnx import TensorProto
from torch import Tensor, nn

from training.prior.graph import HALF, QUARTER, RoundGraph, layout
from training.prior.network import WIDTHS, Denoiser, Prior, Residual
from training.prior.unrolled import Batch, restore

_QUANTILE, _HEADROOM = 0.998, 1.1  # A wider range adds grain, and a narrower one blunts edges.
_MOST_WEIGHT = 63
_RIDGE = 0.01  # of the inputs' mean power
_ONE, _MIDDLE = np.float32(1), np.uint8(128)
_CHANNELS_LAST, _CHANNELS_FIRST = [0, 2, 3, 1], [0, 3, 1, 2]


class Calibration:
    """Records what each convolution takes and gives while some examples are restored."""

    def __init__(self, prior: Prior, batches: Iterable[Batch]) -> None:
        self.inputs: dict[nn.Module, list[Tensor]] = defaultdict(list)
        self.outputs: dict[nn.Module, list[Tensor]] = defaultdict(list)
        self._prior = prior

        def record(layer: nn.Module, given: tuple[Tensor], made: Tensor) -> None:
            self.inputs[layer].append(given[0])
            self.outputs[layer].append(made)

        layers = [each for each in prior.modules() if isinstance(each, nn.Conv2d)]
        hooks = [layer.register_forward_hook(record) for layer in layers]
        for batch in batches:
            restore(prior, batch)
        for hook in hooks:
            hook.remove()

    def steps(self, denoiser: Denoiser, level: int) -> Tensor:
        """The middle level is carried from round to round, and so has one step in all of them."""
        owner = self._prior if level == QUARTER else denoiser
        branches = {block.second for block in owner.modules() if isinstance(block, Residual)}
        ranges = [
            _ranges(self.inputs[layer])
            for layer in owner.modules()
            if layer in self.inputs and layer not in branches and layer.in_channels == WIDTHS[level]
        ]
        return torch.stack(ranges).amax(0) / 127


class QuantisedGraph(RoundGraph):
    """Features are unsigned bytes with the channels last."""

    carried_type = TensorProto.UINT8

    def __init__(self, denoiser: Denoiser, calibration: Calibration) -> None:
        super().__init__(denoiser)
        self._seen = calibration
        self._steps = [calibration.steps(denoiser, level) for level in range(len(WIDTHS))]

    def entered(self, x: str, gain: str) -> str:
        steps = self.op("Div", self._steps[HALF], self.op("Squeeze", gain))
        levels = self.op("QuantizeLinear", x, steps, np.full(WIDTHS[HALF], _MIDDLE))
        return self.op("Transpose", levels, perm=_CHANNELS_LAST)

    def left(self, x: str, gain: str) -> str:
        tail = self._net.tail
        steps = _ranges(self._seen.outputs[tail]) / 127
        levels = self._layer(x, tail, (self._steps[HALF], _MIDDLE), (steps, _MIDDLE))
        levels = self.op("Transpose", levels, perm=_CHANNELS_FIRST)
        gained = self.op("Mul", steps, self.op("Squeeze", gain))
        return self.op("DequantizeLinear", levels, gained, np.full(len(steps), _MIDDLE))

    def convolved(self, x: str, layer: nn.Conv2d, start: int, end: int, gain: str = "") -> str:
        given, made = ((self._steps[level], _MIDDLE) for level in (start, end))
        return self._layer(x, layer, given, made, gain)

    def branch(self, x: str, block: Residual, level: int) -> str:
        # With zero as the lowest level, rounding is the ReLU.
        hidden = _ranges(self._seen.inputs[block.second]) / 255, np.uint8(0)
        x = self._layer(x, block.first, (self._steps[level], _MIDDLE), hidden)
        return self._layer(x, block.second, hidden, (self._steps[level], _MIDDLE))

    def enlarged(self, x: str, layer: nn.Conv2d, level: int, like: str) -> str:
        op, width = self.op, WIDTHS[level - 1]
        order = torch.arange(4 * width).reshape(-1, 4).T.flatten()
        made = self._steps[level - 1].repeat(4), _MIDDLE
        x = self._layer(x, layer, (self._steps[level], _MIDDLE), made, order=order)
        rows = op("Transpose", op("Reshape", x, [0, 0, 0, 2, 2 * width]), perm=[0, 1, 3, 2, 4])
        return op("Reshape", rows, op("Shape", like))

    def added(self, first: str, second: str, share: float = 1) -> str:
        terms = first, _ONE, _MIDDLE, second, np.float32(share), _MIDDLE
        return self.op("QLinearAdd", *terms, _ONE, _MIDDLE, domain="com.microsoft")

    def with_carried(self, x: str) -> str:
        return self.added(x, "carried", 0.5)

    def _layer(
        self,
        x: str,
        layer: nn.Conv2d,
        given: tuple[Tensor, np.uint8],
        made: tuple[Tensor, np.uint8],
        gain: str = "",
        order: Tensor | slice = slice(None),
    ) -> str:
        """``given`` and ``made`` are the steps and the zero of the input and of the output."""
        assert layer.bias is not None
        steps = given[0][:, None, None]
        inputs = [each / steps for each in self._seen.inputs[layer]]
        weight, scales = _rounded(layer.weight[order] * steps, inputs, layer)
        factors: Any = scales / made[0]
        if gain:
            factors = self.op("Mul", factors, self.op("Squeeze", gain))
        bias = (layer.bias[order] / scales).round().int()
        terms = x, _ONE, given[1], weight, factors, np.zeros(len(weight), np.int8), _ONE, made[1]
        return self.op(
            "QLinearConv", *terms, bias, domain="com.microsoft", channels_last=1, **layout(layer)
        )


def _ranges(samples: list[Tensor]) -> Tensor:
    sizes = torch.cat([each.transpose(0, 1).flatten(1) for each in samples], 1).abs()
    ranges = _HEADROOM * sizes.topk(max(round((1 - _QUANTILE) * sizes.shape[1]), 1)).values[:, -1]
    return ranges.clamp(min=0.02 * float(ranges.max()) + 1e-3)


def _rounded(weight: Tensor, inputs: list[Tensor], layer: nn.Conv2d) -> tuple[Tensor, Tensor]:
    """Rounds the weights one at a time, and lets those that remain make up for each error."""
    rest = weight.flatten(1).double()
    scales = rest.abs().amax(1).clamp(min=1e-9) / _MOST_WEIGHT
    unfolded = (nn.functional.unfold(x, layer.kernel_size, stride=2) for x in inputs)
    columns = torch.cat([each.transpose(0, 1).flatten(1) for each in unfolded], 1)
    gram = (columns @ columns.T).double()
    gram += (_RIDGE * gram.diag().mean() + 1) * torch.eye(len(gram))
    factor, levels = torch.linalg.cholesky(gram.inverse(), upper=True), torch.empty_like(rest)
    for at in range(rest.shape[1]):
        levels[:, at] = (rest[:, at] / scales).round().clamp(-_MOST_WEIGHT, _MOST_WEIGHT)
        error = (rest[:, at] - levels[:, at] * scales) / factor[at, at]
        rest[:, at:] -= error[:, None] * factor[at, at:]
    return levels.reshape(weight.shape).to(torch.int8), scales.float()
