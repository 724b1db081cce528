"""The penalty that keeps noise from being sharpened into specks.

It is ``½ Σ w (Δu)²``, where ``u = 2 √(X + shift)`` is the scene in units of its noise (Anscombe's
transform). It is a convex quadratic in u with no tail, so gathering light into one voxel always
costs more than spreading it.
"""

import math

import numpy as np

from solvers.blur.convolution import Floats
from solvers.imaging.windows import Box
from solvers.restoration.poisson.resolution import BlurScale
from solvers.restoration.poisson.tuning import Tuning

_PEAK_VARIANCE = 0.05  # of the noise in a difference of Gaussians, times the blur's volume


class RoughnessPenalty:
    """It covers the image, which lies at ``inside`` in the scene, and fades out just beyond it."""

    def __init__(
        self,
        bands: Floats,
        shift: Floats,
        scale: BlurScale,
        tuning: Tuning,
        inside: Box,
        share: Floats,
    ) -> None:
        spans = zip(scale.sigmas, inside, strict=True)
        self._margins = [(min(math.ceil(2 * sigma), span.start),) * 2 for sigma, span in spans]
        self.box = tuple(
            slice(span.start - margin, span.stop + margin)
            for span, (margin, _) in zip(inside, self._margins, strict=True)
        )
        self._scale, self._tuning, self._image_shift = scale, tuning, shift
        self._base = tuning.weight * np.float32(tuning.fall) ** -bands + tuning.least_weight
        self._shift = np.pad(shift, self._margins[-2:], "edge")
        self._inside, self._share = inside, share

    def focus(self, X: Floats) -> None:
        """Moves the weight from the bright parts of a rough scene to the dark parts beside them.

        The detail that was found in a neighbourhood belongs to its sources, not to their ground.
        """
        scale, tuning = self._scale, self._tuning
        variance = scale.blurred(X[self._inside]) + self._image_shift
        darkness = np.sqrt(scale.local_mean(np.square(variance))) / variance
        weights = self._base * darkness ** np.float32(tuning.contrast)
        if tuning.ground:
            root = np.sqrt(variance)
            peaks = scale.blurred(np.maximum(root - scale.blurred(root), 0), 0.3)
            noise = math.sqrt(_PEAK_VARIANCE / np.prod(3.5 * scale.sigmas))
            weights += tuning.ground * np.exp(-peaks / (tuning.source * noise))
        weights = np.minimum(weights, 1) * scale.strongest
        # Outside, it fades with how much is seen, or a voxel would be held where it started.
        weights = np.pad(weights / np.square(self._share[self._inside]), self._margins, "edge")
        weights *= np.square(self._share[self.box])
        diagonal = 4 * scale.axis_weights.sum()
        self._weights = weights
        self._curvature = diagonal * (self._laplacian(weights) + diagonal * weights)  # Gershgorin

    def gradient(self, X: Floats) -> tuple[Floats, Floats]:
        """Gives the gradient within ``box``, and a bound on the curvature there."""
        root = np.sqrt(X[self.box] + self._shift)
        gradient = self._laplacian(root)
        gradient *= self._weights
        gradient = self._laplacian(gradient)
        gradient /= root
        gradient *= 2
        return gradient, np.divide(self._curvature, np.square(root, out=root), out=root)

    def _laplacian(self, values: Floats) -> Floats:
        total = np.zeros_like(values)
        for axis, weight in enumerate(self._scale.axis_weights):
            step, before = np.diff(values, axis=axis), (slice(None),) * axis
            if weight != 1:
                step *= weight
            total[*before, :-1] += step
            total[*before, 1:] -= step
        return total
