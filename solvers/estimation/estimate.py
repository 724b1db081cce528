"""Finding the blur of an image: the public functions."""

from collections import deque
from collections.abc import Generator
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from solvers.blur.kernels import Kernel
from solvers.blur.kinds import KINDS, Blur, NamedBlur
from solvers.estimation.candidates import Trail
from solvers.estimation.check.verdict import Verdict, decide, gain_where_crispest, runners_up
from solvers.estimation.propose.point import trail_at
from solvers.estimation.refine.winner import refined
from solvers.estimation.scene.pyramid import Scene
from solvers.estimation.scene.region import Part, Region, checked_point, chosen_part
from solvers.estimation.score.spectrum import FAINT_ZEROS
from solvers.estimation.search import Search
from solvers.estimation.work import Result, Work
from solvers.restoration.threads import parallel_map

FAMILIES = (*(name for name, k in KINDS.items() if k.parameters and not k.varies), "shake")

_GENTLE = 0.6  # the strength when unsure
_USUAL_STEPS = 1500


@dataclass(frozen=True)
class Estimate:
    blur: Blur
    """A named blur (``none`` for a sharp image), or a free-form kernel."""
    kernel: Kernel = field(repr=False, compare=False)
    confident: bool
    """False if the image says little, or if another blur explains it about as well."""
    strength: float
    """The strength to restore with: 1, or lower to be gentle when unsure."""
    alternatives: tuple[Blur, ...]
    """The next-best candidates, best first."""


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
) -> Estimate:
    """Find the blur of an H×W or H×W×C image, on any scale. The answer is always the same.

    ``family``, one of ``FAMILIES``, fixes the kind of blur, so that only its size is found.
    ``region`` (rows, columns) is the part to look at. Pixels that are NaN, that ``alpha`` (H×W)
    hides or where ``ignore`` (H×W) is true are not looked at. ``point`` (row, column) is on the
    streak or disc of a small light, which shows the kernel.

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
        image, family=family, region=region, alpha=alpha, ignore=ignore, point=point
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
) -> Generator[EstimateStep, None, None]:
    """The lazy twin of ``estimate``. Closing the generator cancels the work."""
    if family is not None and family not in FAMILIES:
        raise ValueError(f"family must be one of {', '.join(FAMILIES)}, not {family!r}")
    part = chosen_part(image, region, alpha, ignore)
    return _steps(part, family, checked_point(point, np.shape(image)))


def _steps(
    part: Part, family: str | None, point: tuple[int, int] | None
) -> Generator[EstimateStep, None, None]:
    with parallel_map() as mapper:
        scene = yield from _staged(Scene.of(part), "Reading the image", 0, 0.03)
        search = Search(scene, family, point and _light(scene, point), mapper)
        if not scene.is_flat:
            yield from _staged(search.run(), "Trying blurs", 0.03, 0.8)
        is_told = bool(family or point)
        result = yield from _staged(_conclude(scene, search, is_told), "Refining the best", 0.8, 1)
    yield EstimateStep(1.0, "Done", result)


def _light(scene: Scene, point: tuple[int, int]) -> Trail:
    row, col = (at - start for at, start in zip(point, scene.corner, strict=True))
    inside = 0 <= row < scene.shape[0] and 0 <= col < scene.shape[1]
    if light := trail_at(scene, (row, col)) if inside else None:
        return light
    raise ValueError(
        f"no light stands out at column {point[1]}, row {point[0]}: choose a streak or a disc "
        "that lies alone on a darker ground, inside the part that is looked at"
    )


def _conclude(scene: Scene, search: Search, is_told: bool) -> Work[Estimate]:
    none = NamedBlur.of("none")
    if not search.entries:
        return Estimate(none, none.kernel(), scene.is_flat, 1.0, ())
    best, shows_zeros = search.entries[0].candidate, search.entries[0].misfit < FAINT_ZEROS
    crisp_gain = yield from gain_where_crispest(scene, search.scale, best.kernel())
    verdict = decide(search.entries, crisp_gain, scene.noise(search.scale))
    if is_told and verdict is Verdict.PERHAPS_SHARP:
        verdict = Verdict.PERHAPS_BLURRED  # the caller says that it is
    if verdict is Verdict.BLURRED and search.scene_repeats and not shows_zeros:
        verdict = Verdict.PERHAPS_BLURRED  # a pattern has too few frequencies to tell blurs apart
    if verdict in (Verdict.SHARP, Verdict.PERHAPS_SHARP):
        others = [other.blur() for other in runners_up(search.entries, None)]
        return Estimate(none, none.kernel(), verdict is Verdict.SHARP, 1.0, tuple(others))
    blur = (yield from refined(best, search.scorers[search.scale])).blur()
    others = [other.blur() for other in runners_up(search.entries, best)]
    if verdict is Verdict.PERHAPS_BLURRED:
        return Estimate(blur, blur.kernel(), False, _GENTLE, (*others, none))
    return Estimate(blur, blur.kernel(), True, 1.0, tuple(others))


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
