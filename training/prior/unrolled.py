"""The rounds of a restoration in PyTorch, on periodic patches, so as to train through them."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np
import torch
from torch import Tensor, fft
from torch.nn import functional

from solvers.imaging.colour import from_luma_chroma, to_luma_chroma
from solvers.restoration.gaussian.learned.conditions import (
    CLEAN_ROUNDS,
    ITERATIONS,
    SPAN,
    TOE,
    USUAL_ROUNDS,
)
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
    believed: Tensor
    maps: Tensor
    features: Tensor
    scale: Tensor
    linear: Tensor
    colour: Tensor
    pristine: Tensor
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
        error = ((shown - batch.truth) ** 2 * batch.scored).mean((1, 2, 3))
        floor, used = (0.3 * batch.scale.flatten()) ** 2, prior.rounds[number - 1].modules()
        total = total + _ROUND_WEIGHTS[number] * torch.log(error + floor).mean()
        total = total + _IDLENESS_WEIGHT * sum(b.idleness for b in used if isinstance(b, Residual))
    return total


def restore(prior: Prior, batch: Batch) -> dict[int, Tensor]:
    """Gives each round's estimate, in R, G and B as the network sees them."""
    count, _, side, _ = batch.blurred.shape
    memory = torch.zeros(count, MEMORY, side // 2, side // 2)
    carried = torch.zeros(())
    usual, clean = prior.dampings(batch.features).split([len(USUAL_ROUNDS), len(CLEAN_ROUNDS)], 1)
    rounds, dampings = (CLEAN_ROUNDS, clean) if batch.pristine.all() else (USUAL_ROUNDS, usual)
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
    """``min ‖H X − C‖² + λ‖X − Z‖²`` over the equations that are believed."""
    H, shape = batch.response, C.shape[2:]
    power = H.real**2 + H.imag**2
    if batch.believed.all():
        misfit = fft.rfft2(C) - H * fft.rfft2(Z)
        return Z + fft.irfft2(H.conj() / (power + lam) * misfit, shape)
    R = (C - fft.irfft2(H * fft.rfft2(Z), shape)) * batch.believed
    V = _Dual.apply(R, lam, power, batch.believed.float(), iterations)
    return Z + fft.irfft2(H.conj() * fft.rfft2(V), shape)


class _Dual(torch.autograd.Function):
    """``(H Hᵀ + λ)⁻¹ R``. The matrix is symmetric, so its gradient is one more such solve."""

    @staticmethod
    def forward(
        ctx: Any, R: Tensor, lam: Tensor, power: Tensor, mask: Tensor, steps: int
    ) -> Tensor:
        ctx.system = power + lam, mask, steps
        V = _conjugate_gradients(R, *ctx.system)
        ctx.save_for_backward(V)
        return V

    @staticmethod
    def backward(ctx: Any, *gradients: Tensor) -> tuple[Tensor | None, ...]:
        U = _conjugate_gradients(gradients[0], *ctx.system)
        return U, -(U * ctx.saved_tensors[0]).sum((1, 2, 3), keepdim=True), None, None, None


def _conjugate_gradients(R: Tensor, gram: Tensor, mask: Tensor, steps: int) -> Tensor:
    def filtered(values: Tensor, factor: Tensor) -> Tensor:
        return fft.irfft2(fft.rfft2(values).mul_(factor), R.shape[2:]).mul_(mask)

    def dot(a: Tensor, b: Tensor) -> Tensor:
        return (a * b).sum((2, 3), keepdim=True) + 1e-30

    V, direction, residual = torch.zeros_like(R), torch.zeros_like(R), R * mask
    inverse, previous = 1 / gram, torch.ones(())
    for _ in range(steps):
        towards = filtered(residual, inverse)
        energy = dot(residual, towards)
        direction = towards.addcmul_(direction, energy / previous)
        pushed = filtered(direction, gram)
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
