"""What a source of weights is given, and what it may do."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from solvers.blur.convolution import Floats
from solvers.restoration.blocks.convolution import Blur
from solvers.restoration.observation import Observation
from solvers.restoration.settings import RestoreSettings
from solvers.restoration.threads import Mapper
from solvers.restoration.windows import Window


@dataclass(frozen=True)
class View:
    """One tile of the picture."""

    observation: Observation
    blur: Blur
    frame: Window
    C: Floats
    settings: RestoreSettings
    mapper: Mapper


class Source:
    weights: np.ndarray | None = None
    """From 0 to 1, for each pixel or each channel of it; None if they are all 1."""

    def form(self, X: Floats) -> Iterator[None]:
        """Set the weights before any solve."""
        return iter(())

    def revise(self, X: Floats) -> bool:
        """Change them in the light of a solve, and say whether it did."""
        return False

    def holds(self, cell: Window) -> bool:
        return False

    def constrain(self, denoised: Floats, cell: Window) -> None:
        """Hold, in place and in R, G and B, the parts of the scene that no equation now does."""
