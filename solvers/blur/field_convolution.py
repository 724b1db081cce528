"""Blurring with a field of kernels, and the adjoint of doing so, by FFTs of small patches."""

import math
from functools import cached_property
from itertools import pairwise, product

import numpy as np
from scipy import fft

from solvers.blur.convolution import Floats, Spectrum, ValidConvolution
from solvers.blur.field import Field, Grid, Span

_SIMULATED_SIDE = 384
_CORNERS = list(product((0, 1), (0, 1)))


class Patches:
    """Patches of one size, which may overlap or pass the ends of the planes they are cut from."""

    def __init__(
        self, starts: list[list[int]], lengths: tuple[int, ...], shape: tuple[int, ...]
    ) -> None:
        self._counts, self._shape = [len(each) for each in starts], shape
        down, across = (
            [(slice(max(at, 0), at + n), slice(max(-at, 0), min(total - at, n))) for at in each]
            for each, n, total in zip(starts, lengths, shape, strict=True)
        )
        self._places = [
            ((..., rows[0], columns[0]), (r, c, ..., rows[1], columns[1]))
            for r, rows in enumerate(down)
            for c, columns in enumerate(across)
        ]

    def cut(self, planes: Floats, size: tuple[int, ...]) -> Floats:
        """Cuts out rows × columns × planes × ``size``, padded with zeros."""
        patches = np.zeros((*self._counts, len(planes), *size), np.float32)
        for whole, part in self._places:
            patches[part] = planes[whole]
        return patches

    def join(self, patches: Floats) -> Floats:
        """Applies the adjoint of ``cut``."""
        planes = np.zeros((patches.shape[2], *self._shape), np.float32)
        for whole, part in self._places:
            planes[whole] += patches[part]
        return planes


