"""Blurring a sharp picture on purpose."""

from dataclasses import replace

import numpy as np

from deblur_app.files.picture import Picture, Pixels
from deblur_app.files.spreads import Microscope, Spread
from deblur_app.pipeline.restoring import check_blur_fits
from solvers.blur.field_kinds import kernels_of
from solvers.blur.kernels import Kernel
from solvers.blur.kinds import Blur


def simulate(
    picture: Picture,
    blur: Blur,
    noise: float = 0.0,
    seed: int | np.random.Generator = 0,
    linear: bool = False,
) -> Picture:
    """Blur the picture, mirrored at its borders, and add Gaussian noise. Alpha and gaps are kept.

    ``noise`` is a fraction of full scale. ``linear`` takes the values as sRGB and blurs the light
    that they stand for. Integer pictures clip at white, as a sensor does.
    """
    if isinstance(blur, Microscope) or (isinstance(blur, Spread) and blur.axes[0] != "Y"):
        raise ValueError("simulating takes a 2-D kernel, not a microscope or a stack")
    kernel = kernels_of(blur, picture.shape)
    check_blur_fits(kernel, picture.shape)
    if picture.has_missing:
        known = np.isfinite(picture.pixels)
        weight = np.atleast_3d(known).all(axis=2) * (1 if picture.alpha is None else picture.alpha)
        filled = replace(
            picture, pixels=np.where(known, picture.pixels, 0), alpha=np.asarray(weight, np.float32)
        )
        pixels = simulate(filled, blur, noise, seed, linear).pixels
        return picture.with_pixels(np.where(known, pixels, picture.pixels))
    if kernel.size == 1:
        pixels = picture.pixels.copy()
    elif linear:
        from solvers.imaging.colour import from_linear, to_linear

        light = to_linear(picture.pixels / picture.full_scale)
        pixels = from_linear(_blurred(light, picture.alpha, kernel)) * picture.full_scale
    else:
        pixels = _blurred(picture.pixels, picture.alpha, kernel)
    if noise:
        generator = np.random.default_rng(seed)
        for row in pixels:
            row += noise * picture.full_scale * generator.standard_normal(row.shape, np.float32)
    if np.dtype(picture.depth).kind == "u":
        pixels.clip(0, max(picture.white, picture.pixels.max()), out=pixels)
    return picture.with_pixels(pixels)


def _blurred(pixels: Pixels, alpha: Pixels | None, kernel: Kernel) -> Pixels:
    """Weighted by alpha, so that the colour hidden under transparent pixels stays hidden."""
    from solvers.blur.convolution import blur_reflected  # SciPy would delay the window's start
    from solvers.blur.field_convolution import blur_with_field

    blur = blur_with_field if kernel.ndim == 4 else blur_reflected
    if alpha is None:
        return blur(pixels, kernel)
    alpha = alpha if pixels.ndim == 2 else alpha[..., None]
    weight = blur(alpha, kernel)
    weighted = blur(pixels * alpha, kernel)
    return np.divide(weighted, weight, out=pixels.copy(), where=weight > 1e-3)
