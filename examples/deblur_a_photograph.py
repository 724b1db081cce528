"""Find the blur of a photograph and undo it.

python examples/deblur_a_photograph.py [PHOTOGRAPH]

With no file, it makes a blurred picture of its own. The result is written to deblurred.png.
"""

import sys

import numpy as np
from PIL import Image, ImageOps
from scipy.signal import fftconvolve
from skimage import data

import solvers

if len(sys.argv) > 1:
    image = np.asarray(ImageOps.exif_transpose(Image.open(sys.argv[1])).convert("RGB"))
else:
    scene, kernel = data.camera()[60:260, 150:350], solvers.blur_kernel("disc:radius=4")
    image = fftconvolve(scene, kernel, mode="valid").round().astype(np.uint8)

result = solvers.deblur(image)
print(f"The verdict on the blur is: {result.estimate.verdict}")
Image.fromarray(result.x.clip(0, 255).round().astype(np.uint8)).save("deblurred.png")
