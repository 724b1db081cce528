"""What each lesson says is held against what its runs do, on a small picture."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from skimage.data import camera

from deblur_app.files.picture import Picture
from deblur_app.pipeline.classroom.curves import chart_of, joined
from deblur_app.pipeline.classroom.explanation import lines_of, path_of
from deblur_app.pipeline.classroom.lessons import LESSONS
from deblur_app.pipeline.classroom.problem import TWO_PIXELS, Problems
from deblur_app.pipeline.classroom.race import race

PROBLEMS = Problems(Picture.from_array(camera()[:508:4, :508:4]))


def lesson(title):
    return next(each for each in LESSONS if each.title == title)


def taught(title):
    runs = joined([], lesson(title).runs)
    list(race(PROBLEMS, runs))
    return runs


def final(runs):
    return [run.points[-1].score.psnr for run in runs]


@pytest.mark.parametrize("lesson", LESSONS, ids=lambda lesson: lesson.title)
def test_a_lesson_is_three_sentences(lesson):
    assert lesson.text.count(". ") == 2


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
