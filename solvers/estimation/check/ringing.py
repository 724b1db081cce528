"""How uncertain a movement's kernel is, from where its equations fail.

Noise fills a kernel's valleys all over the picture. A wrong kernel, or a camera's curve, fills them
only near strong edges, and that is where ghosts would appear.
"""

import numpy as np
from scipy import ndimage

from solvers.blur.kernels import Kernel
from solvers.estimation.scene.planes import Floats
from solvers.estimation.thresholds import THRESHOLDS
from solvers.restoration.defects.sharp_edges import unexplained

_LEAST_MISFIT = 0.002  # In a cleaner picture, the little that even a true kernel leaks would count.


def ringing_for(plane: Floats, kernel: Kernel) -> float:
    """Returns the setting to restore with."""
    misfits, ringings = THRESHOLDS.edge_misfits, THRESHOLDS.ringings
    return round(float(np.interp(edge_misfit(plane, kernel), misfits, ringings)), 2)


def edge_misfit(plane: Floats, kernel: Kernel) -> float:
    """Returns the misfit near the strongest edges, over that in the plainer half of the picture."""
    reach = min(max(kernel.shape) // 2 + 2, min(plane.shape) // 4)
    inner = np.s_[reach:-reach, reach:-reach]
    edges = ndimage.uniform_filter(ndimage.gaussian_gradient_magnitude(plane, 1.5) ** 2, reach)
    squares, edges = unexplained(plane[None], kernel)[0][inner] ** 2, edges[inner]
    plain, strong = np.quantile(edges, (0.5, 0.95))
    usual = max(squares[edges <= plain].mean(), _LEAST_MISFIT**2)
    return float(np.sqrt(squares[edges >= strong].mean() / usual))
