"""A U-Net that gives the change that sharpens a picture, and a map of its blur."""

from itertools import pairwise

import torch
from torch import Tensor, nn
from torch.nn import functional

_WIDTHS = 48, 64, 96, 96  # These are at a half, a quarter, an eighth and a sixteenth of the size.
_BLOCKS_DOWN = 1, 2, 1, 2
_BLOCKS_UP = 1, 2, 2
_PLANES = 8


class Normalised(nn.Sequential):
    """A convolution with batch normalisation, without which most units die under Muon's steps."""

    def __init__(self, convolution: nn.Conv2d) -> None:
        super().__init__(convolution, nn.BatchNorm2d(convolution.out_channels, momentum=0.01))


class NormalisedResidual(nn.Module):
    def __init__(self, width: int) -> None:
        super().__init__()
        self.first = Normalised(nn.Conv2d(width, width, 3, padding=1))
        self.second = nn.Conv2d(width, width, 3, padding=1)
        self.second.weight.data *= 0.3

    def forward(self, x: Tensor) -> Tensor:
        return x + self.second(functional.relu(self.first(x), inplace=True))


class FocusNetwork(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.head = nn.Conv2d(4 * _PLANES, _WIDTHS[0], 3, padding=1)
        self.down = nn.ModuleList(map(_residuals, _WIDTHS, _BLOCKS_DOWN))
        self.up = nn.ModuleList(map(_residuals, _WIDTHS, _BLOCKS_UP))
        self.reduce = nn.ModuleList(nn.Conv2d(a, b, 2, stride=2) for a, b in pairwise(_WIDTHS))
        self.enlarge = nn.ModuleList(
            nn.ConvTranspose2d(b, a, 2, stride=2) for a, b in pairwise(_WIDTHS)
        )
        self.gate = nn.ModuleList(Normalised(nn.Conv2d(b, a, 1)) for a, b in pairwise(_WIDTHS))
        self.tail = nn.Conv2d(_WIDTHS[0], 12, 3, padding=1)
        self.map_tail = nn.Conv2d(_WIDTHS[1], 4, 1)
        self.tail.weight.data *= 0.1
        self.map_tail.weight.data *= 0.1

    def forward(self, picture: Tensor) -> tuple[Tensor, Tensor]:
        """Returns the change, and four maps at a quarter of the size.

        The maps are log(1 + radius), its expected error, and the log odds of shake and soft focus.
        """
        with torch.autocast("cpu", enabled=False):
            planes = functional.pixel_unshuffle(_planes(picture), 2)
        x, skips = self.head(planes.contiguous(memory_format=torch.channels_last)), []
        for blocks, reduce in zip(self.down, self.reduce, strict=False):
            skips.append(blocks(x))
            x = reduce(skips[-1])
        x = self.down[-1](x)
        for level in reversed(range(len(skips))):
            if level == 0:
                size, doubt, odds = (0.5 * self.map_tail(x).float()).split([1, 1, 2], 1)
            # The wider view knows the radius, so it chooses among the filters of the finer one.
            gate = functional.interpolate(2 * torch.sigmoid(self.gate[level](x)), scale_factor=2.0)
            x = self.up[level](skips[level] * gate + self.enlarge[level](x))
        change = 0.05 * functional.pixel_shuffle(self.tail(x).float(), 2)
        return change, torch.cat([size + 1.2, 0.03 + functional.softplus(doubt - 1), odds], 1)


def _residuals(width: int, count: int) -> nn.Sequential:
    return nn.Sequential(*(NormalisedResidual(width) for _ in range(count)))


def _planes(picture: Tensor) -> Tensor:
    """Blur shows in faint detail, which is therefore amplified, and also set to unit contrast."""
    detail = picture - _box(picture, 5)
    luminance = detail.mean(1, keepdim=True)
    energy = _box(functional.avg_pool2d(luminance**2, 4), 5)
    contrast = functional.interpolate((energy + 4e-6).sqrt(), scale_factor=4.0, mode="bilinear")
    finest = luminance - _box(luminance, 3)
    return torch.cat([2 * picture - 1, 20 * detail, luminance / contrast, 2 * finest / contrast], 1)


def _box(planes: Tensor, side: int) -> Tensor:
    count = int(planes.shape[1])
    padded = functional.pad(planes, (side // 2,) * 4, "replicate")
    return functional.conv2d(padded, torch.full((count, 1, side, side), side**-2), groups=count)
