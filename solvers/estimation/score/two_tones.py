"""How much of a restored page is bare paper. A prior on gradients cannot see a faint ghost."""

import math

import numpy as np

from solvers.estimation.scene.planes import Floats

_RIM = 6  # pixels


def bareness(sharp: Floats) -> float:
    """Scores higher where fewer pixels differ from the paper's tone, at any contrast."""
    inner = sharp[:, _RIM:-_RIM, _RIM:-_RIM]
    distance = np.abs(inner - np.median(inner)) + 1e-3
    return math.log(float(np.sqrt(np.mean(distance**2)) / distance.mean()))
