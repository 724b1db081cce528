"""The rounds of a restoration in PyTorch, on periodic patches, so as to train through them."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np
import torch
from torch import Tensor, fft
from torch.nn import functional

from solvers.imaging.colour import from_luma_chroma, to_luma_chroma
from solvers.restoration.gaussian.learned.conditions import (
    ALL_ROUNDS,
    ITERATIONS,
    SPAN,
    TOE,
    USUAL_ROUNDS,
)
from training.loop import visible_error
from training.prior.examples import Example
from training.prior.network import MEMORY, Prior, Residual

_ROUND_WEIGHTS = {1: 0.08, 2: 0.02, 3: 0.02, 4: 1.0}  # the first round alone is the draft
_IDLENESS_WEIGHT = 0.01
_TO_YCC, _TO_RGB = (
    torch.from_numpy(change(np.eye(3, dtype=np.float32)))
    for change in (to_luma_chroma, from_luma_chroma)
)


@dataclass(frozen=True)
class Batch:
    """The fields of ``Example``, stacked."""

    truth: Tensor
    blurred: Tensor
    start: Tensor
    response: Tensor
    weights: Tensor
    maps: Tensor
    features: Tensor
    scale: Tensor
    linear: Tensor
    colour: Tensor
    thorough: Tensor
    photographed: Tensor
    scored: Tensor

    @classmethod
    def of(cls, examples: list[Example]) -> "Batch":
        stacks = (np.stack([getattr(e, field.name) for e in examples]) for field in fields(cls))
        return cls(*map(torch.from_numpy, stacks))


def loss(prior: Prior, batch: Batch) -> Tensor:
    """The logarithm of the squared error, with a floor so that blank patches count for little."""
    total = torch.zeros(())
    for number, estimate in restore(prior, batch).items():
        # Whatever is beyond white shows as white.
        shown = torch.where(batch.truth >= 1, estimate.clamp(max=1), estimate)
        errors = ((shown - batch.truth) ** 2 * batch.scored).mean(1, keepdim=True)
        floor, used = (0.3 * batch.scale) ** 2, prior.rounds[number - 1].modules()
        if batch.photographed.all():
            cost = visible_error(errors, floor)
        else:
            cost = torch.log(errors.mean((2, 3), keepdim=True) + floor).mean()
        total = total + _ROUND_WEIGHTS[number] * cost
        total = total + _IDLENESS_WEIGHT * sum(b.idleness for b in used if isinstance(b, Residual))
    return total


def restore(prior: Prior, batch: Batch) -> dict[int, Tensor]:
    """Gives each round's estimate, in R, G and B as the network sees them."""
    count, _, side, _ = batch.blurred.shape
    memory = torch.zeros(count, MEMORY, side // 2, side // 2)
    carried = torch.zeros(())
    usual, every = prior.dampings(batch.features).split([len(USUAL_ROUNDS), len(ALL_ROUNDS)], 1)
    rounds, dampings = (ALL_ROUNDS, every) if batch.thorough.all() else (USUAL_ROUNDS, usual)
    z, estimates = batch.start, {}
    C = _to_light(batch.blurred, batch.linear)
    for index, number in enumerate(rounds):
        lam = dampings[:, index, None, None, None]
        x = solve(C, _to_light(z, batch.linear), batch, lam, ITERATIONS[number])
        x = _from_light(x, batch.linear)
        planes = torch.cat([_planes(x, batch.colour), _planes(x - z, batch.colour)], 1)
        seen = torch.cat(
            [functional.pixel_unshuffle(planes / batch.scale, 2), batch.maps, memory], 1
        )
        seen = functional.pad(seen, (1, 1, 1, 1), "circular")
        output, carried = prior.rounds[number - 1](
            seen.contiguous(memory_format=torch.channels_last), carried, batch.features
        )
        memory, change = output[:, -MEMORY:], functional.pixel_shuffle(output[:, :-MEMORY], 2)
        z = x + batch.scale * torch.where(batch.colour, _mixed(_TO_RGB, change), change[:, :1])
        estimates[number] = z
    return estimates


def solve(C: Tensor, Z: Tensor, batch: Batch, lam: Tensor, iterations: int) -> Tensor:
    """``min ‖√w (H X − C)‖² + λ‖X − Z‖²``, for the weights w."""
    H, shape = batch.response, C.shape[2:]
    power = H.real**2 + H.imag**2
    if batch.weights.min() == 1:
        misfit = fft.rfft2(C) - H * fft.rfft2(Z)
        return Z + fft.irfft2(H.conj() / (power + lam) * misfit, shape)
    R = C - fft.irfft2(H * fft.rfft2(Z), shape)
    V = _Dual.apply(R, lam, power, batch.weights, iterations)
    return Z + fft.irfft2(H.conj() * fft.rfft2(V), shape)


class _Dual(torch.autograd.Function):
    """``(H Hᵀ + λ/w)⁻¹ R``. The matrix is symmetric, so its gradient is one more such solve."""

    @staticmethod
    def forward(
        ctx: Any, R: Tensor, lam: Tensor, power: Tensor, weights: Tensor, steps: int
    ) -> Tensor:
        ctx.doubt = 1 / torch.where(weights > 0, weights, 1)
        ctx.system = power + lam, lam * (ctx.doubt - 1), (weights > 0).float(), steps
        V = _conjugate_gradients(R, *ctx.system)
        ctx.save_for_backward(V)
        return V

    @staticmethod
    def backward(ctx: Any, *gradients: Tensor) -> tuple[Tensor | None, ...]:
        U = _conjugate_gradients(gradients[0], *ctx.system)
        return (
            U,
            -(U * ctx.saved_tensors[0] * ctx.doubt).sum((1, 2, 3), keepdim=True),
            None,
            None,
            None,
        )


def _conjugate_gradients(
    R: Tensor, gram: Tensor, ridge: Tensor, mask: Tensor, steps: int
) -> Tensor:
    """``gram`` is the spectrum of the matrix, to whose diagonal ``ridge`` is added."""

    def filtered(values: Tensor, factor: Tensor) -> Tensor:
        return fft.irfft2(fft.rfft2(values).mul_(factor), R.shape[2:]).mul_(mask)

    def dot(a: Tensor, b: Tensor) -> Tensor:
        return (a * b).sum((2, 3), keepdim=True) + 1e-30

    V, direction, residual = torch.zeros_like(R), torch.zeros_like(R), R * mask
    inverse, previous = 1 / gram, torch.ones(())
    shrink = (1 + ridge / gram.mean((2, 3), keepdim=True)).rsqrt()
    for _ in range(steps):
        towards = filtered(residual * shrink, inverse).mul_(shrink)
        energy = dot(residual, towards)
        direction = towards.addcmul_(direction, energy / previous)
        pushed = filtered(direction, gram).addcmul_(ridge, direction)
        length, previous = energy / dot(direction, pushed), energy
        V.addcmul_(direction, length)
        residual.addcmul_(pushed, -length)
    return V


def _mixed(matrix: Tensor, planes: Tensor) -> Tensor:
    return (matrix @ planes.flatten(2)).reshape(planes.shape)


def _planes(channels: Tensor, colour: Tensor) -> Tensor:
    """Luminance and chroma; a grey picture is its own luminance."""
    grey = channels * torch.tensor([1.0, 0, 0])[:, None, None]
    return torch.where(colour, _mixed(_TO_YCC, channels), grey)


def _to_light(seen: Tensor, linear: Tensor) -> Tensor:
    if not linear.any():
        return seen
    light = (SPAN * seen.clamp(min=0)) ** 2 + 2 * TOE**0.5 * SPAN * seen
    return torch.where(linear, light, seen)


def _from_light(light: Tensor, linear: Tensor) -> Tensor:
    if not linear.any():
        return light
    seen = (light.clamp(min=0) + TOE).sqrt() - TOE**0.5 + light.clamp(max=0) / (2 * TOE**0.5)
    return torch.where(linear, seen / SPAN, light)
