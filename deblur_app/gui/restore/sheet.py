"""One page of a file, as the pipeline needs it for restoring. No Qt here."""

import re
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from deblur_app.files.geometry import Geometry
from deblur_app.files.picture import Picture
from deblur_app.files.recipes import Recipe
from deblur_app.files.specs import AutoBlur, Region
from deblur_app.files.spreads import Microscope, Spread
from deblur_app.gui.model.document import ONE_PAGE, Document
from deblur_app.pipeline.fitting import fitted_kernel
from deblur_app.pipeline.pages import restore_page
from deblur_app.pipeline.records import Progress
from deblur_app.pipeline.volumes import as_volumes
from solvers.blur.field_kinds import kernels_of, varies
from solvers.restoration.plan import Plan

_CONTROLS = {
    r"use --ignore, or": "use",
    r"--no-volume": "“Each page by itself”",
    r"--volume": "“As one volume”, under Blur,",
    r"add to the blur, as in .*": "type what is missing under Blur",
}


@contextmanager
def naming_controls() -> Iterator[None]:
    """The pipeline's advice is for the command line."""
    try:
        yield
    except ValueError as error:
        message = str(error)
        for option, control in _CONTROLS.items():
            message = re.sub(option, control, message)
        if message == str(error):
            raise
        raise ValueError(message) from None


@dataclass(frozen=True, eq=False)
class Sheet:
    picture: Picture
    geometry: Geometry = ONE_PAGE
    index: int = 0

    @classmethod
    def of(cls, document: Document) -> "Sheet":
        return cls(document.picture, document.geometry, document.index)

    def restore(
        self, recipe: Recipe, region: Region | None = None, plan: Plan | None = None
    ) -> Generator[Progress, None, None]:
        return restore_page(
            self.picture, recipe, region=region, geometry=self.geometry, page=self.index, plan=plan
        )

    def volumes(self, recipe: Recipe) -> Geometry | None:
        """None if the recipe restores this page by itself."""
        with naming_controls():
            return as_volumes(recipe, self.geometry, self.picture)

    def is_in_volume(self, recipe: Recipe) -> bool:
        try:
            return self.volumes(recipe) is not None
        except ValueError:
            return False  # restoring says why

    def kernels(self, recipe: Recipe, is_deep: bool = False) -> np.ndarray:
        """At this page's pixel size: H×W, H×W×C, or a grid. If ``is_deep``, with planes."""
        blur = recipe.blur
        assert not isinstance(blur, AutoBlur)
        if varies(blur) or not (isinstance(blur, Spread | Microscope) or recipe.kernel_scale):
            return kernels_of(blur, self.picture.shape)
        geometry = self.volumes(recipe) or self.geometry
        volume, colours = geometry.volume_of(self.index), self.picture.pixels.shape[2:]
        with naming_controls():
            return fitted_kernel(recipe, geometry, volume, colours, is_deep, [])
