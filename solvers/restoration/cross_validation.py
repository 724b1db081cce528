"""Choosing the prior and the tone curve by how well each predicts pixels that it was not shown.

This sees gross errors plainly and fine ones hardly, so the first guess is left only for a clear
margin. It is blind to the tone curve under a kernel with no zeros, such as a Gaussian.
``benchmarks/choices.py`` shows what the constants do.
"""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import replace
from itertools import starmap
from typing import NamedTuple

import numpy as np

from solvers.blur.convolution import Floats
from solvers.blur.kernels import Kernel
from solvers.imaging.threads import Mapper
from solvers.imaging.windows import Window, scatter, shape_of, whole
from solvers.options import RestoreSettings
from solvers.restoration.canvas import ResultCanvas
from solvers.restoration.checks import Residuals
from solvers.restoration.noise.level import white_noise
from solvers.restoration.observation import Observation, luminance
from solvers.restoration.pipeline import carry_out
from solvers.restoration.plan import Plan
from solvers.restoration.poisson.detection import is_photon_limited
from solvers.restoration.request import Request

Measure = Callable[[Request, str, bool], Plan]
"""Makes the plan with a given prior and choice of linear light."""

_HELD_OUT = 0.05
_PIXELS = 2 * 128**2  # in all the patches
_LARGEST_KERNEL = 144
_MARGIN = 1.1
_WIDE_MARGIN = 1.6
"""Under JPEG or an inexact kernel, neighbours share their errors, and overfitting predicts well."""
_FLAT_SPECTRUM = 2.0  # the noise's misfit
_DEEP = 300  # levels
_STEEP = 0.4  # of the contrast: photographs have 0.15 to 0.33, and print 0.45 or more
_GROUND = 0.22  # of the image at one level: photographs have 0.01 to 0.2
_DARK = 0.07, 0.35  # of the range: a median below this means sources on a dark ground


class _Outcome(NamedTuple):
    plan: Plan
    error: float
    """At the pixels that were held out."""
    keeps_flux: bool


def cross_validated(request: Request, first: Plan, measure: Measure, mapper: Mapper) -> Plan:
    if not _has_room(request) or not (rivals := _rivals(request, first)):
        return first
    trials = [_trial(request, window) for window in _windows(request)]
    measured = {(first.noise_model, first.linear): first}

    def tried(prior: str, linear: bool) -> _Outcome:
        if (key := (Plan(prior).noise_model, linear)) not in measured:
            measured[key] = measure(request, prior, linear)
        plan, held_out, shown = replace(measured[key], prior=prior), Residuals(), Residuals()
        for trial in trials:
            canvas, area = ResultCanvas(trial.image, trial.region), whole(trial.image.shape)
            own = measure(trial, prior, False) if prior == "photons" else plan.for_part()
            deque(carry_out(own, trial, canvas, mapper), maxlen=0)
            assert trial.rim is not None and trial.hidden is not None
            held_out.add(trial, area, canvas.picture(1), linear, trial.rim)
            shown.add(trial, area, canvas.picture(1), linear, ~trial.hidden)
        return _Outcome(plan, held_out.rms, not shown.flux_error)

    usual, others = tried(first.prior, first.linear), list(starmap(tried, rivals))
    if ("photons", False) in rivals:  # Then it may be counts, whose light must be kept.
        others = [each for each in others if each.keeps_flux] or others
    # Linear light is a further departure from the first guess, and needs a margin of its own.
    best = min(others, key=lambda each: each.error * _MARGIN ** (each.plan.linear > first.linear))
    if best.error * _margin(request, first, best.plan) < usual.error:
        ratio = usual.error / max(best.error, 1e-30)
        reason = f"it predicts pixels that were held out {ratio:.1f} times as well as"
    elif ("photons", False) in rivals and best.keeps_flux and not usual.keeps_flux:
        reason = "it keeps the light, unlike"
    else:
        return first
    note = f"the prior {best.plan.prior} was chosen by cross-validation: {reason} the first guess"
    return replace(best.plan, notes=(note, *best.plan.notes))


def _rivals(request: Request, first: Plan) -> list[tuple[str, bool]]:
    """Takes a cheap look. An ordinary photograph has no rivals, and so pays for no trial."""
    if (model := next(filter(None, first.models), None)) is None:
        return []
    image, given = request.image, request.settings.linear
    observation = Observation.of(image, request.given_scale, request.hidden)
    is_deep = observation.range.span > _DEEP * observation.range.rounding * 12**0.5
    if first.noise_model == "poisson":
        are_stars = is_deep and is_photon_limited(image, request.hidden, of_points=True)
        return [] if are_stars else [("learned", False), ("edges", False)]
    ground, median, steepness = _tones(luminance(observation.samples), request.kernels[0])
    is_colour, is_compressed = len(request.channels) == 3, model.texture.is_compressed
    # A night photograph is dark too, but has JPEG's blocks, or two of colour, 8 bits and lamps.
    signs = is_colour, not is_deep, bool(model.outliers or model.range.ceiling)
    # Crowded stars raise the median. They are deep and grey, or have a flat spectrum.
    may_be_crowded = (is_deep and not is_colour) or model.noise.misfit > _FLAT_SPECTRUM
    may_be_counts = median < _DARK[may_be_crowded] and not (
        given or is_compressed or sum(signs) > 1
    )
    if not (may_be_counts or ground > _GROUND or (steepness > _STEEP and not is_compressed)):
        return []
    lights = (False, True) if given is None else (given,)
    rivals = [(prior, linear) for prior in ("edges", "learned") for linear in lights]
    rivals.remove((first.prior, first.linear))
    return rivals + [("photons", False)] * may_be_counts


def _tones(patches: Floats, kernel: Kernel) -> tuple[float, float, float]:
    """Gives the greatest share at one level, the median, and the sharp picture's usual gradient."""
    noise, pairs = white_noise(patches, 0), patches[:, 1:] + patches[:, :-1]
    means = (pairs[..., 1:] + pairs[..., :-1]).ravel() / 4
    levels = np.sort(means[:: 1 + means.size // 8000])
    span = float(levels[-1] - levels[0]) or 1.0
    ends = np.searchsorted(levels, levels + max(1.5 * noise, 0.006 * span), "right")
    ground = (ends - np.arange(len(levels))).max() / len(levels)
    # A blur leaves about Σk² of the power of a scene's gradients, which are nearly white.
    power = np.mean([np.mean(np.diff(patches, axis=axis) ** 2) for axis in (1, 2)]) - 2 * noise**2
    steepness = math.sqrt(max(power, 0) / np.sum(kernel**2))
    return ground, float(np.median(levels) - levels[0]) / span, steepness


def _margin(request: Request, first: Plan, rival: Plan) -> float:
    """Gives how many times as well as the first guess a rival must predict."""
    if "poisson" in (first.noise_model, rival.noise_model):  # The error is mostly photon noise.
        return _WIDE_MARGIN
    models = [model for model in rival.models if model]
    is_rough = any(m.texture.is_compressed or m.is_inexact for m in models)
    is_rough |= len(request.channels) == 3 and any(m.outliers for m in models)  # as at night
    return _WIDE_MARGIN if is_rough else _MARGIN


def _has_room(request: Request) -> bool:
    taps = max(max(kernel.shape) for kernel in request.kernels)
    return taps <= min(_LARGEST_KERNEL, min(request.image.shape[:2]) - 40)


def _windows(request: Request) -> list[Window]:
    """Gives the patches with the most detail."""
    taps, shape = max(max(kernel.shape) for kernel in request.kernels), request.image.shape
    side = max(128, 96 + 2 * taps)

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
