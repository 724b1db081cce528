"""What each lesson says is held against what its runs do, on a small picture."""

import re
from dataclasses import replace
from functools import cache
from itertools import pairwise

import numpy as np
import pytest
from skimage.data import camera

from deblur_app.files.picture import Picture
from deblur_app.pipeline.classroom.curves import chart_of, colours_of, joined
from deblur_app.pipeline.classroom.explanation import explain
from deblur_app.pipeline.classroom.lessons import LESSONS
from deblur_app.pipeline.classroom.plane import (
    close_up,
    equations,
    lines_of,
    moves,
    path_of,
    whole_view,
)
from deblur_app.pipeline.classroom.problem import TWO_PIXELS, Problems
from deblur_app.pipeline.classroom.race import race, replay

PROBLEMS = Problems(Picture.from_array(camera()[:508:4, :508:4]))


def lesson(title):
    return next(each for each in LESSONS if each.title == title)


@cache
def taught(title):
    runs = joined([], lesson(title).runs)
    list(race(PROBLEMS, runs))
    return runs


def final(runs):
    return [run.points[-1].score.psnr for run in runs]


@pytest.mark.parametrize("lesson", LESSONS, ids=lambda lesson: lesson.title)
def test_a_lesson_is_three_sentences(lesson):
    assert lesson.text.count(". ") == 2


@pytest.mark.parametrize("lesson", LESSONS, ids=lambda lesson: lesson.title)
def test_a_lesson_has_a_colour_for_each_run_and_ends_on_a_step_that_moves(lesson):
    first, *_ = runs = taught(lesson.title)
    assert len(set(colours_of(runs).values())) == len(runs)
    problem = PROBLEMS(first.damage)
    first.forget_pictures()
    list(replay(problem, first, first.points[-1]))
    assert explain(problem, first.trial, first.latest).changed


@pytest.mark.parametrize("sigma", [0.8, 2, 7])
def test_the_printed_equations_solve_to_the_original_and_a_zigzag_is_magnified(sigma):
    damage, grk = lesson("Two unknowns").runs[0]
    problem = PROBLEMS(replace(damage, blur=type(damage.blur).of("toeplitz", sigma=sigma)))
    texts = equations(lines_of(problem, grk))
    printed = np.array([re.split(" x₁ . | x₂ = ", text) for text in texts], float)
    np.testing.assert_allclose(
        np.linalg.solve(printed[:, :2], printed[:, 2]), TWO_PIXELS, atol=2e-3
    )
    path = path_of(problem, grk)[:31]
    last_move = np.hypot(*np.diff(path[moves(path)[-2:]], axis=0)[0])
    assert last_move > 0.1 * np.ptp(close_up(path, whole_view([path]))[:, 0])


def test_with_two_unknowns_grk_drops_onto_a_line_and_grabk_goes_between():
    (damage, grk), (_, grabk) = lesson("Two unknowns").runs
    problem = PROBLEMS(damage)
    lines, path = lines_of(problem, grk), path_of(problem, grk)
    normals, sides = lines[:, :2], lines[:, 2]
    np.testing.assert_allclose(np.linalg.solve(normals, sides), TWO_PIXELS, rtol=1e-6)

    def drops(x):
        return x + normals * ((sides - normals @ x) / (normals**2).sum(axis=1))[:, None]

    for before, after in pairwise(path[:20]):
        assert abs(drops(before) - after).max(axis=1).min() < 1e-12
    stretch = path_of(problem, grabk)[1] / drops(np.zeros(2)).mean(axis=0)
    assert 1 < stretch[0] == pytest.approx(stretch[1])

    def way_left(sigma):
        blur = type(damage.blur).of("toeplitz", sigma=sigma)
        return abs(path_of(PROBLEMS(replace(damage, blur=blur)), grk)[30] - TWO_PIXELS).max()

    assert way_left(2) > 5 * way_left(0.8)


def test_in_the_papers_experiment_grbk_wins_and_no_curve_dives():
    runs = taught("The paper's experiment")
    grbk, constant, adaptive = final(runs)
    assert grbk > max(constant, adaptive) + 8
    assert min(constant, adaptive) > runs[0].blurred.psnr + 3
    assert max(point.score.relative_error for run in runs for point in run.points) < 1


def test_larger_blocks_get_further():
    middle, small, large, _ = final(taught("What block size does"))
    assert small < middle < large


def test_the_papers_eta_starts_slowly_and_ends_on_top():
    runs = taught("What η does")
    assert final(runs) == sorted(final(runs), reverse=True)
    early = [run.point_at(60).score.psnr for run in runs]
    assert early[0] < early[1] - 3


def test_rbcd_lowers_the_residual_while_it_spoils_the_picture():
    bold, gentle, grabk = taught("Why RBCD gets stripes")
    assert (np.diff([point.residual for point in bold.points]) < 1e-12).all()
    assert bold.points[-1].score.relative_error > 1 > gentle.points[-1].score.relative_error
    assert (np.diff([point.score.relative_error for point in grabk.points]) < 1e-12).all()


def test_both_bounds_show_apart_and_above_their_runs():
    first, first_bound, second, second_bound = chart_of(
        taught("What the theorems promise"), "re", "steps"
    ).lines
    assert first.y[-1] < first_bound.y[-1] < second_bound.y[-1] / 2
    assert second.y[-1] < second_bound.y[-1] < 0.5


def test_noise_destroys_plain_grbk_and_regularisation_saves_it():
    plain, damped, with_prior = final(runs := taught("Why noise breaks GRBK"))
    assert plain < 0
    assert runs[0].blurred.psnr + 2 < damped < with_prior


def test_a_wider_sigma_ends_lower():
    narrow, middle, wide = final(taught("What σ does"))
    assert narrow > middle > wide


def test_a_wrong_sigma_loses_though_the_soft_one_fits_best():
    true, soft, harsh = runs = taught("A wrong σ")
    assert final(runs)[0] > max(final(runs)[1:]) + 1
    assert soft.points[-1].residual < true.points[-1].residual < harsh.points[-1].residual


def test_one_bad_row_wrecks_the_picture_until_it_has_no_weight():
    believed, *others = final(runs := taught("One bad row"))
    assert believed + 5 < runs[0].blurred.psnr < min(others) - 3


def test_the_pseudoinverse_beats_the_rest_on_exact_data_and_does_not_squash_the_plot():
    grbk, pinv, *others = final(runs := taught("Against the textbook"))
    assert pinv > 100 > grbk > max(others) > runs[0].blurred.psnr + 5
    line = chart_of(runs, "psnr", "steps").lines[1]
    assert (line.x, line.label) == ((), f"Pseudoinverse: {pinv:.1f} dB, off the scale")


def test_with_noise_every_method_peaks_and_falls():
    for run in taught("Semi-convergence"):
        scores = [point.score.psnr for point in run.points]
        assert max(scores) > max(run.blurred.psnr, scores[0] + 3, scores[-1] + 5)


def test_momentum_passes_grabk_a_in_a_fraction_of_the_steps():
    momentum, plain = taught("Momentum")
    assert momentum.point_at(130).score.psnr > plain.points[-1].score.psnr
