"""The plan: all that is decided and measured before any tile is solved."""

from dataclasses import dataclass, field, replace
from typing import Any, Literal


@dataclass(frozen=True)
class Plan:
    """Every tile, preview and page that is given one plan is restored in the same way.

    The choices hold for any image. The measurements hold for the image and the blur that they were
    made on, and any other is measured afresh. A plan can be pickled.
    """

    prior: str
    """One of the priors, or ``focus`` if the focus network does the work."""
    linear: bool = False
    """Whether the blur is undone in linear light."""
    scale: int = 1
    """How many times smaller than the image the working copy is."""
    noise: float = 0.0
    """The noise level, as a fraction of full scale."""
    notes: tuple[str, ...] = ()
    """The reasons for the choices that were not the usual ones."""
    models: tuple[Any, ...] = field(default=(), repr=False, compare=False)
    """The measurements, with the outliers to leave out: one for each channel that is solved
    apart, or None for one that stays as it is."""
    fingerprint: int | None = field(default=None, repr=False)
    """Identifies what the measurements were made on. With None, they hold for any image."""
    removes_rims: bool = field(default=False, repr=False)
    """Whether coloured rims are taken away, as they are where a wide blur would make them wide."""

    @property
    def noise_model(self) -> Literal["gaussian", "poisson"]:
        return "poisson" if self.prior == "photons" else "gaussian"

    def for_part(self, reduction: int = 1) -> "Plan":
        """Gives the plan for a crop of the image, or for a copy that is some times smaller.

        Under Gaussian noise nothing is measured again, which also makes drafts quicker.
        """
        if self.noise_model == "poisson":
            return replace(self, models=())
        scale = 1 << max((self.scale // reduction).bit_length() - 1, 0)
        # The measurements were made at the working scale, and the part has one of its own.
        further = reduction * scale / self.scale
        models = tuple(model and model.for_part(further) for model in self.models)
        noise = self.noise / reduction
        return replace(self, scale=scale, noise=noise, models=models, fingerprint=None)
