"""The paper's imaging problem, C = A X B, made from any picture."""

import math
import threading
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

import solvers
from deblur_app.files.picture import Picture
from deblur_app.pipeline.reduction import reduced
from deblur_app.pipeline.restoring import check_blur_fits
from solvers.blur.kinds import NamedBlur

MOST_PIXELS_A_SIDE = 1024
"""Past this, factoring the paper's blocks of half the picture takes too long for a classroom."""
TWO_PIXELS = (0.9, 0.2)
_ROUND_OFF = 1e-32  # the least RE that double precision can tell from none
_PROBLEMS_KEPT = 4

Planes = NDArray[np.floating]
"""Channels × rows × columns, with black at 0 and white at 1."""


@dataclass(frozen=True)
class Damage:
    blur: NamedBlur = NamedBlur.of("toeplitz")  # noqa: RUF009 (frozen)
    noise: float = 0.0
    """Standard deviation, as a fraction of white."""
    rounded: bool = False
    """To 8 bits, as saving it would."""
    bad_row: bool = False
    """A row of C, well inside a block, is black, as from a dead line of a sensor."""
    two_pixels: bool = False
    """X is ``TWO_PIXELS`` in place of the picture, so that each equation is a line in a plane."""

    @property
    def error(self) -> float:
        """The standard deviation of the noise and the rounding together."""
        return math.hypot(self.noise, self.rounded / 255 / math.sqrt(12))

    @property
    def exact(self) -> bool:
        return not (self.error or self.bad_row)


@dataclass(frozen=True)
class Score:
    psnr: float
    """With the original's maximum as the peak, as in the paper."""
    relative_error: float
    """The paper's RE, which is squared, against the original."""

    def at(self, relative_error: float) -> "Score":
        """The score of another estimate of the same original."""
        relative_error = max(relative_error, _ROUND_OFF)
        return Score(
            self.psnr - 10 * math.log10(relative_error / self.relative_error), relative_error
        )


class PosedSystem(NamedTuple):
    """AXB = C as a solver is given it."""

    A: Any
    B: Any
    C: Planes
    gain: float
    """How much A and B darken a picture."""

    def residual(self, planes: Planes) -> float:
        """``‖C − AXB‖ / ‖C‖``."""
        misfits = (C - self.A @ X @ self.B for C, X in zip(self.C, planes, strict=True))
        energy = float(np.vdot(self.C, self.C)) or 1.0
        return math.sqrt(sum(float(np.square(R).sum()) for R in misfits) / energy)


