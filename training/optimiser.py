"""Muon for the convolutions, which learns in fewer steps than Adam, and Adam for the rest.

PyTorch's own Muon takes only matrices, and always uses bfloat16, which most CPUs emulate slowly.
"""

from collections import defaultdict
from typing import Any

import torch
from torch import Tensor, nn

_MOMENTUM = 0.95
_DECAY = 0.03
_NEWTON_SCHULZ = 3.4445, -4.7750, 2.0315  # Jordan and others, 2024


def half_precision(wanted: bool = True) -> torch.autocast:
    """Computes in bfloat16, but only on a CPU that has instructions for it."""
    return torch.autocast("cpu", torch.bfloat16, wanted and torch.cpu._is_avx512_bf16_supported())


class Optimiser:
    def __init__(self, model: nn.Module) -> None:
        self._model = model
        self._by_shape: dict[torch.Size, list[Tensor]] = defaultdict(list)
        others: list[Tensor] = []
        for name, weight in model.named_parameters():
            inner = weight.ndim == 4 and "tail" not in name
            (self._by_shape[weight.shape] if inner else others).append(weight)
        self._adam = torch.optim.Adam(others, betas=(0.9, 0.99), fused=False, foreach=True)
        self._momenta = [torch.zeros(len(same), *shape) for shape, same in self._by_shape.items()]

    @torch.no_grad()
    def step(self, rate: float) -> None:
        """A gradient that is not finite is skipped."""
        for each in self._model.parameters():
            if each.grad is None:  # Its part of the model sat this batch out.
                each.grad = torch.zeros_like(each)
        if nn.utils.clip_grad_norm_(self._model.parameters(), 1.0).isfinite():
            self._adam.param_groups[0]["lr"] = 0.6 * rate
            self._adam.step()
            for weights, momentum in zip(self._by_shape.values(), self._momenta, strict=True):
                gradient = torch.stack([torch.as_tensor(weight.grad) for weight in weights])
                momentum.lerp_(gradient, 1 - _MOMENTUM)
                updates = _orthogonal(gradient.lerp_(momentum, _MOMENTUM).flatten(2))
                size = 0.2 * max(updates.shape[1:]) ** 0.5  # that of Adam's steps
                for weight, update in zip(weights, updates, strict=True):
                    weight.mul_(1 - rate * _DECAY).sub_(
                        update.view(weight.shape), alpha=rate * size
                    )
        self._model.zero_grad()

    def state_dict(self) -> dict[str, Any]:
        return {"adam": self._adam.state_dict(), "momenta": self._momenta}

    def load_state_dict(self, state: dict[str, Any]) -> None:
        self._adam.load_state_dict(state["adam"])
        self._momenta = state["momenta"]


def _orthogonal(matrices: Tensor) -> Tensor:
    """With all singular values near 1."""
    if matrices.shape[1] > matrices.shape[2]:
        return _orthogonal(matrices.mT).mT.contiguous()
    a, b, c = _NEWTON_SCHULZ
    X = matrices / (matrices.norm(dim=(1, 2), keepdim=True) + 1e-12)
    with half_precision():
        for _ in range(5):
            gram = X @ X.mT
            X = torch.baddbmm(X, torch.baddbmm(gram, gram, gram, beta=b, alpha=c), X, beta=a)
    return X.float()
