"""A microscope's kernel, from Richards and Wolf's diffraction integral as ``psf`` computes it."""

import math

import numpy as np

from solvers.blur.extent import cropped, reach
from solvers.blur.kernels import Kernel

MICROSCOPES = ("widefield", "confocal")
_STOKES = 0.93  # exciting over emitted wavelength: 488 and 525 nm
_DEPTHS = {"widefield": 8, "confocal": 4}  # of focus, each way
_RADII = 6  # of the Airy disc, in focus
_MOST_REACH = 64
_MOST_FINE = 5


def microscope_kernel(
    kind: str,
    *,
    na: float,
    wavelength: float,
    index: float,
    pixel: float,
    step: float | None = None,
    excitation: float | None = None,
    pinhole: float = 1.0,
) -> Kernel:
    """Z×H×W, or the focal plane alone if there is no ``step``. All lengths are in nanometres.

    ``kind`` is ``widefield`` or ``confocal``, ``na`` the numerical aperture, ``wavelength`` that of
    the emitted light, and ``index`` the medium's refractive index. ``pixel`` and ``step`` are the
    voxel's width and depth. A confocal's ``pinhole`` is its diameter in Airy units.
    """
    excitation = _STOKES * wavelength if excitation is None else excitation
    _check(kind, na, index, wavelength=wavelength, excitation=excitation)
    for name, value in {"pixel": pixel, "step": pixel if step is None else step}.items():
        if not 5 <= value <= 1e6:
            raise ValueError(f"{name} must be in nanometres, from 5 to a million, not {value:g}")
    if not 0.05 <= pinhole <= 10:
        raise ValueError(f"pinhole must be from 0.05 to 10 Airy units, not {pinhole:g}")
    airy, cosine = 0.61 * wavelength / na, math.sqrt(index**2 - na**2)
    focus = wavelength / (index - cosine)  # from the peak to the first dark plane
    deep = 0 if step is None else min(math.ceil(_DEPTHS[kind] * focus / step), _MOST_REACH)
    cone = deep * (step or 0) * min(na / cosine, 2) if kind == "widefield" else 0
    far = min(math.ceil((_RADII * airy + cone) / pixel), _MOST_REACH)
    # A camera's pixel collects light over its area; a scanning spot is sampled along z.
    fine = min(math.ceil(2 * pixel / airy) | 1, _MOST_FINE) if pixel > airy / 4 else 1
    across = ((np.arange((2 * far + 1) * fine) + 0.5) / fine - far - 0.5) * pixel
    radius = np.hypot(across[:, None], across)

    def lit(colour: float) -> list[Kernel]:
        spacing = max(airy / 12, radius.max() / 1000)
        profiles = _profiles(
            colour, na, index, deep + 1, step or 1, radius.max() + spacing, spacing
        )
        return [np.interp(radius / spacing, np.arange(len(row)), row) for row in profiles]

    planes = lit(wavelength)
    if kind == "confocal":
        from scipy.signal import fftconvolve

        hole = np.clip((pinhole * airy - radius) * fine / pixel + 0.5, 0, 1)
        seen = (fftconvolve(plane, hole, "same").clip(0) for plane in planes)
        planes = [a * b for a, b in zip(seen, lit(excitation), strict=True)]
    half = np.array([p.reshape(2 * far + 1, fine, -1, fine).sum(axis=(1, 3)) for p in planes])
    kernel = half[0] if step is None else np.concatenate([half[:0:-1], half])
    return cropped(kernel, reach(kernel, 0.999))


def _check(kind: str, na: float, index: float, **colours: float) -> None:
    if kind not in MICROSCOPES:
        raise ValueError(f"the microscope must be widefield or confocal, not {kind!r}")
    if not 1 <= index <= 2:
        raise ValueError(f"index must be from 1 to 2, not {index:g}")
    if not 0.01 <= na < index:
        raise ValueError(f"na must be from 0.01 to under the index, {index:g}, not {na:g}")
    for name, value in colours.items():
        if not 100 <= value <= 5000:
            raise ValueError(f"{name} must be in nanometres, from 100 to 5000, not {value:g}")


def _profiles(
    colour: float, na: float, index: float, planes: int, step: float, radius: float, spacing: float
) -> Kernel:
    """The brightness by plane and by distance from the axis."""
    import psf

    count, planes_asked = math.ceil(radius / spacing) + 1, max(planes, 2)
    model = psf.PSF(
        psf.ISOTROPIC | psf.EMISSION,
        shape=(planes_asked, count),
        dims=((planes_asked - 1) * step / 1000, (count - 1) * spacing / 1000),
        em_wavelen=colour,
        num_aperture=na,
        refr_index=index,
    )
    return np.asarray(model.data, np.float64)[:planes]
