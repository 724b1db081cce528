"""Finding the blur of an image: the public functions."""

import sys
from collections.abc import Callable, Generator
from concurrent.futures import Future, wait
from dataclasses import dataclass
from threading import Thread

import numpy as np
from numpy.typing import ArrayLike

from solvers.blur.kinds import FAMILIES
from solvers.estimation.result import Estimate
from solvers.estimation.scene.region import Question, Region, checked_point, chosen_part
from solvers.estimation.stages import find_blur
from solvers.estimation.varying.subject import subject_part
from solvers.estimation.work import ProgressToken

_REPORT_EVERY = 0.05  # seconds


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
    """Find the blur of an image from the image alone. The answer is always the same.

    Parameters
    ----------
    image : array_like
        H×W or H×W×C, of any real type and on any scale.
    family : {"disc", "motion", "gaussian", "toeplitz", "lens", "focus", "shake"}, optional
        Fixes the kind of blur, so that only its size is found. ``"focus"`` sharpens at every
        distance, with the focus network.
    region : (slice, slice), optional
        The rows and columns to look at.
    alpha, ignore : array_like, optional
        H×W. Pixels that are transparent in ``alpha``, true in ``ignore``, or NaN are not looked at.
    point : (int, int), optional
        The row and column of a small light, whose streak or disc shows the kernel.
    subject : array_like, optional
        H×W. Only what is true here is looked at.

    Returns
    -------
    Estimate
        The blur, with a verdict on how sure it is. Pass it to `restore` as the kernel.

    Raises
    ------
    ValueError
        If an argument is not valid. The message names the cause.

    References
    ----------
    .. [1] Cho and Lee, "Fast motion deblurring", 2009.
    .. [2] Levin, Weiss, Durand and Freeman, "Understanding and evaluating blind deconvolution
       algorithms", 2009.

    Examples
    --------
    >>> from scipy.signal import convolve2d
    >>> from skimage.data import camera
    >>> import solvers
    >>> kernel = solvers.blur_kernel("disc:radius=4")
    >>> blurred = convolve2d(camera()[80:240, 180:340], kernel, mode="valid").round()
    >>> found = solvers.estimate(blurred).blur
    >>> found.kind, round(found.values["radius"])
    ('disc', 4)
    """
    return _prepared(image, family, region, alpha, ignore, point, subject)(ProgressToken())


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
    """Like `estimate`, but yields progress records while it works. Close it to cancel.

    Yields
    ------
    EstimateStep
        The last one's ``result`` is what `estimate` returns.
    """
    return _reported(_prepared(image, family, region, alpha, ignore, point, subject))


def _prepared(
    image: ArrayLike,
    family: str | None,
    region: Region | None,
    alpha: ArrayLike | None,
    ignore: ArrayLike | None,
    point: tuple[int, int] | None,
    subject: ArrayLike | None,
) -> Callable[[ProgressToken], Estimate]:
    """Checks the arguments now, and returns the work."""
    if family is not None and family not in FAMILIES:
        raise ValueError(f"family must be one of {', '.join(FAMILIES)}, not {family!r}")
    part, shape = chosen_part(image, region, alpha, ignore), np.shape(image)[:2]
    is_whole = part.hidden.shape == shape and subject is None
    question = Question(shape, family, checked_point(point, shape), subject is not None, is_whole)
    if subject is not None:
        part = subject_part(part, subject, shape)

    def work(token: ProgressToken) -> Estimate:
        with token.active():
            return find_blur(part, question)

    return work


def _reported(work: Callable[[ProgressToken], Estimate]) -> Generator[EstimateStep, None, None]:
    """Runs the work on a thread, which pauses whenever the caller is not asking for more."""
    token, future = ProgressToken(), Future[Estimate]()

    def run() -> None:
        try:
            future.set_result(work(token))
        except BaseException as error:
            future.set_exception(error)

    yield EstimateStep(token.fraction, token.stage)
    (thread := Thread(target=run, name="estimate", daemon=True)).start()
    try:
        while not wait([future], _REPORT_EVERY).done:
            token.may_run.clear()
            yield EstimateStep(token.fraction, token.stage)
            token.may_run.set()
    finally:
        token.cancelled.set()
        token.may_run.set()
        if not sys.is_finalizing():
            thread.join()
    yield EstimateStep(1.0, "Done", future.result())
