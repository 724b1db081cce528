"""Finishing a restored image, or a view of it.

What depends on the whole image is measured once, from the original. All else is local, so a crop
or a reduced view is finished as the whole would be. The layers do not depend on the settings, so
a new setting costs only a weighted sum.
"""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from solvers.blur.convolution import Floats
from solvers.finishing import fringes, grain, paper
from solvers.full_scale import full_scale_of
from solvers.options import FinishSettings

_STRIP_PIXELS = 1_500_000


def finish(
    original: ArrayLike,
    restored: ArrayLike,
    *,
    amount: float = 100,
    grain: float = 0,
    defringe: float = 0,
    whiten: float = 0,
    full_scale: float | None = None,
) -> Floats:
    """Adjusts a restored image, with no new solve.

    Parameters
    ----------
    original, restored : array_like
        The blurred image and its restoration, both H×W or H×W×C and on the same scale. Three
        channels are taken to be RGB.
    amount : float
        How much of the change to keep, in percent.
    grain : float
        How much of the original's grain to put back, in percent.
    defringe : float
        How far to suppress coloured fringes along edges, in percent.
    whiten : float
        How far to even out a document's lighting and make its paper white, in percent.
    full_scale : float, optional
        The value of white. By default it is found from the original, as ``restore`` finds it.

    Returns
    -------
    ndarray
        The finished image as float32, with the shape and scale of the input.

    Examples
    --------
    >>> import solvers
    >>> solvers.finish([[10.0, 20.0]], [[0.0, 30.0]], amount=50).tolist()
    [[5.0, 25.0]]
    """
    settings = FinishSettings(amount, grain, defringe, whiten)
    before, after = np.asarray(original), np.asarray(restored)
    if before.dtype.kind not in "biuf" or after.dtype.kind not in "biuf":
        raise ValueError("the images must hold real numbers")
    if before.shape != after.shape or before.ndim not in (2, 3) or not before.size:
        raise ValueError(
            "the images must both be H×W or H×W×C, and of one shape, "
            f"not {before.shape} and {after.shape}"
        )
    if full_scale is not None and not 0 < full_scale < np.inf:
        raise ValueError(f"full_scale must be above zero, not {full_scale}")
    return Finisher(before, 0, full_scale or full_scale_of(before)).finished(after, settings)


