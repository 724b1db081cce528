"""What ``restore`` was asked to do, checked: the image's channels, each with its kernel."""

import math
import zlib
from dataclasses import dataclass, replace
from functools import cached_property, reduce

import numpy as np
from numpy.typing import ArrayLike

from solvers.blur.field import Field, Grid, as_grid
from solvers.blur.kernels import Kernel
from solvers.blur.measured import RECENTRED, as_spread, is_in_corners, recentred
from solvers.full_scale import full_scale_of
from solvers.imaging.windows import Mask, Window, shape_of
from solvers.options import RestoreSettings
from solvers.restoration.blocks.convolution import BlurOperator
from solvers.restoration.blocks.field import FieldOperator
from solvers.restoration.defects.given import as_mask, given_hidden

_MOST_CHANNELS = 16
_HASHED_VALUES = 1 << 24


@dataclass(frozen=True)
class Request:
    image: np.ndarray
    kernels: tuple[Kernel, ...]
    """One for all channels, or one for each."""
    hidden: Mask | None
    region: tuple[slice, ...]
    """A slice for each axis but the channels'."""
    given_scale: float | None
    settings: RestoreSettings
    notes: tuple[str, ...] = ()
    grid: Grid | None = None
    """If the blur varies. ``kernels`` then holds its mean, which shows how far it reaches."""
    rim: Mask | None = None
    """Hidden pixels that are to be restored all the same."""
    is_missed_focus: bool = False
    """Whether the focus network is to do the work. The kernel then only shows the blur's size."""
    sharpened: Mask | None = None
    """The subject to which the focus network's change is limited."""

    @classmethod
    def of(
        cls,
        image: ArrayLike,
        kernel: ArrayLike,
        volume: bool,
        masks: tuple[ArrayLike | None, ArrayLike | None],
        region: Window | None,
        full_scale: float | None,
        settings: RestoreSettings,
    ) -> "Request":
        """Checks the arguments of ``restore``. ``masks`` are its alpha and ignore."""
        if full_scale is not None and not 0 < full_scale < np.inf:
            raise ValueError(f"full_scale must be above zero, not {full_scale}")
        pixels = _checked_image(image, volume, np.ndim(kernel))
        shape = pixels.shape[: 2 + volume]
        hidden = _hidden_voxels(shape, *masks) if volume else given_hidden(pixels, *masks)
        grid = as_grid(kernel) if np.ndim(kernel) == 4 and not volume else None
        if grid is not None:
            kernel, grid = grid.mean(axis=(0, 1)), grid if np.ptp(grid, (0, 1)).any() else None
        given = _each_kernel(np.asarray(kernel), pixels, len(shape))
        wrapped = [is_in_corners(each) and grid is None for each in given]
        kernels = tuple(
            as_spread(recentred(k) if w else k) for k, w in zip(given, wrapped, strict=True)
        )
        for taps in () if volume else kernels:
            if taps.shape[0] > shape[0] or taps.shape[1] > shape[1]:
                raise ValueError(
                    f"the image ({shape[1]}×{shape[0]} pixels) is smaller than the blur, "
                    f"whose kernel is {taps.shape[1]}×{taps.shape[0]}"
                )
        box = (slice(0, shape[0]),) * volume + _checked_region(region, *shape[-2:])
        notes = (RECENTRED,) * any(wrapped)
        return cls(pixels, kernels, hidden, box, full_scale, settings, notes, grid)

    @property
    def is_volume(self) -> bool:
        return len(self.region) == 3

    @property
    def channels(self) -> list[tuple[np.ndarray, Kernel]]:
        has_one = self.image.ndim == len(self.region)
        planes = [self.image] if has_one else np.moveaxis(self.image, -1, 0)
        return [(plane, self.kernels[at % len(self.kernels)]) for at, plane in enumerate(planes)]

    @cached_property
    def full_scale(self) -> float:
        return self.given_scale or full_scale_of(self.image)

    @cached_property
    def fingerprint(self) -> int:
        """A checksum of all that a plan's measurements depend on. A huge image is sampled."""
        settings = replace(
            self.settings, prior="auto", linear=None, strength=1, ringing=None, draft=False
        )
        total = zlib.crc32(repr((self.image.shape, self.given_scale, settings)).encode())
        stride = 1 if self.image.size <= _HASHED_VALUES else math.isqrt(self.image.size >> 18)
        some = (slice(None),) * self.is_volume + (slice(None, None, stride),) * 2
        pictures = [each[some] for each in (self.image, self.hidden) if each is not None]
        for values in (*pictures, *(self.kernels if self.grid is None else [self.grid])):
            total = zlib.crc32(np.ascontiguousarray(values).data, total)
        return total

    def pixels(self, index: int) -> np.ndarray:
        """Gives the channels that one of the kernels has blurred."""
        return self.image if len(self.kernels) == 1 else self.image[..., index]

    def blur(self, index: int) -> BlurOperator:
        if self.grid is None:
            return BlurOperator(self.kernels[index])
        return FieldOperator(Field(self.grid, self.image.shape[:2]))


