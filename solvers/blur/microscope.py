"""A microscope's kernel, from the vectorial diffraction integrals.

The integrals are those of Richards and Wolf (1959), averaged over polarisation. A sample whose
refractive index differs from the immersion medium's adds the path difference of Gibson and Lanni
(1992), and Fresnel's transmission at the boundary between the two.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import j0, j1

from solvers.blur.extent import cropped, reach
from solvers.blur.kernels import Kernel

MICROSCOPES = ("widefield", "confocal")
_STOKES = 0.93  # exciting over emitted wavelength: 488 and 525 nm
_DEPTHS = {"widefield": 8, "confocal": 4}  # of focus, each way
_RADII = 6  # of the Airy disc, in focus
_MOST_REACH = 64
_MOST_FINE = 5
_MOST_PANELS = 1000


@dataclass(frozen=True)
class Objective:
    """A lens that looks at a point ``depth`` nanometres inside a sample."""

    na: float
    index: float
    sample_index: float
    depth: float

    def intensity(self, wavelength: float, z: Kernel, radii: Kernel) -> Kernel:
        """The brightness with the focus ``z`` past the coverslip (rows), at ``radii`` (columns)."""
        k, aperture = 2 * np.pi / wavelength, math.asin(self.na / self.index)
        # Eight Gauss-Legendre nodes are enough for each turn of the integrand's phase.
        path = self.na * radii.max() + self.index * np.abs(z - self.depth).max()
        path += self.depth * math.sqrt(abs(self.index**2 - self.sample_index**2))
        panels = min(16 + math.ceil(path / wavelength), _MOST_PANELS)
        nodes, weights = np.polynomial.legendre.leggauss(8)
        angle = (np.arange(panels)[:, None] + (nodes + 1) / 2).ravel() * aperture / panels
        sin, cos = np.sin(angle), np.cos(angle)
        # Past the critical angle the cosine is imaginary, and the wave dies away with depth.
        sin_sample = sin * self.index / self.sample_index
        cos_sample = np.sqrt(1 - sin_sample**2 + 0j)
        s = 2 * self.index * cos / (self.index * cos + self.sample_index * cos_sample)
        p = 2 * self.index * cos / (self.sample_index * cos + self.index * cos_sample)
        phase = self.depth * self.sample_index * cos_sample - self.index * np.outer(z, cos)
        waves = np.exp(1j * k * phase) * (np.sqrt(cos) * sin * np.tile(weights, panels))
        v = np.maximum(k * self.index * np.outer(sin, radii), 1e-9)
        zeroth, first = j0(v), j1(v)
        return (
            np.abs((waves * (s + p * cos_sample)) @ zeroth) ** 2
            + 2 * np.abs((waves * p * sin_sample) @ first) ** 2
            + np.abs((waves * (s - p * cos_sample)) @ (2 * first / v - zeroth)) ** 2
        )

    def best_focus(self, wavelength: float) -> float:
        """Where the point looks brightest, which a mismatch of index moves from its depth."""
        if self.sample_index == self.index or not self.depth:
            return self.depth
        sine = min(self.na, 0.98 * self.sample_index)
        marginal = math.sqrt((self.index**2 - sine**2) / (self.sample_index**2 - sine**2))
        ends = sorted(self.depth * ratio for ratio in (self.index / self.sample_index, marginal))
        z = np.linspace(ends[0] - wavelength, ends[1] + wavelength, 400)
        for _ in range(2):
            best = z[self.intensity(wavelength, z, np.zeros(1)).argmax()]
            z = best + (z[1] - z[0]) * np.linspace(-1, 1, 41)
        return float(best)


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
    sample_index: float | None = None,
    depth: float = 0.0,
) -> Kernel:
    """Compute the kernel of a fluorescence microscope. All lengths are in nanometres.

    Parameters
    ----------
    kind
        ``"widefield"`` or ``"confocal"``.
    na, wavelength, index
        The numerical aperture, the emitted wavelength, and the immersion medium's index.
    pixel, step
        A voxel's width and depth. Later planes lie deeper in the sample, unless ``step`` is
        negative.
    excitation, pinhole
        A confocal's exciting wavelength, and its pinhole's diameter in Airy units.
    sample_index, depth
        The sample's refractive index, if it is not ``index``, and how far the specimen lies from
        the coverslip. The kernel is centred on its brightest plane.

    Returns
    -------
    numpy.ndarray
        Z×H×W, or the plane of focus alone if there is no ``step``. It sums to 1.
    """
    excitation = _STOKES * wavelength if excitation is None else excitation
    lens = Objective(na, index, index if sample_index is None else sample_index, depth)
    _check(kind, lens, pinhole, {"wavelength": wavelength, "excitation": excitation})
    for name, value in {"pixel": pixel, "step": pixel if step is None else abs(step)}.items():
        if not 5 <= value <= 1e6:
            raise ValueError(f"{name} must be in nanometres, from 5 to a million, not {value:g}")
    airy, cosine = 0.61 * wavelength / na, math.sqrt(index**2 - na**2)
    focus = wavelength / (index - cosine)  # from the peak to the first dark plane
    centre = lens.best_focus(wavelength)
    # Aberration draws the focus out, by about as much as it moves it.
    extent = _DEPTHS[kind] * focus + abs(centre - depth)
    deep = 0 if step is None else min(math.ceil(extent / abs(step)), _MOST_REACH)
    z = np.arange(-deep, deep + 1) * (step or 0.0)
    cone = abs(z[0]) * na / cosine if kind == "widefield" else 0
    far = min(math.ceil((_RADII * airy + cone) / pixel), _MOST_REACH)
    # A camera's pixel collects light over its area; a scanning spot is sampled along z.
    fine = min(math.ceil(2 * pixel / airy) | 1, _MOST_FINE) if pixel > airy / 4 else 1
    across = ((np.arange((2 * far + 1) * fine) + 0.5) / fine - far - 0.5) * pixel
    radius = np.hypot(across[:, None], across)
    radii = np.linspace(0, radius.max(), min(math.ceil(24 * radius.max() / airy) + 1, 1500))

    def planes_at(colour: float) -> list[Kernel]:
        return [np.interp(radius, radii, row) for row in lens.intensity(colour, centre + z, radii)]

    planes = planes_at(wavelength)
    if kind == "confocal":
        from scipy.signal import fftconvolve

        hole = np.clip((pinhole * airy - radius) * fine / pixel + 0.5, 0, 1)
        seen = (fftconvolve(plane, hole, "same").clip(0) for plane in planes)
        planes = [a * b for a, b in zip(seen, planes_at(excitation), strict=True)]
    kernel = np.array([p.reshape(2 * far + 1, fine, -1, fine).sum(axis=(1, 3)) for p in planes])
    kernel = kernel[0] if step is None else kernel
    return cropped(kernel, reach(kernel, 0.999))


def _check(kind: str, lens: Objective, pinhole: float, colours: dict[str, float]) -> None:
    if kind not in MICROSCOPES:
        raise ValueError(f"the microscope must be widefield or confocal, not {kind!r}")
    for name, value in {"index": lens.index, "sample_index": lens.sample_index}.items():
        if not 1 <= value <= 2:
            raise ValueError(f"{name} must be from 1 to 2, not {value:g}")
    if not 0.01 <= lens.na < lens.index:
        raise ValueError(
            f"na must be from 0.01 to under the index, {lens.index:g}, not {lens.na:g}"
        )
    if not 0 <= lens.depth <= 2e5:
        raise ValueError(f"depth must be in nanometres, from 0 to 200,000, not {lens.depth:g}")
    if not 0.05 <= pinhole <= 10:
        raise ValueError(f"pinhole must be from 0.05 to 10 Airy units, not {pinhole:g}")
    for name, value in colours.items():
        if not 100 <= value <= 5000:
            raise ValueError(f"{name} must be in nanometres, from 100 to 5000, not {value:g}")