class ImagingProblem:
    def __init__(self, picture: Picture, damage: Damage) -> None:
        self.damage = damage
        if damage.two_pixels:
            picture = Picture(np.array([TWO_PIXELS], np.float32))
        else:
            picture = original_of(picture)
            check_blur_fits(damage.blur.kernel(), picture.shape)
        self.icc, self.shape = picture.icc, picture.shape
        self.X = as_planes(picture.pixels).astype(np.float64, order="C")
        # The paper's rows do not sum to 1. Undoing that is no feat, so it is not shown or scored.
        self.A, self.B, self.gain = self._pair(damage.blur.values["sigma"])
        blurred = np.stack([self.A @ plane @ self.B for plane in self.X]) / self.gain
        if damage.noise:
            blurred += damage.noise * np.random.default_rng(0).standard_normal(blurred.shape)
        self.blurred: Planes = (
            np.rint(255 * blurred.clip(0, 1)) / 255 if damage.rounded else blurred
        )
        self.bad_row = 3 * self.shape[0] // 8 if damage.bad_row and not damage.two_pixels else None
        if self.bad_row is not None:
            self.blurred[:, self.bad_row] = 0
        peak, self._energy = float(self.X.max()) or 1.0, float(np.vdot(self.X, self.X)) or 1.0
        self._black = Score(10 * math.log10(peak**2 * self.X.size / self._energy), 1.0)
        self.blurred_score = self.score(self.blurred)

    @property
    def C(self) -> Planes:
        return self.gain * self.blurred

    def system(self, sigma: float | None = None, without_bad_row: bool = False) -> PosedSystem:
        """For a solver that takes σ to be ``sigma``, and perhaps gives the bad row no weight."""
        A, B, gain = self._pair(sigma) if sigma else (self.A, self.B, self.gain)
        C = gain * self.blurred
        if without_bad_row and self.bad_row is not None:
            A = A.copy()
            A.data[A.indptr[self.bad_row] : A.indptr[self.bad_row + 1]] = 0
            C[:, self.bad_row] = 0
        return PosedSystem(A, B, C, gain)

    def score(self, planes: Planes) -> Score:
        error = planes - self.X
        return self._black.at(float(np.vdot(error, error)) / self._energy)

    def picture(self, planes: Planes) -> Picture:
        return Picture(np.ascontiguousarray(as_image(planes), np.float32), icc=self.icc)

    def error_picture(self, planes: Planes) -> tuple[Picture, float]:
        """The distance from the original, and the distance that shows as white."""
        return magnitude_picture(planes - self.X)

    @cached_property
    def singular_values(self) -> tuple[NDArray, NDArray]:
        """Of A and of B, largest first."""
        # Both are symmetric.
        a, b = (np.sort(abs(np.linalg.eigvalsh(M.toarray())))[::-1] for M in (self.A, self.B))
        return a, b

    def _pair(self, sigma: float) -> tuple[Any, Any, float]:
        (height, width), values = self.shape, self.damage.blur.values
        down, across = (0, 1) if self.damage.two_pixels else (values["ry"], values["rx"])
        A = solvers.uniform_toeplitz(height, down)
        B = solvers.gaussian_toeplitz(width, across, sigma)
        return A, B, float(A.sum(axis=1)[height // 2] * B.sum(axis=0)[width // 2])


class Problems:
    """One picture under any damage. The last few are kept, and any thread may ask."""

    def __init__(self, picture: Picture) -> None:
        self._picture = picture
        self._made = lru_cache(_PROBLEMS_KEPT)(lambda damage: ImagingProblem(self.original, damage))
        self._turn = threading.Lock()

    @cached_property
    def original(self) -> Picture:
        return original_of(self._picture)

    def __call__(self, damage: Damage) -> ImagingProblem:
        with self._turn:
            return self._made(damage)


def as_planes(image: NDArray) -> Planes:
    return np.moveaxis(np.atleast_3d(image), 2, 0)


def as_image(planes: Planes) -> NDArray:
    """Returns rows × columns for grey, and rows × columns × channels for colour."""
    return planes[0] if len(planes) == 1 else np.moveaxis(planes, 0, 2)


def shrinkage(picture: Picture) -> int:
    """How many of the picture's pixels, each way, make one of the problem's."""
    return math.ceil(max(picture.shape) / MOST_PIXELS_A_SIDE)


def original_of(picture: Picture) -> Picture:
    """X, from 0 to 1. Transparent parts are black, as the world beyond the borders is."""
    shown = reduced(picture, shrinkage(picture))
    pixels = np.nan_to_num((shown.pixels - picture.black) / (picture.full_scale or 1.0))
    if shown.alpha is not None:
        pixels *= shown.alpha if pixels.ndim == 2 else shown.alpha[..., None]
    return Picture(pixels.astype(np.float32, copy=False), icc=picture.icc)


def magnitude_picture(planes: Planes) -> tuple[Picture, float]:
    """The size of each pixel, and the round figure that shows as white."""
    size = np.abs(planes).mean(axis=0, dtype=np.float32)
    moved = size[size > 0]
    white = (
        float(f"{np.quantile(moved[:: 1 + len(moved) // 30_000], 0.995):.1g}")
        if len(moved)
        else 1.0
    )
    return Picture(size, white=white), white
