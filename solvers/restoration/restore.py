"""Restoring an image whose blur is known: check the request, make a plan, and carry it out."""

from collections import deque
from contextlib import closing
from dataclasses import replace
from functools import cache, partial
from typing import Any, Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from solvers.blur.field import Grid
from solvers.blur.field_kinds import kernels_of
from solvers.blur.kernels import Kernel
from solvers.blur.kinds import Blur, NamedBlur, is_missed_focus
from solvers.blur.trust import Trust
from solvers.imaging.threads import Mapper, in_background, parallel_map
from solvers.imaging.windows import Mask, Window
from solvers.options import STRENGTH_RANGE, RestoreSettings
from solvers.restoration.canvas import ResultCanvas
from solvers.restoration.checks import warnings
from solvers.restoration.pipeline import carry_out
from solvers.restoration.plan import Plan
from solvers.restoration.planning import make_plan, working_scale
from solvers.restoration.poisson.lazy import is_lazy, restore_lazily
from solvers.restoration.records import Restoration, RestoreStep, Steps, waiting
from solvers.restoration.request import Request
from solvers.restoration.rims import remove_rims
from solvers.restoration.subject import subject_mask, subject_steps
from solvers.restoration.working_scale import steps_at_scale


@runtime_checkable
class EstimatedBlur(Protocol):
    """What ``restore`` reads of the result of ``estimate``."""

    @property
    def blur(self) -> Blur: ...
    @property
    def scale(self) -> int | None: ...
    @property
    def kernel(self) -> Kernel: ...
    @property
    def field(self) -> Grid | None: ...
    @property
    def strength(self) -> float: ...
    @property
    def ringing(self) -> float | None: ...
    @property
    def trust(self) -> Trust | None: ...


def restore(
    image: ArrayLike,
    kernel: ArrayLike | NamedBlur | EstimatedBlur,
    *,
    strength: float = 1.0,
    noise: float | None = None,
    prior: str = "auto",
    ringing: float | None = None,
    linear: bool | None = None,
    scale: int | None = None,
    outliers: bool = True,
    draft: bool = False,
    full_scale: float | None = None,
    region: Window | None = None,
    alpha: ArrayLike | None = None,
    ignore: ArrayLike | None = None,
    subject: ArrayLike | None = None,
    volume: bool = False,
    plan: Plan | None = None,
    gain: float | None = None,
    offset: float | None = None,
    read_noise: float | None = None,
    background: float | None = None,
    target_fwhm: float | None = None,
    steps: int | None = None,
    method: str = "grbk",
    block_size: int | tuple[int, int] | None = None,
    eta: float | None = None,
    seed: int = 0,
) -> Restoration:
    """Undo a known blur.

    Parameters
    ----------
    image : array_like
        H×W or H×W×C, of any real type and on any scale. Three channels are taken to be RGB.
        A Dask array gives a result whose ``x`` is a lazy Dask array.
    kernel : array_like or Estimate
        The picture of a blurred point, centred at index ``size // 2``. With one more axis, the
        last, it holds a kernel for each channel. Rows×columns×h×w is a grid of kernels, spread
        evenly from corner to corner. An estimate also brings its strength, its ringing, and the
        places where the image is better left alone. If it found a missed focus, a network does
        the work, with no block steps.
    strength : float
        Above 1 is sharper and grainier, and below 1 is smoother. It runs from 0.01 to 100.
    noise : float, optional
        The noise's standard deviation, as a fraction of full scale. By default it is measured.
    prior : {"auto", "learned", "edges", "damping", "photons"}
        How noise is kept down. ``"photons"`` selects the Poisson model, which keeps the flux.
    ringing : float, optional
        How uncertain the kernel is, from 0 to 1. By default it is measured.
    linear : bool, optional
        Take the values as sRGB, and undo the blur in linear light. By default this is done if it
        explains the image better.
    scale : int, optional
        A power of two. The blur is undone on a copy that is this many times smaller, and the
        result is enlarged. By default that is done as far as it loses no detail.
    outliers : bool
        Find borders, overlays and glare, and leave them out.
    draft : bool
        Make a quick, rougher result.
    full_scale : float, optional
        The value of white. The default is the largest value of an 8- or 16-bit type, or else the
        first of 1, 255 and 65535 to fit the image.
    region : (slice, slice), optional
        Restore and return only these rows and columns.
    alpha, ignore : array_like, optional
        H×W. Pixels that are transparent in ``alpha``, true in ``ignore``, or not finite have no
        effect, and come back unchanged.
    subject : array_like, optional
        H×W. The blur is undone only where this is true.
    volume : bool
        The image is Z×H×W or Z×H×W×C, and the kernel is 3-D.
    plan : Plan, optional
        The ``plan`` of an earlier result, whose prior and choice of linear light are then used.
    gain, offset, read_noise, background : float, optional
        For the Poisson model, in the image's units: what one photon adds, the value of no light,
        the noise there, and the level under all sources. By default they are measured.
    target_fwhm : float, optional
        For the Poisson model, the width in pixels that stars are restored to.
    steps : int, optional
        For the Poisson model, the number of steps. By default the data decide it.
    method : {"grbk", "grabk-c", "grabk-a", "grabk-m"}
        The block step [1]_.
    block_size : int or (int, int), optional
        The rows and columns of a block. By default they suit the kernel.
    eta : float, optional
        The step's length, between 0 and 2. The default is the paper's for the method.
    seed : int
        Seeds the order of the blocks.

    Returns
    -------
    Restoration
        Its ``x`` is float32, with the image's shape and scale, and is not clipped. Its ``notes``
        say what was decided, and warn of a result that does not fit the image.

    Raises
    ------
    ValueError
        If an argument is not valid. The message names the cause.

    References
    ----------
    .. [1] Niu and Zheng, "On global randomized block Kaczmarz algorithm for solving large-scale
       matrix equations".

    Examples
    --------
    >>> from scipy.signal import convolve2d
    >>> from skimage.data import camera
    >>> import solvers
    >>> sharp, kernel = camera()[100:300, 200:400], solvers.blur_kernel("disc:radius=3")
    >>> blurred = convolve2d(sharp, kernel, mode="valid").round()
    >>> solvers.psnr(sharp[3:-3, 3:-3], solvers.restore(blurred, kernel).x, peak=255) > 32
    True
    """
    arguments = dict(locals())
    if is_lazy(arguments):
        return restore_lazily(arguments, restore, resolve)
    (last,) = deque(restore_steps(**arguments), maxlen=1)
    assert last.result is not None
    return last.result


