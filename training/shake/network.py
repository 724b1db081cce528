"""Two networks: one finds the edges of the sharp picture, and one moves the kernel's taps."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from solvers.estimation.refine.view import STATE
from solvers.restoration.gaussian.learned.network import FOLDER, MEMORY
from training.prior.export import exported_prior
from training.prior.network import MAPS, Denoiser

_FAINT_EDGE = 0.04
_WIDTH = 24


class Edges(nn.Module):
    """The prior's first round to begin with. Its planes for chroma carry other things here."""

    def __init__(self) -> None:
        super().__init__()
        denoiser = exported_prior(FOLDER).rounds[0]
        assert isinstance(denoiser, Denoiser) and denoiser.tail.bias is not None
        self.denoiser = denoiser
        with torch.no_grad():
            denoiser.head.weight[:, 4:12] = denoiser.head.weight[:, 16:] = 0
            denoiser.tail.weight[4:] = denoiser.tail.bias[4:] = 0

    def forward(self, solves: Tensor, features: Tensor, scale: Tensor) -> Tensor:
        """From the blurred picture and two solves, each with a rim of two pixels.

        Returns the gradients of the sharp picture, those that are to be relied on, and itself.
        """
        blurred, x, bolder = (solves / scale).split(1, 1)
        blank = torch.zeros_like(x)
        seen = functional.pixel_unshuffle(
            torch.cat([x, blank, blank, x - blurred, bolder - x, blank], 1), 2
        )
        seen = functional.pad(seen, (0, 0, 0, 0, 0, MAPS + MEMORY))
        seen = seen.contiguous(memory_format=torch.channels_last)
        output, _ = self.denoiser(seen, torch.zeros(()), features)
        change, added, reliance = functional.pixel_shuffle(output, 2).split([1, 2, 1], 1)
        sharp = scale * (x[..., 2:-2, 2:-2] + change)
        slopes = torch.cat([sharp.roll(-1, axis) - sharp for axis in (2, 3)], 1)
        strength = torch.log((slopes**2).sum(1, keepdim=True) / _FAINT_EDGE**2 + 1e-3)
        edges = torch.sigmoid(strength + 4 * reliance) * (slopes + 0.5 * scale * added)
        return torch.cat([slopes, edges, sharp], 1)


class Taps(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.head = nn.Conv2d(7 + STATE, _WIDTH, 3, padding=1)
        self.layers = nn.ModuleList(
            nn.Conv2d(_WIDTH, _WIDTH, 3, padding=gap, dilation=gap) for gap in (1, 2, 4, 1)
        )
        self.whole = nn.Linear(_WIDTH, _WIDTH)
        self.tail = nn.Conv2d(_WIDTH, 2 + STATE, 3, padding=1)
        self.tail.weight.data *= 0.05
        nn.init.zeros_(self.tail.bias)  # type: ignore[arg-type]

    def forward(self, seen: Tensor, state: Tensor) -> tuple[Tensor, Tensor]:
        """``seen`` is the kernel, the first kernel, and four steps that would lower the misfit."""
        unit = (seen[:, :1] ** 2).sum((2, 3), keepdim=True)
        kernel, step = seen[:, :1] / unit, seen[:, -1:] / unit
        shown = torch.cat([seen[:, :2] / unit, 3 * seen[:, 2:] / unit, (kernel + 1e-3).sqrt()], 1)
        x = self.head(torch.cat([shown, state], 1).contiguous(memory_format=torch.channels_last))
        for number, layer in enumerate(self.layers):
            x = x + layer(functional.relu(x))
            if number == 1:  # what holds for the whole kernel, such as how noisy its steps are
                overall = (functional.relu(x) * seen[:, :1]).sum((2, 3))
                x = x * (1 + torch.tanh(self.whole(overall)))[:, :, None, None]
        added, gain, state = self.tail(x).split([1, 1, STATE], 1)
        moved = kernel * (1 + gain) + 0.3 * (step + added) - 0.01
        moved = functional.relu(moved) + 1e-6 * kernel
        return moved / moved.sum((2, 3), keepdim=True), state


class Corrector(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.edges, self.taps = Edges(), Taps()
