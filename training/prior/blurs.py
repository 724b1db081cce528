"""Random blurs of every family, each with a slightly wrong twin."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from scipy import ndimage

from solvers.blur import kernels
from solvers.blur.kernels import Kernel

Family = Callable[[Generator, float], Callable[[float], Kernel]]
"""From a size, a blur as a function of how wrong it is: 0 is exact, and 1 is badly off."""


def random_family(
    rng: Generator, widest: int, wide: bool, shaken: float = 0
) -> Callable[[float], Kernel]:
    """Draws a blur, as a function of how wrong it is. With the odds ``shaken``, it is a shake."""
    families, shares = zip(*_FAMILIES.items(), strict=True)
    size = widest * (rng.uniform(0.45, 1) if wide else 0.1 + 0.9 * rng.random())
    family: Family = families[rng.choice(len(families), p=shares)]
    return (shake if rng.random() < shaken else family)(rng, size)


def random_blur(rng: Generator, widest: int, wide: bool, error: float) -> tuple[Kernel, Kernel]:
    """The blur that acts, and the one that the solver is told of."""
    blur = random_family(rng, widest, wide)
    if not error:
        return (exact := blur(0)), exact
    if rng.random() < 0.5:
        return blur(0), as_estimated(rng, blur(0.5 * error), error)
    return blur(error), blur(0)


def as_estimated(rng: Generator, kernel: Kernel, error: float) -> Kernel:
    """Blind estimates are lumpy and a little hazy, and lose the faint parts of a kernel."""
    kernel = np.pad(kernel, 2)
    lumps = ndimage.gaussian_filter(rng.normal(size=kernel.shape), rng.uniform(0.5, 2))
    haze = ndimage.gaussian_filter(kernel, rng.uniform(0.6, 2.5), mode="constant")
    hazy = kernel + 0.25 * error * rng.random() * haze
    lumpy = hazy * np.exp(0.35 * error * lumps / (lumps.std() + 1e-9))
    faintest = 0.12 * error * rng.random() ** 2 * lumpy.max()
    return kernels.as_kernel(np.where(lumpy > faintest, lumpy, 0))


def _off(rng: Generator, most: float) -> float:
    return most * rng.uniform(0.4, 1) * rng.choice([-1, 1])


def _disc(rng: Generator, size: float) -> Callable[[float], Kernel]:
    radius, wider = max(size * rng.uniform(0.25, 0.45), 0.7), _off(rng, 0.14)
    rim, soft = _off(rng, 0.7), rng.uniform(0, 0.12) * radius
    usual_rim = rng.uniform(-0.6, 1) * (rng.random() < 0.2)

    def blur(error: float) -> Kernel:
        disc = np.pad(kernels.disc(radius * (1 + error * wider)), 2)
        y, x = np.indices(disc.shape) - len(disc) // 2
        disc *= np.maximum(1 + (usual_rim + error * rim) * (x**2 + y**2) / radius**2, 0.05)
        return kernels.as_kernel(ndimage.gaussian_filter(disc, error * soft, mode="constant"))

    return blur


def _gaussian(rng: Generator, size: float) -> Callable[[float], Kernel]:
    sigma, wider = max(size / 10, 0.5), _off(rng, 0.18)
    return lambda error: kernels.gaussian(sigma * (1 + error * wider))


def _motion(rng: Generator, size: float) -> Callable[[float], Kernel]:
    angle = rng.uniform(0, 180) if rng.random() < 0.85 else 90 * rng.integers(2)
    longer, turned = _off(rng, 0.12), _off(rng, 6)
    return lambda error: kernels.motion(size * (1 + error * longer), angle + error * turned)


def _toeplitz(rng: Generator, size: float) -> Callable[[float], Kernel]:
    reach, wider = max(size * rng.uniform(0.15, 0.35), 1), _off(rng, 0.14)
    reach = round(reach) if rng.random() < 0.6 else reach
    sigma, turns = reach * rng.uniform(0.6, 4), int(rng.integers(2))
    return lambda error: np.rot90(kernels.toeplitz(reach * (1 + error * wider), sigma), turns)


def shake(rng: Generator, size: float) -> Callable[[float], Kernel]:
    """A hand's path: smooth, at an uneven speed, seen through a slightly soft lens."""

    def wander(smoothness: float) -> np.ndarray:
        steps = ndimage.gaussian_filter1d(rng.normal(size=(2, 256)), smoothness, axis=1)
        path = np.cumsum(steps + 0.5 * steps.std() * rng.normal(size=(2, 1)), axis=1)
        path -= path.mean(axis=1, keepdims=True)
        return path / np.ptp(path, axis=1).max()

    path, drift = 0.8 * size * wander(rng.uniform(5, 30)), (1.5 + 0.12 * size) * wander(12)
    dwell, doubt = np.exp(ndimage.gaussian_filter1d(rng.normal(size=(2, 256)), 12, axis=1) * 3)
    off_centre = rng.normal(0, 0.06 * size, (2, 1))  # as measured kernels are
    soft, softer = rng.uniform(0, 0.7), _off(rng, 0.35)

    def blur(error: float) -> Kernel:
        weights, points = dwell * doubt**error, path + error * drift
        points = points - np.average(points, axis=1, weights=weights)[:, None] + off_centre
        reach = int(np.abs(points).max()) + 3
        width = np.hypot(0.3, max(soft + error * softer, 0))
        down, across = np.exp(
            -0.5 * ((np.arange(-reach, reach + 1) - points[..., None]) / width) ** 2
        )
        kernel = (down.T * weights) @ across
        return kernels.as_kernel(np.where(kernel > 1e-3 * kernel.max(), kernel, 0))

    return blur


_FAMILIES: dict[Family, float] = {
    shake: 0.4,
    _disc: 0.28,
    _motion: 0.12,
    _toeplitz: 0.11,
    _gaussian: 0.09,
}
