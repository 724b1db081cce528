"""What a prior is: its rounds, each a block solve followed by a better guess at the scene.

A round solves ``min ‖√w (H X − C)‖² + λ‖X − Z‖²`` from X = Z, and the prior makes the next Z of
the solution (half-quadratic splitting).
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from importlib import import_module

import numpy as np
from scipy import fft

from solvers.blur.convolution import Floats
from solvers.blur.kernels import Kernel
from solvers.imaging.threads import Mapper
from solvers.options import RestoreSettings
from solvers.restoration.blocks.convolution import BlurOperator
from solvers.restoration.blocks.kernel import Damping
from solvers.restoration.blocks.sweeps import least_damping
from solvers.restoration.defects.weights import PixelWeights
from solvers.restoration.gaussian.model import GaussianModel
from solvers.restoration.observation import Observation


@dataclass(frozen=True)
class TileProblem:
    """What is the same for every tile."""

    observation: Observation
    blur: BlurOperator
    noise: float
    """As a fraction of full scale, with the strength allowed for."""
    kernel_uncertainty: float
    """From 0, for an exact kernel, to 1."""
    model: GaussianModel
    settings: RestoreSettings
    mapper: Mapper

    @property
    def least_damping(self) -> float:
        """Conjugate gradients stall if λ is tiny and the kernel wipes out most frequencies."""
        least = least_damping(self.settings.method)
        if self.blur.is_separable and not self.model.has_gaps:
            return least
        wiped_out = np.mean(power_spectrum(self.blur.kernel) < 1e-5)
        return max(least, float(np.interp(wiped_out, (0.2, 0.5), (0, 5e-5))))


@dataclass(frozen=True)
class Round:
    X: Floats
    """The planes to solve for: the tile's, or its luminance alone."""
    damping: Damping
    until: float
    """The share of the work that is done when the round is."""
    denoise: Iterable[float] = field(default=())
    """Turns X into the next Z as it is iterated, and yields how far it has got."""
    effort: float | None = None
    """For a solve that no denoiser follows: a multiple of the sweeps that are usually needed."""


Prior = Callable[[TileProblem, Floats, PixelWeights], Iterator[Round]]
"""From a tile's first X, which the rounds change in place."""


_MODULES = {"learned": "learned.rounds", "edges": "edges.rounds", "damping": "damping"}


def prior_named(name: str) -> Prior:
    """A prior loads on first use, since ``edges`` brings a compiler with it."""
    return import_module(f"{__package__}.{_MODULES[name]}").rounds


def power_spectrum(kernel: Kernel) -> Floats:
    """Gives |H|², on a grid fine enough to show its valleys."""
    side = 64 * -(-max(kernel.shape) // 32)
    return np.abs(fft.fft2(kernel.astype(np.float32), (side, side))) ** 2
