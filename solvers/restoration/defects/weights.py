"""The weights of one tile's equations: the product of what each source says."""

from collections.abc import Iterator
from functools import reduce

import numpy as np

from solvers.blur.convolution import Floats
from solvers.restoration.blocks.convolution import Blur
from solvers.restoration.blocks.weighting import Weights
from solvers.restoration.defects.clipping import Clipping
from solvers.restoration.defects.source import Source, View
from solvers.restoration.observation import Observation
from solvers.restoration.settings import RestoreSettings
from solvers.restoration.threads import Mapper
from solvers.restoration.windows import Window


class Hidden(Source):
    """Pixels that show nothing of the scene: transparent, missing, ignored, or under a mark."""

    def __init__(self, view: View) -> None:
        hidden = view.observation.hidden(view.frame)
        self.weights = None if hidden is None else ~hidden


SOURCES = (Hidden, Clipping)


class PixelWeights:
    def __init__(
        self,
        observation: Observation,
        blur: Blur,
        frame: Window,
        C: Floats,
        settings: RestoreSettings,
        mapper: Mapper,
    ) -> None:
        view = View(observation, blur, frame, C, settings, mapper)
        self._sources, self._shape = [source(view) for source in SOURCES], C.shape
        self.weights: Weights | None = None
        """None if they are all 1."""

    def form(self, X: Floats) -> Iterator[None]:
        """Before any solve."""
        for source in self._sources:
            yield from source.form(X)
        self._multiply()

    def revise(self, X: Floats) -> None:
        """After each solve."""
        changed = [source.revise(X) for source in self._sources]
        if any(changed):
            self._multiply()

    def holds(self, cell: Window) -> bool:
        """Whether ``constrain`` has anything to do in this part of the scene."""
        return any(source.holds(cell) for source in self._sources)

    def constrain(self, denoised: Floats, cell: Window) -> None:
        for source in self._sources:
            source.constrain(denoised, cell)

    def _multiply(self) -> None:
        factors = [source.weights for source in self._sources if source.weights is not None]
        product = reduce(np.multiply, factors) if factors else None
        self.weights = None if product is None else Weights(np.broadcast_to(product, self._shape))
