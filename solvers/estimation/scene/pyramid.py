"""The luminance at any scale, and its informative patches."""

import math
from functools import cached_property

import numpy as np
from scipy import ndimage

from solvers.estimation.scene.ink import is_two_toned
from solvers.estimation.scene.inpainting import cell_means
from solvers.estimation.scene.luminance import Luminance, luminance
from solvers.estimation.scene.noise import LEAST_NOISE, grain
from solvers.estimation.scene.planes import Floats, bands, resampled
from solvers.estimation.scene.region import ImagePart
from solvers.estimation.work import checkpoint

_GUIDE_SIDE = 512
_NOISE_PATCH, _TEXT_PATCH = 256, 192
_CELL = 8
_SCALES = (8, 4, 2, 1)
LEAST_SIDE, _LEAST_REDUCED_SIDE = 40, 56


class Scene:
    """A pyramid of the luminance. At scale s a pixel is s of the image's pixels wide."""

    def __init__(self, source: Luminance, planes: list[Floats], lit: list[Floats]) -> None:
        self._planes, self._lit = planes, lit
        self._shunned = cell_means(source.altered, _CELL) > 0
        self._edges: dict[int, Floats] = {}
        self.shape: tuple[int, ...] = planes[0].shape
        self.corner = source.corner
        """The row and column of the whole image at which it starts."""

    @classmethod
    def of(cls, part: ImagePart) -> "Scene":
        source = luminance(part)
        planes = _pyramid(source.plane)
        return cls(source, planes, _pyramid(source.with_lights))

    @property
    def is_flat(self) -> bool:
        return not self._planes[0].any()

    @property
    def scales(self) -> list[int]:
        """The scales that leave enough of the picture to look for a blur, coarsest first."""
        return [
            scale
            for scale in _SCALES
            if min(self.shape_at(scale)) >= (_LEAST_REDUCED_SIDE if scale > 1 else LEAST_SIDE)
        ]

    @cached_property
    def shows_text(self) -> bool:
        """Whether the picture is text, or other marks on a plain ground, such as lights."""
        return is_two_toned([self.patches(scale, _TEXT_PATCH) for scale in self.scales])

    def shape_at(self, scale: float) -> tuple[int, ...]:
        level = self._level(scale)
        return tuple(int(side * 2**level / scale) for side in self._planes[level].shape)

    def plane(self, scale: int) -> Floats:
        """Returns the level at a power of two, with clipped lights painted out."""
        return self._planes[self._level(scale)]

    def with_lights(self, scale: int) -> Floats:
        return self._lit[self._level(scale)]

    def patches(self, scale: float, side: int, count: int = 1, overlap: float = 0) -> Floats:
        """Returns up to ``count`` patches, those richest in edges first."""
        # Edges are counted a few times coarser, where noise and blur hide less of them.
        coarser = max(scale, math.sqrt(math.prod(self.shape)) / _GUIDE_SIDE)
        level = self._level(2 ** math.ceil(math.log2(coarser)))
        if level not in self._edges:
            self._edges[level] = ndimage.gaussian_gradient_magnitude(self._planes[level], 1) ** 1.5
        return self._best(self._edges[level], 2**level / scale, scale, side, count, overlap)

    def crispest(self, scale: int, side: int, count: int) -> Floats:
        """The patches with the most of the finest detail, at a scale that is a power of two."""
        plane = self.plane(scale)
        plane = plane[: plane.shape[0] // _CELL * _CELL, : plane.shape[1] // _CELL * _CELL]
        smoothing = min(max(self.noise(scale) / LEAST_NOISE - 1, 0), 2)
        detail = []
        for band in bands(plane.shape, _CELL):
            cells = (-1, _CELL, plane.shape[1] // _CELL, _CELL)
            fine = ndimage.laplace(ndimage.gaussian_filter(plane[band], smoothing))
            detail.append(np.abs(fine).reshape(cells).mean(axis=(1, 3)))
            checkpoint()
        return self._best(np.concatenate(detail), _CELL, scale, side, count, 0.1)

    def noise(self, scale: float) -> float:
        return grain(self.patches(scale, _NOISE_PATCH))

    def _level(self, scale: float) -> int:
        return min(int(math.log2(scale) + 1e-9), len(self._planes) - 1)

    def _best(
        self, guide: Floats, cell: float, scale: float, side: int, count: int, overlap: float
    ) -> Floats:
        """The patches where ``guide``, whose entries are ``cell`` pixels wide, is highest."""
        whole = self.shape_at(scale)
        shape = min(side, whole[0]), min(side, whole[1])
        if self._shunned.any():
            size = cell * scale / _CELL
            at = [(np.arange(n) + 0.5) * size for n in guide.shape]
            near = ndimage.maximum_filter(self._shunned, 2 * math.ceil(size) + 1)
            rows, cols = (
                np.minimum(a.astype(int), n - 1) for a, n in zip(at, near.shape, strict=True)
            )
            guide = np.where(near[np.ix_(rows, cols)], -guide.mean(), guide)
        richness = ndimage.uniform_filter(guide, [max(1, round(0.75 * n / cell)) for n in shape])
        tops, lefts = (
            np.linspace(0, total - length, 1 + math.ceil(4 * (total / length - 1))).astype(int)
            for total, length in zip(whole, shape, strict=True)
        )
        centres = (
            np.minimum((starts + length / 2) / cell, limit - 1).astype(int)
            for starts, length, limit in zip((tops, lefts), shape, guide.shape, strict=True)
        )
        worth = richness[np.ix_(*centres)]
        level = self._level(scale)
        chosen: list[Floats] = []
        while len(chosen) < count and np.isfinite(worth.max()):
            i, j = np.unravel_index(worth.argmax(), worth.shape)
            corner = int(tops[i]), int(lefts[j])
            chosen.append(resampled(self._planes[level], scale / 2**level, corner, shape))
            shared = np.outer(
                np.maximum(1 - np.abs(tops - tops[i]) / shape[0], 0),
                np.maximum(1 - np.abs(lefts - lefts[j]) / shape[1], 0),
            )
            worth[shared > overlap] = -np.inf
        return np.stack(chosen)


def _pyramid(plane: Floats) -> list[Floats]:
    planes = [plane]
    while min(planes[-1].shape) >= 8:
        rows, cols = (side // 2 for side in planes[-1].shape)
        half = np.empty((rows, cols), np.float32)
        for band in bands(half.shape):
            half[band] = resampled(planes[-1], 2, (band.start, 0), half[band].shape)
            checkpoint()
        planes.append(half)
    return planes
