"""The network: one small U-Net a round, and the λ of each round's solve."""

import math

import torch
from torch import Tensor, nn
from torch.nn import functional

from solvers.restoration.gaussian.learned.conditions import FEATURES
from solvers.restoration.gaussian.learned.network import MEMORY
from training.optimiser import half_precision

WIDTHS = 32, 48, 64
"""At a half, a quarter and an eighth of the picture's size."""
MAPS = 2
"""At half size: the share of a point's light that no equation sees, and the local noise."""

# Residual blocks of each round: on the way down at half size, and at an eighth.
_BLOCKS = (0, 2), (0, 2), (0, 1), (1, 3)
_FIRST_DAMPINGS = 0.002, 0.01, 0.05, 0.002, 0.007, 0.02, 0.05  # the usual rounds, then all
_DEEPEST_MEAN = 1.5  # in standard deviations
PLANES = 3 * 4
"""Luminance and chroma, unshuffled."""
GAINS = *WIDTHS, PLANES + MEMORY, PLANES
"""How many gains the conditions set: on the way into each level, on the tail, and on X − Z."""


class Residual(nn.Module):
    def __init__(self, width: int) -> None:
        super().__init__()
        self.first, self.second = (nn.Conv2d(width, width, 3, padding=1) for _ in range(2))
        self.idleness = torch.zeros(())
        """How far below zero the hidden channels lay in the last pass. Unchecked, many die."""

    def forward(self, x: Tensor) -> Tensor:
        hidden = self.first(x)
        if self.training:
            deviation, mean = torch.std_mean(hidden[..., ::3, ::3].float(), (0, 2, 3))
            self.idleness = (
                (-mean / (deviation.detach() + 1e-3) - _DEEPEST_MEAN).clamp(0, 20).mean()
            )
        return x + self.second(functional.relu(hidden))


def _residuals(width: int, count: int) -> nn.Sequential:
    return nn.Sequential(*(Residual(width) for _ in range(count)))


def _told(outputs: int) -> nn.Sequential:
    """From the conditions to some numbers, which start at zero."""
    last = nn.Linear(48, outputs)
    nn.init.zeros_(last.weight)
    nn.init.zeros_(last.bias)
    return nn.Sequential(nn.Linear(FEATURES, 48), nn.SiLU(), last)


def _scaled(x: Tensor, gain: Tensor) -> Tensor:
    return x * (1 + gain).to(x.dtype)


class Denoiser(nn.Module):
    def __init__(self, fine_blocks: int, coarse_blocks: int) -> None:
        super().__init__()
        half, quarter, eighth = WIDTHS
        # Each gain is on a convolution's output, where it costs nothing in 8-bit arithmetic.
        self.gains = _told(sum(GAINS))
        self.head = nn.Conv2d(2 * PLANES + MAPS + MEMORY, half, 3)
        self.half_down, self.half_up = _residuals(half, fine_blocks), Residual(half)
        self.quarter_down, self.quarter_up = Residual(quarter), Residual(quarter)
        self.eighth = _residuals(eighth, coarse_blocks)
        self.to_quarter = nn.Conv2d(half, quarter, 2, stride=2)
        self.to_eighth = nn.Conv2d(quarter, eighth, 2, stride=2)
        self.from_eighth = nn.Conv2d(eighth, 4 * quarter, 1)
        self.from_quarter = nn.Conv2d(quarter, 4 * half, 1)
        self.tail = nn.Conv2d(half, PLANES + MEMORY, 3, padding=1)
        self.tail.weight.data *= 0.1

    def head_weight(self) -> Tensor:
        """Blind to the mean of each plane of X, so that adding a constant changes nothing else."""
        on_x = self.head.weight[:, :PLANES].reshape(-1, 3, 4 * 9)
        centred = (on_x - on_x.mean(2, keepdim=True)).reshape(-1, PLANES, 3, 3)
        return torch.cat([centred, self.head.weight[:, PLANES:]], 1)

    def forward(self, seen: Tensor, carried: Tensor, features: Tensor) -> tuple[Tensor, Tensor]:
        """``seen`` is X, X − Z, the maps and the memory at half size, with a rim of one.

        Returns what to add to X, followed by the memory; and the features to carry on.
        """
        early, middle, deep, late, onward = self.gains(features)[:, :, None, None].split(GAINS, 1)
        # X is large beside its detail, so the head needs full precision.
        fine = functional.conv2d(seen, self.head_weight(), self.head.bias) * (1 + early)
        with half_precision(self.training):
            fine = self.half_down(fine.bfloat16() if torch.is_autocast_enabled("cpu") else fine)
            medium = self.quarter_down(_scaled(self.to_quarter(fine), middle) + carried.to(fine))
            coarse = self.eighth(_scaled(self.to_eighth(medium), deep))
            medium = self.quarter_up(medium + functional.pixel_shuffle(self.from_eighth(coarse), 2))
            fine = self.half_up(fine + functional.pixel_shuffle(self.from_quarter(medium), 2))
            output = self.tail(fine)
        change, memory = (output * (1 + late)).split([PLANES, MEMORY], 1)
        change = change + onward * seen[:, PLANES : 2 * PLANES, 1:-1, 1:-1]
        return torch.cat([change, memory], 1), 0.5 * medium


class Dampings(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.correction = _told(len(_FIRST_DAMPINGS))

    def forward(self, features: Tensor) -> Tensor:
        usual = torch.tensor([math.log(lam) for lam in _FIRST_DAMPINGS]) + 1.4 * features[:, :1]
        return torch.exp(usual + self.correction(features))


class Prior(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.dampings = Dampings()
        self.rounds = nn.ModuleList(Denoiser(*blocks) for blocks in _BLOCKS)