def restore_steps(
    image: ArrayLike,
    kernel: ArrayLike | NamedBlur | EstimatedBlur,
    *,
    strength: float = 1.0,
    noise: float | None = None,
    prior: str = "auto",
    ringing: float | None = None,
    linear: bool | None = None,
    scale: int | None = None,
    outliers: bool = True,
    draft: bool = False,
    full_scale: float | None = None,
    region: Window | None = None,
    alpha: ArrayLike | None = None,
    ignore: ArrayLike | None = None,
    subject: ArrayLike | None = None,
    volume: bool = False,
    plan: Plan | None = None,
    gain: float | None = None,
    offset: float | None = None,
    read_noise: float | None = None,
    background: float | None = None,
    target_fwhm: float | None = None,
    steps: int | None = None,
    method: str = "grbk",
    block_size: int | tuple[int, int] | None = None,
    eta: float | None = None,
    seed: int = 0,
) -> Steps:
    """Like `restore`, but yields a progress record after each step. Close it to cancel.

    Yields
    ------
    RestoreStep
        The last one's ``result`` is what `restore` returns.
    """
    arguments = dict(locals())
    settings = RestoreSettings(**{name: arguments[name] for name in RestoreSettings.options()})
    found = kernel if isinstance(kernel, EstimatedBlur) else None
    is_focus = is_missed_focus(found.blur if found else kernel)
    if isinstance(kernel, EstimatedBlur):
        settings = _as_estimated(settings, kernel)
        kernel = kernel.kernel if kernel.field is None else kernel.field
    elif isinstance(kernel, NamedBlur):
        kernel = kernels_of(kernel, np.shape(image))
    request = Request.of(image, kernel, volume, (alpha, ignore), region, full_scale, settings)
    if isinstance(plan, Plan) and plan.prior == "focus":
        # A plan for a part of a missed focus comes with a reduced kernel, and not with the blur.
        is_focus, plan = is_focus or plan.fingerprint is None, None
    mask = None if subject is None else subject_mask(request, subject)
    if is_focus:
        # The network knows where one layer hides another, so a subject only limits its change.
        request, mask, plan = replace(request, is_missed_focus=True, sharpened=mask), None, None
    _check_choices(request, plan)
    run = partial(_run, given=plan)
    records = run(request) if mask is None else subject_steps(request, mask, run)
    return _blended(records, found.trust, request) if found and found.trust else records


def resolve(
    image: ArrayLike, kernel: ArrayLike | NamedBlur | EstimatedBlur, **options: Any
) -> Plan:
    """Makes the plan that `restore` would make with these arguments, and solves nothing."""
    with closing(restore_steps(image, kernel, **options)) as records:
        return next(record.plan for record in records if record.plan is not None)


