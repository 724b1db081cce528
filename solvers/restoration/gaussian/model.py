"""What is measured once on a whole image with Gaussian noise, so that all its tiles agree."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from solvers.imaging.threads import Mapper
from solvers.imaging.windows import whole
from solvers.options import RestoreSettings
from solvers.restoration.blocks.convolution import BlurOperator
from solvers.restoration.defects.sharp_edges import Texture
from solvers.restoration.defects.table import OutlierSearch
from solvers.restoration.noise.level import NoiseLevel
from solvers.restoration.noise.measure import least_noise, measure_noise, was_blurred_in_light
from solvers.restoration.noise.shot import ShotNoise, find_shot_noise
from solvers.restoration.observation import Defects, Observation, luminance
from solvers.restoration.value_range import ValueRange

_SEARCHED_AT_ONCE = 3_000_000  # pixels: searching more would hold up cancelling
_SMALL = 700_000  # pixels
_WORSE = 1.5  # Two measurements of one noise differ by less than this factor.
_MOST_KERNEL_ERROR = 0.04  # of the contrast: more is the scene, and would be smoothed away
_INEXACT = 0.5  # the noise's misfit
_COLOURFUL = 0.6  # chroma's detail over luminance's: photographs have 0.1 to 0.5
# These go by the noise's misfit, after ``python -m training.prior.fit_distrust``. They are on the
# low side, since real captures with a measured kernel lose by uncertainty.
_MISFITS, _UNCERTAINTIES = (0, 0.3, 0.75, 1.3), (0, 0.05, 0.1, 0.13)
_DISCOUNTS = 0.92, 0.85, 1, 0.92
# In training, a camera's noise came with about this uncertainty. The discount was set by hand.
_CAMERA_UNCERTAINTY, _CAMERA_DISCOUNT = 0.1, 0.85
_MOST_COLOURED = 0.008  # of the contrast: beyond it, luminance would pay for chroma's noise
_RINGING_NOISE = 0.008  # of the contrast: what a kernel that is a seventh too wide leaves


@dataclass(frozen=True)
class GaussianModel:
    range: ValueRange
    noise: NoiseLevel
    shot_noise: ShotNoise | None
    texture: Texture
    is_colourful: bool
    """Whether chroma has nearly as much detail as luminance, as in drawings and fluorescence."""
    is_small: bool
    """Whether the image is restored so quickly that one more round goes unnoticed."""
    has_gaps: bool
    """Whether some pixels may be hidden or clipped."""
    searches_tiles: bool
    """Whether outliers are looked for tile by tile, as they are in a large image."""
    outliers: Defects | None = field(default=None, repr=False, compare=False)
    """Those of a small image, which is searched at once."""

    @classmethod
    def measure(
        cls,
        observation: Observation,
        blur: BlurOperator,
        settings: RestoreSettings,
        linear: bool | None,
        mapper: Mapper,
    ) -> "GaussianModel":
        """Measures an image. If ``linear`` is None, the image's spectrum decides it."""
        texture, shape, found = Texture.of(observation), observation.image.shape, None
        searches_tiles = settings.outliers and shape[0] * shape[1] > _SEARCHED_AT_ONCE
        plain = observation
        if settings.outliers:
            search = OutlierSearch(observation, blur.mildest(), texture, mapper)
            found = None if searches_tiles else search(whole(shape))
            observation = replace(observation, outliers=search)
        in_light = was_blurred_in_light(observation, blur) if linear is None else linear
        noise = NoiseLevel(max(settings.noise or 0, least_noise(observation)), 0)
        if settings.noise is None:
            noise = measure_noise(observation.in_light(in_light), blur, texture.is_compressed)
            # The right tone curve leaves less unexplained in the kernel's valleys, and never more.
            if in_light and linear is None and noise.misfit > math.log(_WORSE):
                stored = measure_noise(observation, blur, texture.is_compressed)
                if noise.level > _WORSE * stored.level:
                    in_light, noise = False, stored
            noise = noise.limited(_MOST_KERNEL_ERROR * observation.range.contrast)
        if in_light:
            plain = observation = observation.in_light()
        steps = (np.diff(plain.samples[..., ::8, ::8], axis=axis) for axis in (2, 3))
        luma, *chroma = np.add(*(np.sum(step**2, axis=(0, 2, 3)) for step in steps))
        is_colourful = bool(max(chroma, default=0) >= _COLOURFUL**2 * luma)
        gaps = observation.range.ceiling, observation.masked, found
        has_gaps = searches_tiles or any(each is not None for each in gaps)
        shot_noise = find_shot_noise(luminance(plain.samples))
        return cls(
            plain.range,
            noise,
            shot_noise,
            texture,
            is_colourful=is_colourful,
            is_small=shape[0] * shape[1] < _SMALL,
            has_gaps=has_gaps,
            searches_tiles=searches_tiles,
            outliers=found,
        )

    @property
    def is_inexact(self) -> bool:
        """Whether the kernel's valleys hold much more than the sensor's noise and compression."""
        return self.noise.misfit > _INEXACT

    def assumed(self, prior: str, settings: RestoreSettings) -> tuple[float, float]:
        """Gives the noise and the kernel's uncertainty that the prior is to assume."""
        (noise, misfit, coloured), contrast = self.noise, self.range.contrast
        uncertainty = float(np.interp(misfit, _MISFITS, _UNCERTAINTIES))
        if prior == "learned" and settings.noise is None:
            noise *= float(np.interp(misfit, _MISFITS, _DISCOUNTS))
            if coloured > self.noise.level:  # Then the camera's noise accounts for the misfit.
                noise = _CAMERA_DISCOUNT * min(coloured, noise + _MOST_COLOURED * contrast)
                uncertainty = _CAMERA_UNCERTAINTY
        if settings.ringing is not None:
            uncertainty = settings.ringing
            noise = math.hypot(noise, _RINGING_NOISE * uncertainty**2 * contrast)
        # Taking the noise for half of what it is already buries the picture in it.
        return noise / settings.strength ** (0.3 if settings.strength > 1 else 1), uncertainty

    def for_part(self, reduction: float = 1) -> "GaussianModel":
        """Gives the model of a crop of the image, or of a copy that is some times smaller."""
        level, misfit, coloured = self.noise
        noise = NoiseLevel(level / reduction, misfit, coloured / reduction)
        searches = self.searches_tiles or self.outliers is not None
        return replace(self, noise=noise, searches_tiles=searches, outliers=None)
