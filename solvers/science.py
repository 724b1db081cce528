"""Public helpers for microscopes and telescopes: kernels, and restoring in chunks."""

from solvers.blur.extent import overlap
from solvers.blur.measured import resample_kernel
from solvers.blur.microscope import microscope_kernel
from solvers.blur.stars import measure_kernel
from solvers.restoration.poisson.calibration import calibrate

__all__ = ["calibrate", "measure_kernel", "microscope_kernel", "overlap", "resample_kernel"]
