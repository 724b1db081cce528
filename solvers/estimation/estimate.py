"""Finding the blur of an image: the public functions."""

from collections import deque
from collections.abc import Generator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from solvers.blur.kinds import KINDS
from solvers.estimation.candidates import Trail
from solvers.estimation.conclusion import Request, conclude
from solvers.estimation.propose.point import trail_at
from solvers.estimation.result import Estimate
from solvers.estimation.scene.pyramid import Scene
from solvers.estimation.scene.region import Part, Region, checked_point, chosen_part
from solvers.estimation.search import Search
from solvers.estimation.varying.blurred_part import blurred_part
from solvers.estimation.varying.choice import better_varying
from solvers.estimation.varying.subject import subject_part
from solvers.estimation.work import Result, Work
from solvers.restoration.threads import Mapper, parallel_map

FAMILIES = (*(name for name, k in KINDS.items() if k.parameters and not k.varies), "shake")

_USUAL_STEPS = 1500


@dataclass(frozen=True)
class EstimateStep:
    fraction: float
    """How much of the work is done, from 0 to 1."""
    stage: str
    """What is being done, in words for a progress bar."""
    result: Estimate | None = None
    """Set on the last step."""


def estimate(
    image: ArrayLike,
    *,
    family: str | None = None,
    region: Region | None = None,
    alpha: ArrayLike | None = None,
    ignore: ArrayLike | None = None,
    point: tuple[int, int] | None = None,
    subject: ArrayLike | None = None,
) -> Estimate:
    """Find the blur of an H×W or H×W×C image, on any scale. The answer is always the same.

    ``family``, one of ``FAMILIES``, fixes the kind of blur, so that only its size is found.
    ``region`` (rows, columns) is the part to look at. Pixels that are NaN, that ``alpha`` (H×W)
    hides or where ``ignore`` (H×W) is true are not looked at. ``point`` (row, column) is on the
    streak or disc of a small light, which shows the kernel. With a ``subject`` (H×W), only what is
    true there is looked at.

    >>> from scipy.signal import convolve2d
    >>> from skimage.data import camera
    >>> import solvers
    >>> kernel = solvers.blur_kernel("disc:radius=4")
    >>> blurred = convolve2d(camera()[80:240, 180:340], kernel, mode="valid").round()
    >>> found = solvers.estimate(blurred).blur
    >>> found.kind, round(found.values["radius"])
    ('disc', 4)
    """
    steps = estimate_steps(
        image,
        family=family,
        region=region,
        alpha=alpha,
        ignore=ignore,
        point=point,
        subject=subject,
    )
    (last,) = deque(steps, maxlen=1)
    assert last.result is not None
    return last.result


def estimate_steps(
    image: ArrayLike,
    *,
    family: str | None = None,
    region: Region | None = None,
    alpha: ArrayLike | None = None,
    ignore: ArrayLike | None = None,
    point: tuple[int, int] | None = None,
    subject: ArrayLike | None = None,
) -> Generator[EstimateStep, None, None]:
    """The lazy twin of ``estimate``. Closing the generator cancels the work."""
    if family is not None and family not in FAMILIES:
        raise ValueError(f"family must be one of {', '.join(FAMILIES)}, not {family!r}")
    part = chosen_part(image, region, alpha, ignore)
    shape = np.shape(image)[:2]
    is_told = not (family is None and point is None and subject is None)
    request = Request(shape, is_told, part.hidden.shape == shape and subject is None)
    if subject is not None:
        part = subject_part(part, subject, shape)
    return _steps(part, family, checked_point(point, shape), request)


def _steps(
    part: Part, family: str | None, point: tuple[int, int] | None, request: Request
) -> Generator[EstimateStep, None, None]:
    with parallel_map() as mapper:
        scene = yield from _staged(Scene.of(part), "Reading the image", 0, 0.03)
        search = Search(scene, family, point and _light(scene, point), mapper)
        if not scene.is_flat:
            yield from _staged(search.run(), "Trying blurs", 0.03, 0.7)
        result = yield from _staged(
            conclude(search, request, mapper), "Checking the best", 0.7, 0.85
        )
        if request.is_whole and not request.is_told and search.entries:
            work = _over_the_frame(scene, result, request.shape, mapper)
            result = yield from _staged(work, "Trying blurs that vary", 0.85, 1)
    yield EstimateStep(1.0, "Done", result)


def _over_the_frame(
    scene: Scene, uniform: Estimate, shape: tuple[int, ...], mapper: Mapper
) -> Work[Estimate]:
    found = yield from better_varying(scene, uniform, shape, mapper)
    if found.verdict != "partly sharp":
        return found
    return replace(found, blurred_part=(yield from blurred_part(scene, shape)))


def _light(scene: Scene, point: tuple[int, int]) -> Trail:
    row, col = (at - start for at, start in zip(point, scene.corner, strict=True))
    inside = 0 <= row < scene.shape[0] and 0 <= col < scene.shape[1]
    if light := trail_at(scene, (row, col)) if inside else None:
        return light
    raise ValueError(
        f"no light stands out at column {point[1]}, row {point[0]}: choose a streak or a disc "
        "that lies alone on a darker ground, inside the part that is looked at"
    )


def _staged(
    work: Work[Result], stage: str, start: float, end: float
) -> Generator[EstimateStep, None, Result]:
    """Report on work of unknown length: the fraction nears ``end`` and never passes it."""
    fraction = start
    while True:
        try:
            next(work)
        except StopIteration as stop:
            return stop.value
        fraction += (end - fraction) / _USUAL_STEPS
        yield EstimateStep(fraction, stage)