class FieldConvolution:
    """``ValidConvolution`` for a stack of planes in one window of a field. It is exact.

    The window is cut into patches that each lie between four points of the grid. A patch is blurred
    with the four kernels, and the results are blended.
    """

    def __init__(self, field: Field, window: Span) -> None:
        kernels, *tents = field.near(window)
        self.image_shape = tuple(len(each) for each in tents)
        self.scene_shape = tuple(np.add(self.image_shape, field.taps) - 1)
        (tops, above, down), (lefts, before, across) = map(_pieces, tents, field.taps)
        self._lengths = lengths = down.shape[2], across.shape[2]
        seen = tuple(np.add(lengths, field.taps) - 1)
        self._size = tuple(fft.next_fast_len(side, real=True) for side in seen)
        self._image = Patches([tops, lefts], lengths, self.image_shape)
        self._scene = Patches([tops, lefts], seen, self.scene_shape)
        # Flipped, since pixel (i, j) of the image sees the scene from (i, j) onwards.
        spectra = fft.rfft2(kernels[..., ::-1, ::-1].astype(np.float32), self._size)
        self._terms = []
        for r, c in _CORNERS:
            if down[r].any() and across[c].any():
                tent = down[r][:, None, None, :, None] * across[c][:, None, None, :]
                response = spectra[np.ix_(above + r, before + c)][:, :, None]
                self._terms.append((tent, response.conj(), response))
        self.cost = (len(self._terms) + 1) * len(tops) * len(lefts) * math.prod(self._size)
        """The values that one product transforms."""

    def forward(self, scene: Floats) -> Floats:
        spectrum, (rows, columns) = fft.rfft2(self._scene.cut(scene, self._size)), self._lengths
        image = np.zeros((*spectrum.shape[:3], rows, columns), np.float32)
        for tent, response, _ in self._terms:
            lines = fft.ifft(spectrum * response, axis=-2, overwrite_x=True)[..., :rows, :]
            image += tent * fft.irfft(lines, self._size[1])[..., :columns]
        return self._image.join(image)

    def adjoint(self, image: Floats) -> Floats:
        patches, (rows, columns) = self._image.cut(image, self._lengths), self._size
        spectrum = np.zeros((*patches.shape[:3], rows, columns // 2 + 1), np.complex64)
        for tent, _, response in self._terms:
            part = fft.fft(fft.rfft(tent * patches, columns), rows, axis=-2)
            part *= response
            spectrum += part
        return self._scene.join(fft.irfft2(spectrum, self._size, overwrite_x=True))


def _pieces(tents: Floats, taps: int) -> tuple[list[int], np.ndarray, Floats]:
    """Gives, along one axis, each patch's start, the point before it, and the two points' tents."""
    before = np.minimum((tents > 0).argmax(axis=1), max(tents.shape[1] - 2, 0))
    cells = list(pairwise([0, *(np.flatnonzero(np.diff(before)) + 1).tolist(), len(tents)]))

    def spans(length: int) -> list[tuple[int, int]]:
        return [(at, min(at + length, end)) for top, end in cells for at in range(top, end, length)]

    # The window's ends cut cells short, and every patch costs as much as the longest.
    lengths = sorted({math.ceil((end - top) / n) for top, end in cells for n in (1, 2, 3)})
    length = min(lengths, key=lambda n: len(spans(n)) * fft.next_fast_len(n + taps - 1, real=True))
    starts = [top for top, _ in spans(length)]
    pairs = np.zeros((2, len(starts), length), np.float32)
    for index, (top, end) in enumerate(spans(length)):
        both = tents[top:end, before[top] : before[top] + 2].T
        pairs[: len(both), index, : end - top] = both
    return starts, before[starts], pairs


def blur_with_field(image: Floats, grid: Grid) -> Floats:
    """Blur an H×W or H×W×C image, mirroring it at its borders."""
    field, (height, width) = Field(grid, image.shape[:2]), image.shape[:2]
    margins = [(0, 0), *((side // 2, side // 2) for side in field.taps)]
    scene = np.pad(np.moveaxis(np.atleast_3d(image), 2, 0), margins, mode="symmetric")
    blurred, side = np.empty_like(image), max(_SIMULATED_SIDE, 2 * max(field.taps))
    for top, left in product(range(0, height, side), range(0, width, side)):
        window = slice(top, min(top + side, height)), slice(left, min(left + side, width))
        H = FieldConvolution(field, window)
        part = scene[:, top:, left:][:, : side + field.taps[0] - 1, : side + field.taps[1] - 1]
        np.atleast_3d(blurred)[window] = np.moveaxis(H.forward(part), 0, 2)
    return blurred


class BasisConvolution:
    """Like ``FieldConvolution``, with the window's kernels replaced by a few principal components.

    ``H x = k₀ ∗ x + Σ w_r (k_r ∗ x)``, where k₀ is the mean kernel and each w_r is a weight for
    every pixel. The k_r sum to zero, so a flat scene stays flat. ``error`` is the root mean square
    error that is allowed in a kernel, relative to its norm.
    """

    def __init__(self, field: Field, window: Span, error: float) -> None:
        kernels, self._down, self._across = field.near(window)
        shares = np.outer(self._down.mean(axis=0), self._across.mean(axis=0)).ravel()
        flat = kernels.reshape(len(shares), -1)
        mean = shares @ flat
        _, sizes, basis = np.linalg.svd(np.sqrt(shares)[:, None] * (flat - mean), False)
        tails = np.cumsum(sizes[::-1] ** 2)
        basis = basis[: np.count_nonzero(tails > error**2 * (shares @ np.sum(flat**2, axis=1)))]
        self._kernels = np.vstack([mean, basis]).reshape(-1, *field.taps)
        self._at_points = (basis @ (flat - mean).T).reshape(-1, *kernels.shape[:2])
        self._H = ValidConvolution(self._kernels[0], (len(self._down), len(self._across)))
        self.cost = (len(basis) + 2) * math.prod(self._H.grid)
        """The values that one product transforms."""

    @cached_property
    def _terms(self) -> list[tuple[Floats, Spectrum, Spectrum]]:
        weights = self._down @ self._at_points.astype(np.float32) @ self._across.T
        spectra = self._H.spectrum(self._kernels[1:, ::-1, ::-1].astype(np.float32))
        return list(zip(weights, spectra.conj(), spectra, strict=True))

    def forward(self, scene: Floats) -> Floats:
        H, spectrum = self._H, self._H.spectrum(scene)
        image = H.values(spectrum * H.response, H.image_shape)
        for weight, response, _ in self._terms:
            image += weight * H.values(spectrum * response, H.image_shape)
        return image

    def adjoint(self, image: Floats) -> Floats:
        H = self._H
        spectrum = H.spectrum(image) * H.adjoint_response
        for weight, _, response in self._terms:
            spectrum += H.spectrum(weight * image) * response
        return H.values(spectrum, H.scene_shape)
