"""Taking a blur that varies in place of the uniform answer, if it explains the picture better."""

from dataclasses import replace

import numpy as np

from solvers.blur.field_kinds import kernels_of
from solvers.estimation.check import caution
from solvers.estimation.check.harm import prospect
from solvers.estimation.kernel_measures import spread
from solvers.estimation.result import Estimate
from solvers.estimation.scene.pyramid import Scene
from solvers.estimation.varying.candidates import Discs
from solvers.estimation.varying.proposal import Proposal, proposed
from solvers.estimation.work import Work
from solvers.restoration.threads import Mapper

# In nats a pixel.
_CLEAR_LEAD = 0.05  # a path fitted to a uniform shake gains up to 0.015
_CLEAR_GAIN, _CLEAR_LOSS = 0.35, -0.1
_MOST_DISSENT = 0.3  # of the patches
_CERTAIN_VOTE, _OVERWHELMING_VOTE = 7.0, 25.0  # street video, which it does not fit, reaches 19
_STRONG_VARIATION = 0.35  # of the typical kernel's spread
_IN_FOCUS = 1.0  # pixels of radius


def better_varying(
    scene: Scene, uniform: Estimate, shape: tuple[int, ...], mapper: Mapper
) -> Work[Estimate]:
    """``uniform`` itself wherever there is doubt. ``shape`` is the whole image's."""
    best = yield from proposed(scene)
    if best is None or _has_sharp_part(best):
        return uniform
    leads = yield from best.lead_over(uniform.kernel)
    is_ahead = leads.mean() > _CLEAR_LEAD and np.mean(leads < 0) <= _MOST_DISSENT
    if not is_ahead and (uniform.confident or leads.mean() <= 0):
        return uniform
    candidate, middle = best.candidate, (np.array(scene.shape) - 1) / 2
    typical = sorted(map(candidate.kernel, best.places), key=spread)[len(best.places) // 2]
    check = yield from prospect(scene, typical, mapper, lambda at: candidate.kernel(at - middle))
    is_exact = is_ahead and _is_exact(best, spread(typical))
    least = (
        caution.LEAST_SHARE
        if is_exact
        else caution.LEAST_DOUBTED_SHARE
        if is_ahead
        else caution.SURE_SHARE
    )
    if check.share <= least and not (is_exact and best.vote > _OVERWHELMING_VOTE):
        return uniform
    blur = candidate.blur((np.array(shape) - 1) / 2 - scene.corner - middle, shape)
    grid = kernels_of(blur, shape)
    if np.any(np.greater(grid.shape[2:], shape)):
        return uniform
    others = tuple(dict.fromkeys((uniform.blur, *uniform.alternatives)))
    found = Estimate(blur, blur.kernel(), True, 1.0, others, field=grid)
    if is_exact:
        return found
    # A field fills its own valleys, so restoring cannot measure how wrong it is, and must be told.
    gentle = replace(
        found, confident=False, strength=caution.GENTLE_STRENGTH, ringing=caution.GENTLE_RINGING
    )
    return replace(gentle, trust=check.trust(scene.corner, shape))


def _has_sharp_part(best: Proposal) -> bool:
    """Defocus beside something sharp is meant."""
    discs = best.candidate
    if isinstance(discs, Discs) and discs.radius(best.places).min() < _IN_FOCUS:
        return True
    return bool(np.quantile(best.gains, 0.1) < _CLEAR_LOSS)


def _is_exact(best: Proposal, size: float) -> bool:
    """Whether the zeros lie where it says, all over the frame.

    The check gives each tile one kernel, and so underrates even a true field.
    """
    is_strong = best.candidate.variation(best.places) > _STRONG_VARIATION * size
    is_plain = best.vote > _CERTAIN_VOTE and best.gain > _CLEAR_GAIN
    return is_plain and (best.lattice.scale == 1 or is_strong)
