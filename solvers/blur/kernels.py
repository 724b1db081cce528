"""Kernels: pictures of a blurred point, summing to 1 and centred at index ``size // 2``."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

Kernel = NDArray[np.float64]

MAX_KERNEL_SIDE = 1025
_SUBSAMPLES = 32
_LENS_SUBSAMPLES = 5


def _coverage(r: float) -> tuple[Kernel, Kernel]:
    """Offsets out to r, and the share of each pixel inside a band of width 2r + 1."""
    offsets = np.arange(-math.ceil(r), math.ceil(r) + 1, dtype=np.float64)
    return offsets, np.clip(r + 1 - np.abs(offsets), 0, 1)


def uniform_taps(r: float) -> Kernel:
    """One row of the paper's A, scaled to sum 1. A fractional r weighs the end taps less."""
    taps = _coverage(r)[1]
    return taps / taps.sum()


def gaussian_taps(r: float, sigma: float) -> Kernel:
    """One row of the paper's B, a Gaussian cut off at r, scaled to sum 1."""
    offsets, taps = _coverage(r)
    taps *= np.exp(-0.5 * (offsets / sigma) ** 2)
    return taps / taps.sum()


def toeplitz(r: float, sigma: float, rx: float | None = None, ry: float | None = None) -> Kernel:
    """The paper's pair: uniform down the image, Gaussian across it."""
    vertical = uniform_taps(r if ry is None else ry)
    return np.outer(vertical, gaussian_taps(r if rx is None else rx, sigma))


def gaussian(sigma: float) -> Kernel:
    """Soft focus, cut off at 4σ as SciPy's Gaussian filter is."""
    taps = gaussian_taps(int(4 * sigma + 0.5), sigma)
    return np.outer(taps, taps)


