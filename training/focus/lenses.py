"""Random lenses: the shapes that a point takes when it is out of focus."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from solvers.blur.convolution import Floats


@dataclass(frozen=True)
class Lens:
    blades: int
    """The aperture is a rounded polygon with this many sides, or a circle for 0."""
    turn: float
    oval: float
    """Astigmatism stretches the aperture by this factor."""
    vignetting: float
    """The barrel is a second disc, shifted by this share of the radius, that cuts a cat's eye."""
    rim: float
    """Spherical aberration makes the rim brighter than the middle by this share, or dimmer."""
    softness: float
    """The width of the edge, as a share of the radius."""
    fringe: float
    """Red is this many pixels further from focus than green, and blue as many nearer."""
    gaussian: bool

    @classmethod
    def random(cls, rng: Generator) -> "Lens":
        return cls(
            blades=int(rng.integers(5, 10)) if rng.random() < 0.25 else 0,
            turn=rng.uniform(0, 2 * np.pi),
            oval=np.exp(rng.normal(0, rng.choice([0.03, 0.1]))),
            vignetting=rng.uniform(0, 0.6) * (rng.random() < 0.25),
            rim=np.exp(rng.normal(0, 0.55)) - 1,
            softness=0.9 * rng.random() ** 3,
            fringe=rng.normal(0, 0.16),
            gaussian=rng.random() < 0.11,
        )

    def kernels(self, radius: float) -> Floats:
        """Returns one kernel for each of red, green and blue."""
        reach = int(radius * (1.7 if self.gaussian else 1.2 + self.softness / 2)) + 2
        y, x = np.ogrid[-reach : reach + 1, -reach : reach + 1]
        along = (x * np.cos(self.turn) + y * np.sin(self.turn)) / self.oval
        across = (y * np.cos(self.turn) - x * np.sin(self.turn)) * self.oval
        distance = np.hypot(along, across)
        radii = np.maximum(radius + self.fringe * np.array([1, 0, -1])[:, None, None], 0.3)
        if self.gaussian:
            kernels = np.exp(-2 * (distance / radii) ** 2)
        else:
            outline = distance
            if self.blades:
                sector = 2 * np.pi / self.blades
                angle = np.arctan2(across, along) % sector - sector / 2
                outline = distance * (np.cos(angle) / np.cos(sector / 3)) ** 0.8
            outline = np.maximum(outline, np.hypot(along - self.vignetting * radius, across))
            inside = np.clip((radii - outline) / np.hypot(1, self.softness * radius) + 0.5, 0, 1)
            kernels = inside * np.maximum(1 + self.rim * np.minimum(distance / radii, 1) ** 2, 0.1)
        return (kernels / kernels.sum((1, 2), keepdims=True)).astype(np.float32)
