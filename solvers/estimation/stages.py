"""Finds a blur in four stages: map the focus, search for a kernel, check it, and choose a route."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np
from scipy import ndimage

from solvers.estimation.candidates import FreeFormKernel
from solvers.estimation.check.reading import runners_up
from solvers.estimation.conclusion import Conclusion, conclude
from solvers.estimation.enlarging import enlarged_estimate
from solvers.estimation.focus_map import FocusMap, finest_radius, map_focus
from solvers.estimation.kernel_measures import spread
from solvers.estimation.propose.lights import plain_streak
from solvers.estimation.propose.point import light_kernel_at
from solvers.estimation.result import Estimate, left_alone
from solvers.estimation.routes import chosen_route, missed_focus
from solvers.estimation.scene.pyramid import LEAST_SIDE, Scene
from solvers.estimation.scene.region import ImagePart, Question
from solvers.estimation.score.ranking import ScoredCandidate
from solvers.estimation.search import Search
from solvers.estimation.thresholds import THRESHOLDS
from solvers.estimation.varying.choice import better_varying
from solvers.estimation.varying.proposal import proposed
from solvers.estimation.work import begin_stage, run_parallel

SceneAt = Callable[[int], Scene]
"""Gives the scene of a copy of the image that is so many times smaller."""

_LEAST_WORKING_SIDE = 256  # A smaller picture has too few edges to find a kernel from.


def find_blur(part: ImagePart, question: Question) -> Estimate:
    begin_stage("Reading the image", 0.1)
    focus = map_focus(part.pyramid)
    if question.family == "focus":
        return missed_focus(focus)
    scene_at: SceneAt = cache(lambda scale: Scene.of(part.reduced(scale)))
    is_large_enough = min(focus.shape) >= LEAST_SIDE
    if is_large_enough and not question.is_told and _is_plainly_sharp(part, scene_at, focus):
        return replace(left_alone(True), focus_map=focus.radius)

    best, search = best_explanation(scene_at, question, focus)
    found = best.estimate
    if search.entries:
        found = chosen_route(found, search, focus, question)
    if found.verdict == "partly sharp" and question.is_whole:
        blurred = ndimage.uniform_filter(focus.radius, 5) > 2 * focus.sharp_radius
        found = replace(found, blurred_part=focus.at_pixels(blurred) if blurred.any() else None)
    return replace(found, focus_map=focus.radius)


def _is_plainly_sharp(part: ImagePart, scene_at: SceneAt, focus: FocusMap) -> bool:
    if focus.sharp_share < THRESHOLDS.mostly_sharp:
        return False
    if finest_radius(part.pyramid, focus) > THRESHOLDS.crisp_radius:
        return False
    # A streak leaves the edges that run along it sharp, and the map may have seen only those.
    scene = scene_at(focus.screen_scale)
    if scene.is_flat:
        return True
    if plain_streak(scene):
        return False
    search = Search(scene, "motion", None)
    search.run()
    return all(entry.score < THRESHOLDS.least_score for entry in search.leading)


def best_explanation(
    scene_at: SceneAt, question: Question, focus: FocusMap
) -> tuple[Conclusion, Search]:
    """Looks at the size of a screen first, and then finer or coarser if the blur calls for it."""
    if question.point:
        return _explained(scene_at, question, focus, 1)
    scale = focus.screen_scale
    while scale > 1 and min(focus.shape) < _LEAST_WORKING_SIDE * scale:
        scale //= 2
    # In a large picture that is out of focus, only an exact named blur could beat the network.
    quickly = scale > 1 and focus.is_out_of_focus and question.family is None
    best, search = _explained(scene_at, question, focus, scale, quickly)
    width = max(_widest(search), focus.quantile(0.25) / 2 / scale)  # A disc's spread is r / 2.
    if scale > 1 and width < THRESHOLDS.least_working_spread:
        is_halfway = scale > 2 and 2 * width > THRESHOLDS.least_working_spread
        return _explained(scene_at, question, focus, scale // 2 if is_halfway else 1)
    if not quickly and _deserves_second_start(best.estimate, search):
        coarser = _explained(scene_at, question, focus, 2 * scale)
        if coarser[0].gain > THRESHOLDS.second_start_margin * best.gain:
            return coarser
    return best, search


def _explained(
    scene_at: SceneAt, question: Question, focus: FocusMap, scale: int, quickly: bool = False
) -> tuple[Conclusion, Search]:
    """Finds the kernel, or field of kernels, that best explains the picture at one scale."""
    begin_stage("Trying blurs", 0.5)
    small = replace(question, shape=tuple(-(-side // scale) for side in question.shape))
    scene = scene_at(scale)
    search = Search(scene, question.family, question.point and _light(scene, question.point))
    if not scene.is_flat:
        search.run(quickly, focus.quantile(0.5) / scale if focus.is_even and not quickly else None)
    if quickly and search.entries and not _may_be_exact(search.entries[0], focus):
        others = tuple(each.blur() for each in runners_up(search.leading, None))
        unknown = left_alone(False, others)
        return Conclusion(enlarged_estimate(unknown, scale, question.shape)), search
    begin_stage("Checking the best", 0.4)
    may_vary = question.is_whole and not question.is_told and bool(search.entries) and not quickly
    # The proposal is made meanwhile, on a core that checking leaves idle.
    proposals = run_parallel(proposed, [scene] * may_vary)
    conclusion = conclude(search, small)
    found = conclusion.estimate
    for proposal in proposals:
        begin_stage("Trying blurs that vary", 0.3)
        found = better_varying(scene, proposal, found, small.shape)
    return replace(conclusion, estimate=enlarged_estimate(found, scale, question.shape)), search


def _may_be_exact(leader: ScoredCandidate, focus: FocusMap) -> bool:
    """A real lens's disc changes with depth, which blunts its zeros, and block steps then ring."""
    if leader.candidate.kind == "gaussian":
        return focus.is_soft_focus
    return leader.misfit < THRESHOLDS.plain_zeros


def _deserves_second_start(found: Estimate, search: Search) -> bool:
    """A long shake can lead the search astray, or change over the frame. Halved, it does less."""
    if found.confident or found.field is not None:
        return False
    has_room = min(search.scene.shape) >= 2 * _LEAST_WORKING_SIDE
    return has_room and _widest(search, ("shake", "motion")) > THRESHOLDS.second_start_spread


def _widest(search: Search, kinds: tuple[str, ...] | None = None) -> float:
    """Returns the greatest spread of the leader, and of what stood out at coarser scales."""
    leaders = [entry.candidate for entry in (*search.entries[:1], *search.standouts.values())]
    spreads = (spread(each.kernel()) for each in leaders if kinds is None or each.kind in kinds)
    return max(spreads, default=0)


def _light(scene: Scene, point: tuple[int, int]) -> FreeFormKernel:
    row, col = np.subtract(point, scene.corner).tolist()
    inside = 0 <= row < scene.shape[0] and 0 <= col < scene.shape[1]
    if light := light_kernel_at(scene, (row, col)) if inside else None:
        return light
    raise ValueError(
        f"no light stands out at column {point[1]}, row {point[0]}: choose a streak or a disc "
        "that lies alone on a darker ground, inside the part that is looked at"
    )