class Finisher:
    """Finishes restorations of one original. It measures what it needs on first use."""

    def __init__(self, original: np.ndarray, black: float, white: float) -> None:
        self.original, self.black = original, black
        self.full_scale = white - black or 1.0
        self.fringe_radius = fringes.fringe_radius(original.shape)
        self.margin = max(grain.REACH, 2 * self.fringe_radius)
        """A crop is finished exactly as the whole is, except this near to its rim."""

    @cached_property
    def grain_levels(self) -> list[float]:
        """There is one for each of ``_grain_groups``, as a fraction of full scale."""
        parts = _grain_groups(np.atleast_3d(self.original))
        return [grain.grain_level(part) / self.full_scale for part in parts]

    @cached_property
    def lighting(self) -> paper.Lighting:
        image = np.atleast_3d(self.original)
        return paper.Lighting.of(image, self.black, self.black + self.full_scale)

    def layers(
        self,
        original: np.ndarray,
        restored: np.ndarray,
        origin: tuple[float, float] = (0, 0),
        scale: float = 1,
    ) -> "FinishLayers":
        """Takes one crop of both images, which starts at ``origin`` and is reduced by ``scale``."""
        return FinishLayers(self, original, restored, origin, scale)

    def finished(
        self, restored: np.ndarray, settings: FinishSettings, origin: tuple[int, int] = (0, 0)
    ) -> Floats:
        """Finishes a result, or a crop of one, in strips so that the layers take little memory."""
        (top, left), (height, width) = origin, restored.shape[:2]
        original = self.original[top : top + height, left : left + width]
        result = np.empty(restored.shape, np.float32)
        rows = max(_STRIP_PIXELS // width, 4 * self.margin)
        for start in range(0, height, rows):
            first = max(start - self.margin, 0)
            strip = slice(first, start + rows + self.margin)
            layers = self.layers(original[strip], restored[strip], (top + first, left))
            result[start : start + rows] = layers.mixed(settings)[start - first :][:rows]
        return result


class FinishLayers:
    """What each setting adds to one view. Each layer is computed on first use, and then kept."""

    def __init__(
        self,
        finisher: Finisher,
        original: np.ndarray,
        restored: np.ndarray,
        origin: tuple[float, float],
        scale: float,
    ) -> None:
        self._finisher, self._origin, self._scale = finisher, origin, scale
        self._shape = restored.shape
        self._original = np.atleast_3d(original).astype(np.float32, copy=False)
        self._restored = np.atleast_3d(restored).astype(np.float32, copy=False)

    def prepare(self) -> None:
        """Computes every layer now, so that no later setting has to wait for one."""
        _ = self._change, self._grain, self._fringes, self._gain

    def mixed(self, settings: FinishSettings) -> Floats:
        amount, finisher = settings.amount / 100, self._finisher
        if amount == 0:
            image = self._original.copy()
        else:
            image = self._restored.copy()
            if amount < 1:
                image -= (1 - amount) * self._change
            if settings.grain:
                image += amount * settings.grain / 100 * self._grain
            if settings.defringe and image.shape[2] == 3:
                image += amount * settings.defringe / 100 * self._fringes
        if settings.whiten:
            plain = self._normalised(image)
            page = paper.whitened(plain, self._gain)
            page -= plain
            page *= settings.whiten / 100 * finisher.full_scale
            image += page
        return image.reshape(self._shape)

    @cached_property
    def _change(self) -> Floats:
        with np.errstate(invalid="ignore"):  # Infinities are missing values, as NaN is.
            return _finite(self._restored - self._original)

    @cached_property
    def _is_restored(self) -> np.ndarray:
        """What the restoration left alone, such as all but a subject, gets no grain or colour."""
        return np.logical_or.reduce([plane != 0 for plane in np.moveaxis(self._change, -1, 0)])

    @cached_property
    def _grain(self) -> Floats:
        before, after = (
            map(grain.brightness, _grain_groups(self._normalised(image)))
            for image in (self._original, self._restored)
        )
        groups = zip(before, after, self._finisher.grain_levels, strict=True)
        layer = np.dstack([grain.lost_grain(*group, self._scale) for group in groups])
        return self._where_restored(layer)

    @cached_property
    def _fringes(self) -> Floats:
        if self._restored.shape[2] != 3:
            return np.zeros_like(self._restored)
        radius = self._finisher.fringe_radius / self._scale
        rgb = self._normalised(self._restored).clip(0, 1)
        return self._where_restored(fringes.fringe_correction(rgb, radius))

    @cached_property
    def _gain(self) -> Floats:
        return self._finisher.lighting.gain(self._shape, self._origin, self._scale)

    def _normalised(self, image: Floats) -> Floats:
        """Returns a copy that runs from 0 at black to 1 at white, with missing values at 0."""
        values = image - np.float32(self._finisher.black)
        values /= np.float32(self._finisher.full_scale)
        return _finite(values)

    def _where_restored(self, layer: Floats) -> Floats:
        layer *= (self._is_restored * np.float32(self._finisher.full_scale))[..., None]
        return layer


def _grain_groups(image: np.ndarray) -> list[np.ndarray]:
    """Red, green and blue share their grain, and any other channels each have their own."""
    return [image] if image.shape[2] == 3 else np.split(image, image.shape[2], axis=2)


def _finite(values: Floats) -> Floats:
    """Sets missing values to 0, in place."""
    if not (is_finite := np.isfinite(values)).all():
        values[~is_finite] = 0
    return values
