"""The table of detectors. Each turns the image and its blur into weights from 0 to 1."""

import math
from collections.abc import Callable, Iterable
from functools import reduce

import numpy as np

from solvers.blur.kernels import Kernel
from solvers.imaging.threads import Mapper
from solvers.imaging.windows import Window, shape_of, within
from solvers.restoration.defects.borders import find_borders
from solvers.restoration.defects.clipping import find_clipping
from solvers.restoration.defects.glare import find_glare
from solvers.restoration.defects.inspection import Inspection
from solvers.restoration.defects.overlays import find_overlays
from solvers.restoration.defects.sharp_edges import Texture
from solvers.restoration.observation import Defects, Observation

DETECTORS: dict[str, Callable[[Inspection], Defects | None]] = {
    "borders": find_borders,
    "overlays": find_overlays,
    "glare": find_glare,
    "clipping": find_clipping,
}
OUTLIERS = ("borders", "overlays", "glare")
"""These run before the noise is measured, in this order. The others run on each tile."""
_PATCH = 512**2


def detect(names: Iterable[str], inspection: Inspection) -> Defects | None:
    """Runs some detectors, and multiplies their weights."""
    found = [defects for name in names if (defects := DETECTORS[name](inspection))]
    if not found:
        return None
    kept = [each.kept for each in found if each.kept is not None]
    return Defects(
        reduce(np.multiply, (each.weights for each in found)),
        reduce(np.maximum, kept) if kept else None,
        next((each.white for each in found if each.white is not None), None),
        next((each.spots for each in found if each.spots is not None), None),
    )


class OutlierSearch:
    """Finds the outliers of any window, and remembers the last large one and all small ones."""

    def __init__(
        self, observation: Observation, kernel: Kernel, texture: Texture, mapper: Mapper
    ) -> None:
        self._observation, self._kernel, self._texture = observation, kernel, texture
        self._map = mapper
        self._known: list[tuple[Window, Defects | None]] = []

    def __call__(self, window: Window) -> Defects | None:
        for scope, found in self._known:
            if all(
                a.start <= b.start and b.stop <= a.stop for a, b in zip(scope, window, strict=True)
            ):
                return found and found.part(within(window, scope))
        if math.prod(shape_of(window)) > _PATCH:
            self._known = []
        inspection = Inspection(self._observation, self._kernel, window, self._texture, self._map)
        self._known.append((window, found := detect(OUTLIERS, inspection)))
        return found
