"""Choosing the prior and the tone curve by how well each predicts pixels that it was not shown.

This sees gross errors plainly and fine ones hardly, so the first guess is left only for a clear
margin. It is blind to the tone curve under a kernel with no zeros, such as a Gaussian.
``benchmarks/choices.py`` shows what the constants do.
"""

from collections.abc import Callable, Generator
from dataclasses import replace

import numpy as np

from solvers.options import RestoreSettings
from solvers.restoration.canvas import ResultCanvas
from solvers.restoration.checks import Residuals
from solvers.restoration.noise.level import white_noise
from solvers.restoration.observation import Observation, luminance
from solvers.restoration.pipeline import carry_out
from solvers.restoration.plan import Plan
from solvers.restoration.poisson.detection import is_photon_limited
from solvers.restoration.request import Request
from solvers.restoration.threads import Mapper
from solvers.restoration.windows import Window, scatter, shape_of, whole

Measure = Callable[[Request, str, bool], Plan]
"""Makes the plan with a given prior and choice of linear light."""

_HELD_OUT = 0.05
_PIXELS = 2 * 128**2  # in all the patches
_LARGEST_SIDE = 384
_MARGIN = 1.05
_WIDE_MARGIN = 1.6
"""Under JPEG or an inexact kernel, neighbours share their errors, and overfitting predicts well."""
_INEXACT = 0.5  # the noise's misfit
_UNLIKE_A_PHOTOGRAPH = 2.0  # the same
_GROUND = 0.22  # of the image at one level: photographs have 0.01 to 0.2
_DARK = 0.07, 0.35  # of the range: a median below this means sources on a dark ground


def cross_validated(
    request: Request, first: Plan, measure: Measure, mapper: Mapper
) -> Generator[Plan, None, Plan]:
    """Yields the first guess while it works, and returns the best plan."""
    rivals = _rivals(request, first)
    trials = [_trial(request, window) for window in _windows(request)] if rivals else []
    if not trials:
        return first
    wholes, errors = {(first.noise_model, first.linear): first}, {}

    def plan_of(prior: str, linear: bool) -> Plan:
        key = Plan(prior).noise_model, linear
        if key not in wholes:
            wholes[key] = measure(request, prior, linear)
        return replace(wholes[key], prior=prior)

    for prior, linear in ((first.prior, first.linear), *rivals):
        errors[prior, linear] = error = Residuals()
        for trial in trials:
            plan = (
                measure(trial, prior, False)
                if prior == "photons"
                else plan_of(prior, linear).for_part()
            )
            canvas = ResultCanvas(trial.image, trial.region)
            for _ in carry_out(plan, trial, canvas, mapper):
                yield first
            assert trial.rim is not None
            error.add(trial, whole(trial.image.shape), canvas.picture(1), linear, trial.rim)
    usual = errors.pop((first.prior, first.linear))
    best = min(errors, key=lambda key: errors[key].rms)
    plan = plan_of(*best)
    if errors[best].rms * _margin(request, first, plan) >= usual.rms:
        return first
    note = (
        f"the prior {plan.prior} was chosen by cross-validation: it predicts pixels that were held "
        f"out {usual.rms / max(errors[best].rms, 1e-30):.1f} times as well as the first guess"
    )
    return replace(plan, notes=(note, *plan.notes))


def _rivals(request: Request, first: Plan) -> list[tuple[str, bool]]:
    """Takes a cheap look. An ordinary photograph has no rivals, and so pays for no trial."""
    given = request.settings.linear
    if not any(first.models):
        return []
    if first.noise_model == "poisson":
        are_stars = is_photon_limited(request.image, request.hidden, of_points=True)
        return [] if are_stars else [("learned", False), ("edges", False)]
    patches = luminance(Observation.of(request.image, request.given_scale, request.hidden).samples)
    means = (
        patches[:, 1:, 1:] + patches[:, :-1, 1:] + patches[:, 1:, :-1] + patches[:, :-1, :-1]
    ) / 4
    levels = np.sort(means.ravel()[:: 1 + means.size // 8000])
    span = levels[-1] - levels[0]
    alike = np.searchsorted(
        levels, levels + max(1.5 * white_noise(patches, 0), 0.006 * span), "right"
    )
    # Crowded stars raise the median, but their flat spectrum is one that no photograph has.
    is_crowded = any(model and model.noise.misfit > _UNLIKE_A_PHOTOGRAPH for model in first.models)
    is_dark = np.median(levels) - levels[0] < _DARK[is_crowded] * span
    may_be_counts = is_dark and not given and not _is_from_a_camera(request, first)
    if not may_be_counts and (alike - np.arange(len(levels))).max() < _GROUND * len(levels):
        return []
    lights = (False, True) if given is None else (given,)
    rivals = [(prior, linear) for prior in ("edges", "learned") for linear in lights]
    rivals.remove((first.prior, first.linear))
    return rivals + [("photons", False)] * bool(may_be_counts)


def _is_from_a_camera(request: Request, first: Plan) -> bool:
    """Tells a night photograph from counts: by JPEG blocks, or two of colour, 8 bits and lamps."""
    model = next(model for model in first.models if model)
    is_shallow = model.range.span < 300 * model.range.rounding * 12**0.5
    signs = len(request.channels) == 3, is_shallow, bool(model.outliers or model.range.ceiling)
    return model.texture.is_compressed or sum(signs) >= 2


def _margin(request: Request, first: Plan, best: Plan) -> float:
    if (
        first.noise_model == "poisson"
    ):  # Counts are expected to stay with the model that suits them.
        return _WIDE_MARGIN
    models = [model for model in (first if best.prior == "photons" else best).models if model]
    is_rough = any(m.texture.is_compressed or m.noise.misfit > _INEXACT for m in models)
    is_rough |= len(request.channels) == 3 and any(m.outliers for m in models)  # as at night
    return _WIDE_MARGIN if is_rough else _MARGIN


def _windows(request: Request) -> list[Window]:
    """Gives the patches with the most detail, or none if the kernel leaves no room for a trial."""
    taps, shape = max(max(kernel.shape) for kernel in request.kernels), request.image.shape
    side = max(128, 96 + 2 * taps)
    if side > _LARGEST_SIDE or min(shape[:2]) < taps + 40:
        return []

    def detail(window: Window) -> float:
        some = request.image[window][::2, ::2].astype(np.float32)
        if request.hidden is not None:
            some[request.hidden[window][::2, ::2]] = np.nan
        return float(sum(np.nansum(np.abs(np.diff(some, axis=axis))) for axis in (0, 1)))

    return sorted(scatter(shape, side, 8), key=detail)[-max(_PIXELS // side**2, 1) :]


def _trial(request: Request, window: Window) -> Request:
    """Cuts out a patch, and hides a few of its pixels, which are restored all the same."""
    held_out = np.random.default_rng(0).random(shape_of(window)) < _HELD_OUT
    hidden = np.zeros_like(held_out) if request.hidden is None else request.hidden[window]
    return replace(
        request,
        image=request.image[window],
        kernels=tuple(request.blur(index).local(window) for index in range(len(request.kernels))),
        grid=None,
        hidden=hidden | held_out,
        rim=held_out & ~hidden,
        region=whole(held_out.shape),
        given_scale=request.full_scale,
        # The choice must be the same at any strength, for a draft, and with any step rule.
        settings=RestoreSettings(noise=request.settings.noise, target_fwhm=0),
    )
