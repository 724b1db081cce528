"""Making the plan: a first guess from a cheap look, and a trial where that leaves doubt."""

from dataclasses import replace
from functools import partial

import numpy as np

from solvers.imaging.threads import Mapper
from solvers.restoration.cross_validation import cross_validated
from solvers.restoration.focus_solver import FocusModel
from solvers.restoration.gaussian.model import GaussianModel
from solvers.restoration.observation import Observation
from solvers.restoration.plan import Plan
from solvers.restoration.poisson.detection import is_photon_limited
from solvers.restoration.poisson.tiles import measure_poisson
from solvers.restoration.request import Request
from solvers.restoration.working_scale import own_scale, widest_scale

_COUNTS = (
    "the image looks like photon counts, so it was restored with a Poisson model (prior photons)"
)
_POISSON_OPTIONS = {"gain", "offset", "read_noise", "background", "target_fwhm", "steps"}
_NETWORK = "the focus network did the work, with no kernel and no block steps"
_LEAST_REDUCED_SIDE = 32
_LIGHT = "the blur was undone in linear light, which explains the image better"


def working_scale(request: Request, given: Plan | None) -> int:
    """Returns how many times the image is reduced before the rest of the plan is made."""
    settings = request.settings
    if request.is_missed_focus or request.kernels[0].size == 1 or _is_poisson_asked_for(request):
        return 1
    if request.is_volume or (given is not None and given.noise_model == "poisson"):
        return 1
    if given is not None and given.fingerprint is None:
        scale = given.scale
    elif settings.scale or settings.block_size or settings.prior not in ("auto", "learned"):
        scale = settings.scale or 1
    elif given is not None:
        scale = min(given.scale, widest_scale(request))
    elif (scale := own_scale(request)) > 1 and is_photon_limited(request.image, request.hidden):
        return 1
    while scale > 1 and min(request.image.shape[:2]) < _LEAST_REDUCED_SIDE * scale:
        scale //= 2
    return scale


def make_plan(request: Request, given: Plan | None, mapper: Mapper) -> Plan:
    if request.is_missed_focus:
        models = (FocusModel(),)
        return Plan("focus", notes=(_NETWORK,), models=models, fingerprint=request.fingerprint)
    if given is not None:
        count = len(request.channels if given.noise_model == "poisson" else request.kernels)
        if len(given.models) == count and given.fingerprint in (None, request.fingerprint):
            return given
        plan = _measured(request, given.prior, given.linear, mapper)
        return replace(plan, notes=tuple(dict.fromkeys(given.notes + plan.notes)))
    prior, linear = request.settings.prior, request.settings.linear
    if _is_poisson_asked_for(request):
        plan = _measured(request, "photons", False, mapper)
    elif prior != "auto":
        # The choice of linear light would make the linear filter depend on the image.
        plan = _measured(request, prior, bool(linear) if prior == "damping" else linear, mapper)
    else:
        counts = not linear and is_photon_limited(request.image, request.hidden)
        first = _measured(request, "photons" if counts else "learned", linear, mapper)
        plan = cross_validated(request, first, partial(_measured, mapper=mapper), mapper)
        if counts and plan is first:
            plan = replace(plan, notes=(_COUNTS, *plan.notes))
    return replace(plan, notes=plan.notes + (_LIGHT,) * (plan.linear and linear is None))


def _is_poisson_asked_for(request: Request) -> bool:
    settings = request.settings
    is_implied = request.is_volume or bool(set(settings.changed()) & _POISSON_OPTIONS)
    return settings.prior == "photons" or (settings.prior == "auto" and is_implied)


def _measured(request: Request, prior: str, linear: bool | None, mapper: Mapper) -> Plan:
    if prior == "photons":
        counted = [
            measure_poisson(request, index) if kernel.size > 1 else None
            for index, (_, kernel) in enumerate(request.channels)
        ]
        noise = np.mean([model.noise / request.full_scale for model in counted if model] or [0])
        notes = tuple(dict.fromkeys(note for m in counted for note in getattr(m, "notes", ())))
        return Plan(prior, False, 1, float(noise), notes, tuple(counted), request.fingerprint)
    models: list[GaussianModel | None] = [None] * len(request.kernels)
    for index, kernel in enumerate(request.kernels):
        observation = Observation.of(request.pixels(index), request.given_scale, request.hidden)
        if kernel.size > 1 and not observation.range.is_flat:
            blur = request.blur(index)
            model = GaussianModel.measure(observation, blur, request.settings, linear, mapper)
            models[index], linear = model, model.range.linear  # Else the colours would drift.
    noise = np.mean(
        [model.noise.level for model in models if model] or [request.settings.noise or 0]
    )
    return Plan(prior, bool(linear), 1, float(noise), (), tuple(models), request.fingerprint)
