"""Fitting a free-form kernel again: to the edges of more of the scene, and to the evidence."""

import numpy as np
from scipy import ndimage

from solvers.blur.kernels import Kernel
from solvers.estimation.candidates import FreeFormKernel
from solvers.estimation.refine.steps import sharpen
from solvers.estimation.refine.taps import polished
from solvers.estimation.scene.pyramid import Scene

_PATCHES = 4
_WIDEST_POLISHED = 45  # pixels: a wider kernel has too many taps for two patches to fix
_OWN_SOFTNESS, _STEPS = 0.6, 8
_THIN = 1.4  # the squared gradients of a kernel over its squared taps


def finish(scene: Scene, shake: FreeFormKernel) -> FreeFormKernel:
    scale = shake.finest_scale
    fitted = sharpen(scene, shake, scale, _PATCHES)
    if shake.on_ink:
        return fitted
    thin = FreeFormKernel(_thinned(fitted.taps), scale)
    return polished(scene, thin) if thin.extent <= _WIDEST_POLISHED else thin


def _thinned(taps: Kernel) -> Kernel:
    """Takes out the softness that even a sharp photograph has, and that the fit has soaked up.

    It takes Richardson-Lucy steps until the kernel is as thin as a measured one.
    """
    taps = thin = np.pad(taps, 2)
    for _ in range(_STEPS):
        roughness = sum(np.sum(np.diff(thin, axis=axis) ** 2) for axis in (0, 1))
        if roughness > _THIN * np.sum(thin**2):
            break
        ratio = taps / np.maximum(ndimage.gaussian_filter(thin, _OWN_SOFTNESS), 1e-12)
        thin = thin * ndimage.gaussian_filter(ratio, _OWN_SOFTNESS)
    return thin / thin.sum()