def moffat(fwhm: float, beta: float) -> Kernel:
    """A star under seeing, (1 + r²/α²)^−β, sampled at the pixels' centres as ``gaussian`` is.

    It ends where it is 10⁻⁵ of its peak, or 12 widths out, and is lowered to meet zero there.
    """
    alpha = fwhm / (2 * math.sqrt(2 ** (1 / beta) - 1))
    edge = min(alpha * math.sqrt(1e5 ** (1 / beta) - 1), 12 * fwhm, MAX_KERNEL_SIDE // 2)
    squares = np.arange(-int(edge), int(edge) + 1) ** 2
    profile = (1 + (squares[:, None] + squares) / alpha**2) ** -beta
    return as_kernel(np.maximum(profile - (1 + (edge / alpha) ** 2) ** -beta, 0))


def disc(radius: float) -> Kernel:
    """Defocus: each pixel weighs as much as the disc covers of it."""
    reach = max(0, math.ceil(radius - 0.5))
    if reach == 0:
        return np.ones((1, 1))
    side = 2 * reach + 1
    x = (np.arange(side * _SUBSAMPLES) + 0.5) / _SUBSAMPLES - side / 2
    half_chord = np.sqrt(np.maximum(radius**2 - x**2, 0))
    covered = (np.clip(half_chord - y + 0.5, 0, 1) for y in range(1, reach + 1))
    rows = [np.minimum(2 * half_chord, 1), *covered]
    lower = np.array([row.reshape(side, _SUBSAMPLES).sum(axis=1) for row in rows])
    area = np.concatenate([lower[:0:-1], lower])
    area = area + area.T
    return area / area.sum()


def lens(radius: float, rim: float = 0, softness: float = 0, hole: float = 0) -> Kernel:
    """Defocus through a real lens: a disc whose brightness changes from its middle to its edge.

    At a share ρ of the radius the brightness is 1 + rim (2ρ⁴ − 1), so ``rim`` is −1 for an edge
    that fades out and 1 for a bright ring. The edge is spread over ``softness`` of the radius, and
    ``hole`` of the radius is dark, as in a mirror lens.
    """
    ramp = max(softness * radius, 1 / _LENS_SUBSAMPLES)
    reach = max(0, math.ceil(radius + ramp / 2 - 0.5))
    fine = _LENS_SUBSAMPLES if reach < 64 else 1
    ramp = max(ramp, 1 / fine)
    # One quadrant, of which the others are mirror images.
    x = (np.arange((reach + 1) * fine) + 0.5) / fine - 0.5
    distance = np.hypot(x[:, None], x)
    covered = np.clip((radius - distance) / ramp + 0.5, 0, 1)
    if hole > 0:
        covered *= np.clip((distance - hole * radius) / ramp + 0.5, 0, 1)
    covered *= 1 + rim * (2 * np.minimum(distance / max(radius, 1e-9), 1) ** 4 - 1)
    quadrant = covered.reshape(reach + 1, fine, reach + 1, fine).sum(axis=(1, 3))
    if quadrant.max() < 1e-9:
        return point()
    return as_kernel(np.pad(quadrant, (reach, 0), "reflect"))


def motion(length: float, angle: float) -> Kernel:
    """A straight streak, ``angle`` degrees counter-clockwise from horizontal as seen on screen.

    A pixel's weight falls off linearly with its distance from the streak, and the end pixels
    count in part, so a horizontal streak of odd length L is exactly L equal taps.
    """
    reach = math.ceil(length / 2) + 1
    down, right = np.ogrid[-reach : reach + 1, -reach : reach + 1]
    cos, sin = math.cos(math.radians(angle)), math.sin(math.radians(angle))
    along, across = right * cos - down * sin, right * sin + down * cos
    weights = np.clip((length + 1) / 2 - np.abs(along), 0, 1) * np.clip(1 - np.abs(across), 0, 1)
    weights[weights < 1e-9] = 0
    return as_kernel(weights)


def point() -> Kernel:
    """No blur at all."""
    return np.ones((1, 1))


def as_kernel(values: ArrayLike) -> Kernel:
    """Check a kernel, scale it to sum 1, and give it the smallest odd size about its centre."""
    given = np.asarray(values)
    if given.dtype.kind not in "biuf" or given.ndim != 2 or given.size == 0:
        raise ValueError(
            f"the kernel must be a 2-D array of real numbers, not {given.dtype} {given.shape}"
        )
    kernel = given.astype(np.float64)
    if not np.isfinite(kernel).all():
        raise ValueError("the kernel contains NaN or infinity")
    if not kernel.any():
        raise ValueError("the kernel is all zero")
    kernel /= np.abs(kernel).max()
    if kernel.sum() <= 1e-6 * np.abs(kernel).sum():
        raise ValueError("the kernel's values must add up to more than zero")
    # An even side has its centre just past the middle, so one more entry at the end evens it out.
    kernel = np.pad(kernel, [(0, 1 - side % 2) for side in kernel.shape])
    window = []
    for side, used in zip(kernel.shape, np.nonzero(kernel), strict=True):
        reach = int(np.abs(used - side // 2).max())
        window.append(slice(side // 2 - reach, side // 2 + reach + 1))
    kernel = kernel[tuple(window)]
    if max(kernel.shape) > MAX_KERNEL_SIDE:
        raise ValueError(
            f"the kernel is {kernel.shape[1]}×{kernel.shape[0]} pixels; "
            f"the limit is {MAX_KERNEL_SIDE} a side"
        )
    return kernel / kernel.sum()


def bright(kernel: Kernel) -> np.ndarray:
    """Returns the row and column of each tap that matters."""
    return np.argwhere(kernel > 0.04 * kernel.max())


def deviations(kernel: Kernel) -> tuple[float, float]:
    """Returns the kernel's standard deviations, in its narrowest and its widest direction."""
    places = np.indices(kernel.shape).reshape(2, -1)
    covariance = np.cov(places, aweights=np.abs(kernel).ravel(), ddof=0)
    least, greatest = (math.sqrt(max(value, 0)) for value in np.linalg.eigvalsh(covariance))
    return least, greatest


def separate(kernel: Kernel) -> tuple[Kernel, Kernel] | None:
    """The vertical and horizontal taps whose product is the kernel, if there are any."""
    vertical, horizontal = kernel.sum(axis=1), kernel.sum(axis=0)
    error = np.abs(np.outer(vertical, horizontal) - kernel).max()
    return (vertical, horizontal) if error <= 1e-6 * np.abs(kernel).max() else None
