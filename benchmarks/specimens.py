"""Simulated specimens with their truth, Richardson-Lucy to compare with, and their scores."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import ndimage
from scipy.signal import fftconvolve

import solvers
from solvers.blur.extent import cropped
from solvers.restoration.poisson.convolution import Convolution
from solvers.science import microscope_kernel

KINDS = ("cells", "nucleus", "filaments", "puncta", "beads", "points")


@cache
def optics(name: str) -> np.ndarray:
    """The first three are for fitting constants, and the last three for reporting."""
    oil = {"na": 1.4, "wavelength": 520, "index": 1.515}
    water = {"na": 1.1, "wavelength": 600, "index": 1.333}
    kernel = {
        "soft plane": lambda: solvers.blur_kernel("gaussian:sigma=2.4"),
        "oil widefield": lambda: microscope_kernel("widefield", **oil, pixel=100, step=280),
        "water confocal": lambda: microscope_kernel("confocal", **water, pixel=70, step=250),
        "plane": lambda: microscope_kernel("widefield", **oil, pixel=55),
        "widefield": lambda: microscope_kernel("widefield", **water, pixel=110, step=400),
        "confocal": lambda: microscope_kernel("confocal", **oil, pixel=60, step=160),
    }[name]()
    return cropped(kernel, (7, 12, 12)[-kernel.ndim :])


def _texture(shape: tuple[int, ...], sigma: float, rng: np.random.Generator) -> np.ndarray:
    """Voxels are taken to be twice as deep as they are wide."""
    sigmas = (sigma / 2, sigma, sigma)[-len(shape) :]
    field = ndimage.gaussian_filter(rng.standard_normal(shape), sigmas, mode="wrap")
    return field / field.std()


def _dots(shape: tuple[int, ...], sigma: float, rng: np.random.Generator) -> np.ndarray:
    density = 1 / 400 if len(shape) == 2 else 1 / 1500
    dots = (rng.random(shape) < density) * rng.uniform(0.3, 1, shape)
    dots = ndimage.gaussian_filter(dots, (sigma / 2, sigma, sigma)[-len(shape) :])
    return dots / dots.max()


def _filaments(shape: tuple[int, ...], rng: np.random.Generator) -> np.ndarray:
    scene, flat = np.zeros(shape), np.array((0.25, 1, 1)[-len(shape) :])
    for _ in range(14 * (len(shape) - 1)):
        heading = rng.standard_normal(len(shape)) + rng.normal(0, 0.04, (500, len(shape))).cumsum(0)
        steps = flat * heading / np.linalg.norm(flat * heading, axis=1, keepdims=True)
        path = (rng.random(len(shape)) * shape + steps.cumsum(0) / 4).astype(int) % shape
        np.add.at(scene, tuple(path.T), rng.uniform(0.4, 1))
    return ndimage.gaussian_filter(scene, (0.4, 0.7, 0.7)[-len(shape) :])


def scene_of(kind: str, shape: tuple[int, ...], rng: np.random.Generator) -> np.ndarray:
    if kind in ("beads", "points"):
        return _dots(shape, 0.9 if kind == "beads" else 0, rng)
    if kind == "filaments":
        return _filaments(shape, rng)
    outline = _texture(shape, 9, rng)
    if kind == "nucleus":
        body = ndimage.gaussian_filter(1.0 * (outline > 0), 0.6)
        return body * np.exp(0.4 * _texture(shape, 1.6, rng))
    cell = np.exp(0.2 * _texture(shape, 5, rng)) / (1 + np.exp(-4 * outline))
    return cell if kind == "cells" else cell * (1 + 10 * _dots(shape, 0.8, rng))


@dataclass(frozen=True)
class Specimen:
    truth: np.ndarray
    image: np.ndarray
    kernel: np.ndarray

    @classmethod
    def of(cls, kind: str, photons: float, lens: str, seed: int) -> "Specimen":
        """The blurred specimen's brightest parts hold ``photons``, and it runs past the borders."""
        kernel, rng = optics(lens), np.random.default_rng([seed, KINDS.index(kind)])
        shape = (112, 112) if kernel.ndim == 2 else (16, 44, 44)
        scene = scene_of(kind, tuple(np.add(shape, kernel.shape) - 1), rng)
        light = fftconvolve(scene, kernel, "valid")
        scale, background = photons / np.quantile(light, 0.999), 1 + 0.02 * photons
        inside = tuple(slice(k // 2, k // 2 + n) for k, n in zip(kernel.shape, shape, strict=True))
        image = rng.poisson(scale * light + background).astype(np.float32)
        return cls(scale * scene[inside] + background, image, kernel)

    def psnr(self, x: np.ndarray) -> float:
        return solvers.psnr(self.truth, x, self.truth.max())

    def false_peaks(self, x: np.ndarray) -> int:
        """Counts the spikes that are also twice as high as all of the truth beside them."""
        return int(np.sum(spikes(x) & (x > 2 * ndimage.maximum_filter(self.truth, 3))))


def spikes(x: np.ndarray) -> np.ndarray:
    """Marks the voxels that are above twice the median of their 5×5 neighbours."""
    return x > 2 * ndimage.median_filter(x, (1, 5, 5)[-x.ndim :])


def richardson_lucy(image: np.ndarray, kernel: np.ndarray, *counts: int) -> list[np.ndarray]:
    """The result after each count of steps, from a flat start, with our unknown borders."""
    H, image = Convolution(kernel / kernel.sum(), image.shape), image.astype(np.float32)
    share = H.adjoint(np.ones_like(image))
    x, results = np.where(share > 1e-4, image.mean(), 0).astype(np.float32), []
    share = np.maximum(share, 1e-4)
    for step in range(1, max(counts) + 1):
        x *= np.maximum(H.adjoint(image / np.maximum(H.forward(x), 1e-6)), 0) / share
        if step in counts:
            results.append(x[H.inside].copy())
    return results