def _checked_image(image: ArrayLike, volume: bool, kernel_axes: int) -> np.ndarray:
    array = np.asarray(image)
    if array.dtype.kind not in "biuf":
        raise ValueError(f"the image must hold real numbers, not {array.dtype}")
    if volume and (array.ndim not in (3, 4) or array.size == 0):
        raise ValueError(f"a volume must be Z×H×W or Z×H×W×C, not of shape {array.shape}")
    too_deep = array.ndim == 3 and array.shape[2] > _MOST_CHANNELS
    if not volume and (array.ndim not in (2, 3) or array.size == 0 or too_deep):
        hint = "; for a Z×H×W stack, give volume=True" if array.ndim > 2 < kernel_axes else ""
        raise ValueError(
            f"the image must be H×W, or H×W×C with up to {_MOST_CHANNELS} channels, "
            f"not of shape {array.shape}{hint}"
        )
    return array


def _hidden_voxels(
    shape: tuple[int, ...], alpha: ArrayLike | None, ignore: ArrayLike | None
) -> Mask | None:
    """A mask of one plane holds for all."""
    masks = []
    if alpha is not None:
        masks.append(given_hidden(np.broadcast_to(False, shape[1:]), alpha, None))
    if ignore is not None:
        masks.append(as_mask("ignore", ignore, shape[1:] if np.ndim(ignore) == 2 else shape))
    given = [mask for mask in masks if mask is not None and mask.any()]
    return np.broadcast_to(reduce(np.logical_or, given), shape) if given else None


def _each_kernel(kernel: np.ndarray, image: np.ndarray, axes: int) -> list[np.ndarray]:
    channels = image.shape[-1] if image.ndim > axes else 0
    if kernel.ndim == axes:
        return [kernel]
    if kernel.ndim == axes + 1 and kernel.shape[-1] == channels:
        each = list(np.moveaxis(kernel, -1, 0))
        return each[:1] if all(np.array_equal(each[0], other) for other in each) else each
    hint = "; for a Z×H×W stack, give volume=True" if kernel.ndim == 3 and axes == 2 else ""
    raise ValueError(
        f"the kernel must be a {axes}-D array of real numbers, or one for each channel along a "
        f"last axis, not of shape {kernel.shape}{hint}"
    )


def _checked_region(region: Window | None, height: int, width: int) -> Window:
    spans = (slice(None), slice(None)) if region is None else region
    if len(spans) != 2 or not all(isinstance(s, slice) and s.step in (None, 1) for s in spans):
        raise ValueError(f"region must be a slice of rows and a slice of columns, not {region}")
    window = slice(*spans[0].indices(height)[:2]), slice(*spans[1].indices(width)[:2])
    if min(shape_of(window)) < 1:
        raise ValueError(f"the region {region} holds none of the image")
    return window
