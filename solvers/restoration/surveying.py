"""What is settled once for the whole picture, so that tiles and previews agree with each other."""

import math

import numpy as np

from solvers.blur.kernels import Kernel
from solvers.restoration.defects.search import Outliers
from solvers.restoration.gaussian.prior import Problem
from solvers.restoration.measures import Uniform, Varying
from solvers.restoration.noise.shot import find_shot_noise
from solvers.restoration.observation import Observation
from solvers.restoration.settings import RestoreSettings
from solvers.restoration.threads import Mapper
from solvers.restoration.windows import Window

# By the noise's misfit, after ``python -m training.prior.fit_distrust``, and on the low side, since
# real captures with a measured kernel lose by distrust. The network allows for a wrong kernel by
# itself, so what that added to the noise must not count twice.
_MISFITS, _DISTRUSTS = (0, 0.3, 0.75, 1.3), (0, 0.06, 0.14, 0.2)
_DISCOUNTS = 0.92, 0.85, 0.85, 0.85
_MOST_COLOURED = 0.008  # of the contrast: beyond it, luminance would pay for chroma's noise
_RINGING_NOISE = 0.008  # of the contrast: what a kernel that is a seventh too wide leaves


def survey(
    observation: Observation,
    kernel: Kernel,
    region: Window,
    settings: RestoreSettings,
    mapper: Mapper,
) -> tuple[Problem, float]:
    """And the noise that was found or given, as a fraction of full scale.

    ``kernel`` may be a grid of them.
    """
    measures = (Varying if kernel.ndim == 4 else Uniform)(kernel, observation.image.shape[:2])
    outliers = None
    if settings.outliers:
        outliers = Outliers(observation, measures.mildest(), region, mapper)
    if outliers is not None and not outliers.are_none:
        observation = observation.without(outliers.within)
    linear = settings.linear
    if linear is None:  # the choice would make a linear filter depend on the picture
        linear = settings.prior != "damping" and measures.fits_better_in_light(observation)
    if linear:
        observation = observation.in_light()
    noise, misfit, coloured = measures.noise(observation, settings.noise)
    taken = noise
    if settings.prior == "learned" and settings.noise is None:
        taken *= float(np.interp(misfit, _MISFITS, _DISCOUNTS))
        if coloured > noise:  # then the camera's noise accounts for the misfit
            taken, misfit = min(coloured, taken + _MOST_COLOURED * observation.contrast), 0
    distrust = float(np.interp(misfit, _MISFITS, _DISTRUSTS))
    if settings.ringing is not None:
        distrust = settings.ringing
        taken = math.hypot(taken, _RINGING_NOISE * distrust**2 * observation.contrast)
    # Taking the noise for half of what it is already buries the picture in it.
    taken /= settings.strength ** (0.3 if settings.strength > 1 else 1)
    shot_noise = find_shot_noise(observation.survey)
    blur = measures.blur()
    return Problem(observation, blur, taken, distrust, shot_noise, settings, mapper), noise
