"""Checking a result against its own equations: blurred again, it should give the image back."""

import math
from dataclasses import dataclass

import numpy as np

from solvers.blur.convolution import Floats, ValidConvolution
from solvers.imaging.colour import from_linear, to_linear
from solvers.imaging.windows import Mask, Window, dilated, move, scatter, shape_of
from solvers.restoration.plan import Plan
from solvers.restoration.request import Request
from solvers.restoration.tiling import Fit

_MOST_FLUX = 0.02
_MOST_PICTURE_FLUX = 0.04  # An 8-bit picture has a tone curve, so its sum is not its light.
_MOST_RESIDUAL = 4.0  # times the noise
_LARGEST_KERNEL = 256  # Beyond it, a check would cost as much as a restoration's solves.


@dataclass
class Residuals:
    """Sums of ``H X − C`` over some pixels, on the image's own scale."""

    count: int = 0
    total: float = 0.0
    squares: float = 0.0
    light: float = 0.0

    def add(self, request: Request, window: Window, x: Floats, linear: bool, used: Mask) -> None:
        """``x`` and ``used`` are of that window. Its rim is skipped, since it sees beyond ``x``."""
        scale = np.float32(request.full_scale)
        for index, (values, _) in enumerate(request.channels):
            kernel = request.blur(index % len(request.kernels)).local(window)
            inner = tuple(
                slice(k // 2, n - k // 2) for k, n in zip(kernel.shape, used.shape, strict=True)
            )
            C = values[window][inner].astype(np.float32)
            H, scene = (
                ValidConvolution(kernel, C.shape),
                np.nan_to_num(np.atleast_3d(x)[..., index], posinf=0, neginf=0),
            )
            blurred = (
                from_linear(H.forward(to_linear(scene / scale))) * scale
                if linear
                else H.forward(scene)
            )
            blurred, C = blurred[used[inner]], C[used[inner]].astype(float)
            # A clipped pixel says only that there was at least so much light.
            R = np.minimum(blurred, C.max(initial=-np.inf)) - C
            self.count, self.total = self.count + R.size, self.total + float(R.sum())
            self.squares, self.light = (
                self.squares + float(R @ R),
                self.light + float(np.abs(C).sum()),
            )

    @property
    def rms(self) -> float:
        return math.sqrt(self.squares / max(self.count, 1))

    @property
    def flux_error(self) -> float:
        """The share of the light that was gained, or 0 if noise or rounding could explain it."""
        is_clear = abs(self.total) > max(4 * math.sqrt(self.squares), _MOST_FLUX * self.light)
        return self.total / self.light if is_clear and self.light else 0.0


def warnings(request: Request, plan: Plan, x: Floats, left_out: Mask | None, fit: Fit) -> list[str]:
    """A draft or a gentler result is not meant to fit, and the focus network has no equations.

    A volume's kernel may be as deep as the stack, so only its solver, which knows the scene beyond
    it, can blur it again. That is its ``fit``. A plane is checked here, on a few patches.
    """
    settings, model = request.settings, next(filter(None, plan.models), None)
    if settings.draft or settings.strength < 1 or model is None or plan.prior == "focus":
        return []
    if not request.is_volume:
        fit = _fit_of_patches(request, plan, x, left_out)
    notes = []
    if abs(fit.flux_error) > _MOST_FLUX:
        change = f"{'gained' if fit.flux_error > 0 else 'lost'} {100 * abs(fit.flux_error):.0f} %"
        advice = "; try the prior edges, or photons for counts" * (plan.noise_model == "gaussian")
        notes.append(f"warning: the result has {change} of the image's light{advice}")
    if fit.residual > _MOST_RESIDUAL:
        notes.append(
            f"warning: blurred again, the result misses the image by {fit.residual:.0f} times the "
            "noise, so the blur or the prior may not suit it"
        )
    return notes


def _fit_of_patches(request: Request, plan: Plan, x: Floats, left_out: Mask | None) -> Fit:
    taps, found = max(request.kernels, key=np.size).shape, Residuals()
    if max(taps) > _LARGEST_KERNEL or min(np.subtract(x.shape[:2], taps)) < 8:
        return Fit()
    rows, columns = request.region
    for part in scatter(x.shape, 96 + max(taps), 3 if max(taps) < 64 else 2):
        used = np.ones(shape_of(part), bool)
        if left_out is not None:
            used = ~dilated(left_out[part], taps[0] // 2, taps[1] // 2)
        found.add(request, move(part, rows.start, columns.start), x[part], plan.linear, used)
    if plan.noise_model == "poisson":
        return Fit(found.flux_error)
    model = next(filter(None, plan.models))
    noise = max(plan.noise, model.assumed(plan.prior, request.settings)[0]) * request.full_scale
    is_picture = model.range.rounding > request.full_scale / 1000
    flux_error = found.flux_error * (abs(found.flux_error) > _MOST_PICTURE_FLUX * is_picture)
    return Fit.of(flux_error, found.rms, noise, model.range.span)
