"""Taking a blur that varies in place of the uniform answer, if it explains the picture better."""

from dataclasses import replace

import numpy as np

from solvers.blur.field_kinds import kernels_of
from solvers.estimation.check.harm import predict_gain
from solvers.estimation.kernel_measures import spread
from solvers.estimation.result import Estimate
from solvers.estimation.scene.pyramid import Scene
from solvers.estimation.thresholds import THRESHOLDS
from solvers.estimation.varying.candidates import DiscField
from solvers.estimation.varying.proposal import Proposal


def better_varying(
    scene: Scene, best: Proposal | None, uniform: Estimate, shape: tuple[int, ...]
) -> Estimate:
    """Returns a field, or ``uniform`` if there is doubt. ``shape`` is the whole image's."""
    if best is None or _has_sharp_part(best):
        return uniform
    leads = best.lead_over(uniform.kernel)
    is_ahead = (
        leads.mean() > THRESHOLDS.field_lead and np.mean(leads < 0) <= THRESHOLDS.most_dissent
    )
    if not is_ahead and (uniform.confident or leads.mean() <= 0):
        return uniform
    candidate, middle = best.candidate, (np.array(scene.shape) - 1) / 2
    typical = sorted(map(candidate.kernel, best.places), key=spread)[len(best.places) // 2]
    check = predict_gain(scene, typical, lambda at: candidate.kernel(at - middle))
    is_exact = is_ahead and _is_exact(best, spread(typical))
    least = (
        THRESHOLDS.least_share
        if is_exact
        else THRESHOLDS.least_doubted_share
        if is_ahead
        else THRESHOLDS.sure_share
    )
    if check.share <= least and not (is_exact and best.vote > THRESHOLDS.overwhelming_vote):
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
        found,
        confident=False,
        strength=THRESHOLDS.gentle_strength,
        ringing=THRESHOLDS.gentle_ringing,
    )
    return replace(gentle, trust=check.trust(scene.corner, shape))


def _has_sharp_part(best: Proposal) -> bool:
    """Defocus beside something sharp is meant."""
    discs = best.candidate
    if (
        isinstance(discs, DiscField)
        and discs.radius(best.places).min() < THRESHOLDS.in_focus_radius
    ):
        return True
    return bool(np.quantile(best.gains, 0.1) < THRESHOLDS.field_contradicted)


def _is_exact(best: Proposal, size: float) -> bool:
    """Tells whether the zeros lie where it says, all over the frame.

    The check gives each tile one kernel, and so underrates even a true field.
    """
    is_strong = best.candidate.variation(best.places) > THRESHOLDS.strong_variation * size
    is_plain = best.vote > THRESHOLDS.certain_vote and best.gain > THRESHOLDS.field_score
    return is_plain and (best.lattice.scale == 1 or is_strong)
