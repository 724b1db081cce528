"""An image at every scale, in the form that the focus network takes."""

import math

import numpy as np
from numpy.typing import NDArray

from solvers.blur.convolution import Floats
from solvers.imaging.scales import reduced, screen_scale
from solvers.imaging.windows import Mask, Window

_WHITES = 1, 255, 65535
_DIMMEST = 1 / 8  # An image that stays below this share of white has a white of its own.
_HEADROOM = 0.9  # Such an image is kept below white, so that its peaks do not look burnt out.


class ImagePyramid:
    """Takes an H×W×C image on any scale, and the pixels of it that are not to be looked at."""

    def __init__(self, image: NDArray, hidden: Mask | None) -> None:
        self.shape, self.channels = image.shape[:2], image.shape[2]
        self._image = np.moveaxis(image, 2, 0)
        self._hidden = hidden if hidden is not None and hidden.any() else None
        self._levels: dict[int, NDArray] = {}
        self.screen_scale = screen_scale(self.shape)
        overview = self.level(self.screen_scale)
        self.black, self.span = _tonal_range(
            *np.quantile(overview[:, ::2, ::2].astype(np.float64), (1e-4, 1 - 1e-4))
        )

    def shape_at(self, scale: int) -> tuple[int, int]:
        return -(-self.shape[0] // scale), -(-self.shape[1] // scale)

    def level(self, scale: int) -> NDArray:
        """Returns C×H×W values on the image's own scale, with the hidden ones filled in."""
        if scale not in self._levels:
            if scale > self.screen_scale:
                self._levels[scale] = reduced(self.level(scale // 2), 2)
            elif scale == 1 and self._hidden is None:
                self._levels[scale] = self._image
            else:
                self._levels[scale] = reduced(self._image, scale, self._hidden)
        return self._levels[scale]

    def tones(self, scale: int, window: Window) -> Floats:
        """Returns a window of one level, with black at 0 and white at 1."""
        tones = (self.level(scale)[:, *window] - np.float64(self.black)) / self.span
        return tones.clip(0, 1).astype(np.float32)


def _tonal_range(low: float, high: float) -> tuple[float, float]:
    """Returns black, and how far white lies above it. Reducing overshoots both a little."""
    white = next((white for white in _WHITES if high <= 1.2 * white), math.inf)
    if high > _DIMMEST * white and low > -0.2 * white:
        return 0.0, float(white)
    return float(low), float(high - low) / _HEADROOM or 1.0