@cache
def warm_up() -> None:
    """Loads the network, so that the first run need not."""
    restore(np.eye(16), np.eye(3), prior="learned")


def _as_estimated(settings: RestoreSettings, found: EstimatedBlur) -> RestoreSettings:
    return replace(
        settings,
        scale=settings.scale or found.scale,
        strength=max(settings.strength * found.strength, STRENGTH_RANGE[0]),
        ringing=found.ringing if settings.ringing is None else settings.ringing,
    )


def _run(request: Request, given: Plan | None = None) -> Steps:
    yield (step := waiting(request))
    scale = yield from in_background(partial(working_scale, request, given), step)
    if scale == 1:
        yield from _solve(request, given)
    else:
        yield from steps_at_scale(request, scale, given, partial(_solve, is_reduced=True))


def _solve(request: Request, given: Plan | None, is_reduced: bool = False) -> Steps:
    step: RestoreStep = waiting(request)
    with parallel_map() as mapper:
        plan = yield from in_background(partial(make_plan, request, given, mapper), step)
        plan = replace(plan, removes_rims=plan.removes_rims or is_reduced)
        yield (step := replace(step, noise=plan.noise, plan=plan))
        step = replace(step, plan=None)
        canvas = yield from in_background(
            partial(ResultCanvas, request.image, request.region), step
        )
        for step in carry_out(plan, request, canvas, mapper):
            yield step
        step = replace(step, blocks=(), _picture=canvas.picture)
        finish = partial(_finished, request, plan, canvas, step.iteration, mapper)
        result = yield from in_background(finish, step)
    yield replace(step, fraction=1.0, done=True, result=result)


def _finished(
    request: Request, plan: Plan, canvas: ResultCanvas, iterations: int, mapper: Mapper
) -> Restoration:
    x, left_out = canvas.picture(1), canvas.left_out
    if x.shape[2:] == (3,) and _may_have_rims(request, plan):
        remove_rims(x, request.image[request.region], request.kernels[0], mapper)
    notes = (*request.notes, *plan.notes, *_notes(request.settings, plan, left_out))
    notes += tuple(warnings(request, plan, x, left_out, canvas.fit))
    return Restoration(x, plan.noise, iterations, plan.linear, left_out, notes, plan.prior, plan)


def _may_have_rims(request: Request, plan: Plan) -> bool:
    if plan.prior not in ("learned", "edges"):  # The others stay linear, or have no rims.
        return False
    is_inexact = any(model and model.is_inexact for model in plan.models)
    return bool(plan.removes_rims or request.settings.ringing or is_inexact)


def _check_choices(request: Request, plan: Plan | None) -> None:
    prior, linear = request.settings.prior, request.settings.linear
    if plan is not None:
        if not isinstance(plan, Plan):
            raise ValueError(f"plan must be the plan of an earlier result, not {plan!r}")
        is_other_light = plan.noise_model == "gaussian" and linear not in (None, plan.linear)
        if prior not in ("auto", plan.prior) or is_other_light:
            raise ValueError(f"the prior or the choice of linear light differs from {plan}")
        prior = plan.prior
    if request.is_volume and prior not in ("auto", "photons"):
        raise ValueError(f"a volume takes the prior photons, not {prior!r}")


def _notes(settings: RestoreSettings, plan: Plan, left_out: Mask | None) -> list[str]:
    unused = [
        name for name in settings.unused_by(plan.prior) if getattr(settings, name) is not False
    ]
    if plan.noise_model == "poisson":
        unused += [name for name in ("linear", "ringing") if getattr(settings, name)]
    if plan.prior == "focus":
        ignored = [
            name for name in settings.changed() if name not in ("strength", "scale", "draft")
        ]
        return [f"{name} has no effect on a missed focus" for name in ignored]
    notes = [f"{name} has no effect with the prior {plan.prior}" for name in dict.fromkeys(unused)]
    if left_out is not None and plan.noise_model == "gaussian":
        percent = 100 * np.count_nonzero(left_out) / left_out.size
        share = "under 0.1" if percent < 0.1 else f"{percent:.1f}"
        notes.append(f"{share} % of the pixels were left out, because the blur did not make them")
    return notes


def _blended(records: Steps, trust: Trust, request: Request) -> Steps:
    """Fades the result into the image where an estimated blur does not hold."""
    with closing(records):
        for record in records:
            if record.result is not None:
                x, (rows, columns) = record.result.x, request.region
                x[...] = trust.blend(request.image, x, (rows, columns))
            yield record
