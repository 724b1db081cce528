"""What the pipeline yields while it restores one picture."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from deblur_app.files.picture import Picture
from deblur_app.files.recipes import Recipe

if TYPE_CHECKING:
    import numpy as np

    from solvers.estimation.estimate import Estimate
    from solvers.restoration.plan import Plan
    from solvers.restoration.records import RestoreStep


@dataclass(frozen=True)
class Restored:
    picture: Picture
    """Not clipped; writing clips to what the file can hold."""
    recipe: Recipe
    """With the blur that was found in place of ``auto``. It gives these pixels again."""
    noise: float
    """The level used, as a fraction of full scale."""
    iterations: int
    estimate: Estimate | None = None
    notes: tuple[str, ...] = ()
    """What the engine decided on the user's behalf."""
    left_out: np.ndarray | None = None
    """H×W: the pixels that were left out of the equations."""
    linear: bool = False
    plan: Plan | None = None
    """What the engine chose. Pass it back to restore another view or page in the same way."""


@dataclass(frozen=True)
class Progress:
    stage: str
    fraction: float
    step: RestoreStep | None = None
    """The engine's record, while it is restoring."""
    result: Restored | None = None
    """Set on the last record."""
