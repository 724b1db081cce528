"""Undo a motion blur whose kernel is known, and score the result against the sharp picture."""

import numpy as np
from scipy.signal import fftconvolve
from skimage import data

import solvers

scene = data.camera()[60:260, 150:350] / 255
kernel = solvers.blur_kernel("motion:length=11,angle=30")

# As in a camera, the blurred picture holds light from beyond its own borders.
blurred = fftconvolve(scene, kernel, mode="valid")
blurred += np.random.default_rng(0).normal(0, 0.005, blurred.shape)
top, left = (side // 2 for side in kernel.shape)
sharp = scene[top : top + blurred.shape[0], left : left + blurred.shape[1]]

result = solvers.restore(blurred, kernel)
print(f"Blurred: {solvers.psnr(sharp, blurred):.1f} dB")
print(f"Restored: {solvers.psnr(sharp, result.x):.1f} dB")
