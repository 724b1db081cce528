from dataclasses import replace

import numpy as np
import pytest
from PIL import Image
from skimage.data import astronaut, camera

from deblur_app.files.picture import Picture
from deblur_app.pipeline.classroom.curves import chart_of, joined
from deblur_app.pipeline.classroom.explanation import explain
from deblur_app.pipeline.classroom.naming import names, shared_settings
from deblur_app.pipeline.classroom.problem import Damage, ImagingProblem, Problems
from deblur_app.pipeline.classroom.race import TrialRun, race, replay
from deblur_app.pipeline.classroom.slides import write_animation
from deblur_app.pipeline.classroom.trials import METHODS, Trial
from deblur_app.pipeline.samples import BLURRY, SHARP
from solvers.blur.kinds import NamedBlur

SMALL = Picture.from_array(camera()[::4, ::4])


def raced(picture, damage, trials):
    problems, runs = Problems(picture), joined([], [(damage, trial) for trial in trials])
    list(race(problems, runs))
    return problems(damage), runs


def finish(work):
    try:
        while True:
            next(work)
    except StopIteration as end:
        return end.value


def final(runs):
    return [run.points[-1].score.psnr for run in runs]


def test_the_problem_is_the_papers_and_gets_no_credit_for_brightness():
    problem = ImagingProblem(Picture.from_array(camera()), Damage())
    apart = np.abs(np.subtract.outer(np.arange(512), np.arange(512)))
    A = (apart <= 3) / 5
    B = (apart <= 3) * np.exp(-(apart**2) / 98) / (7 * np.sqrt(2 * np.pi))
    np.testing.assert_allclose(problem.C[0], A @ (camera() / 255) @ B, atol=1e-6)
    assert problem.blurred_score.psnr == pytest.approx(24, abs=0.2)


@pytest.mark.parametrize(
    "trial",
    [
        *(Trial(method, limit=9) for method in ("grabk-m", "pinv", "tsvd", "cgls")),
        Trial("rbcd", limit=0.01, unit="seconds"),
        Trial(form="prior"),
    ],
)
def test_a_replay_gives_the_very_pictures_that_were_scored(trial):
    problem, (run,) = raced(SMALL, Damage(noise=0.01), [trial])
    end = run.latest.planes
    run.forget_pictures()
    for point in (run.points[0], run.points[len(run.points) // 2], run.points[-1]):
        moment = finish(replay(problem, run, point))
        assert problem.score(moment.planes).psnr == pytest.approx(point.score.psnr, abs=1e-6)
    np.testing.assert_array_equal(run.latest.planes, end)
    assert run.snapshots


def test_names_differ_by_what_differs_and_the_rest_is_said_once():
    wide = Damage(NamedBlur.of("toeplitz", sigma=9))
    runs = [TrialRun(Trial()), TrialRun(Trial(), wide), TrialRun(Trial("grabk-c"), wide)]
    assert names(runs) == ["GRBK, σ = 7", "GRBK, σ = 9", "GRABK-c, σ = 9"]
    assert shared_settings(runs) == (
        "r = 3, no noise, plain, τ = n/2, seed 0, 400 steps, η = 1.95 for GRABK-c"
    )
    assert names([TrialRun(Trial()), TrialRun(Trial(limit=9))]) == [
        "GRBK, 400 steps",
        "GRBK, 9 steps",
    ]
    assert names([TrialRun(Trial()), TrialRun(Trial())]) == ["GRBK", "GRBK (2)"]
    assert (
        names([TrialRun(Trial(form="prior")), TrialRun(Trial(form="prior", block_size=(8, 8)))])[1]
        == "GRBK, τ = 8"
    )


def test_a_method_keeps_its_colour_and_its_other_runs_differ_by_colour_and_marker():
    trials = [Trial("grk", limit=30), Trial(limit=30), Trial(seed=1, limit=30)]
    lines = chart_of(raced(SMALL, Damage(), trials)[1], "psnr", "steps").lines
    (alone,) = chart_of(raced(SMALL, Damage(), trials[1:2])[1], "psnr", "steps").lines
    assert lines[1].colour == alone.colour
    assert len({line.colour for line in lines}) == 3
    assert not lines[1].marked()
    assert len(lines[2].marked()) == 7


def test_a_bound_is_drawn_only_where_it_says_something_and_hides_no_other():
    mild = Damage(NamedBlur.of("toeplitz", sigma=0.5, rx=2, ry=0))
    _, runs = raced(SMALL, mild, [Trial(limit=20), Trial("grabk-a", limit=20)])
    (bound,) = [line for line in chart_of(runs, "re", "steps").lines if line.dashed]
    assert bound.label.startswith("GRABK-a and GRBK")
    for damage in (Damage(), replace(mild, noise=0.01), replace(mild, bad_row=True)):
        assert raced(SMALL, damage, [Trial(limit=20)])[1][0].rho is None


def test_the_step_is_told_with_the_papers_own_numbers():
    problem, (run,) = raced(SMALL, Damage(), [Trial("grabk-c", block_size=(32, 64), limit=3)])
    told, ((I, J),) = explain(problem, run.trial, run.latest), run.latest.blocks
    A, B = problem.A.toarray(), problem.B.toarray()
    R = problem.C[0][I, J] - A[I] @ run.latest.before[0] @ B[:, J]

    def beta_squared(M, tau):
        blocks = M.reshape(-1, tau, M.shape[1])
        return max(np.linalg.norm(b, 2) ** 2 / np.linalg.norm(b) ** 2 for b in blocks)

    alpha, words = 1.95 / beta_squared(A, 32) / beta_squared(B.T, 64), " ".join(told.values)
    assert told.formulas[0].startswith("X<sub>3</sub> = X<sub>2</sub> + α")
    assert f"rows {I.start + 1}–{I.stop} and J = columns {J.start + 1}–{J.stop}" in words
    assert f"= {alpha:.5g} with η = 1.95" in words
    assert "β(A) = max" in words
    assert "‖A<sub>I,:</sub>‖<sub>F</sub>²" in told.formulas[0]
    assert f"‖R‖<sub>F</sub> was {np.linalg.norm(R):.3g}" in words
    assert told.changed == tuple(slice(max(s.start - 3, 0), min(s.stop + 3, 128)) for s in (I, J))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("form", ["plain", "damped"])
def test_every_methods_first_step_is_told_in_colour_too(method, form):
    picture = Picture.from_array(astronaut()[:24, :30])
    problem, (run,) = raced(picture, Damage(), [Trial(method, form, limit=1).possible()])
    told = explain(problem, run.trial, run.latest)
    assert "X<sub>0</sub>" in told.formulas[-1] or method in ("pinv", "tsvd")
    assert told.values[-1].startswith("X moved by")


def test_a_long_run_keeps_few_points_and_a_timed_one_stops():
    _, (long, timed) = raced(
        SMALL, Damage(), [Trial("grk", limit=3000), Trial("rbcd", limit=0.05, unit="seconds")]
    )
    assert long.points[-1].iteration == 3000
    assert len(long.points) < 450
    assert timed.points[-2].seconds < 0.05 <= timed.points[-1].seconds


@pytest.mark.parametrize("level", [0, 255])
def test_a_flat_picture_gets_finite_scores(level):
    flat = Picture.from_array(np.full((24, 30), level, np.uint8))
    trials = [
        Trial(method, form, limit=5)
        for method in ("grbk", "grabk-m")
        for form in ("plain", "prior")
    ] + [Trial(method, limit=5) for method in ("pinv", "tsvd", "cgls")]
    assert np.isfinite(final(raced(flat, Damage(), trials)[1])).all()


def test_a_large_picture_is_reduced():
    assert ImagingProblem(Picture(np.ones((300, 2500), np.float32)), Damage()).shape == (100, 834)


def test_an_animation_ends_on_the_result_and_a_cancelled_one_leaves_no_file(tmp_path):
    problem, (run,) = raced(Picture.from_array(camera()[:200, :400]), Damage(), [Trial(limit=12)])
    cancelled = write_animation(tmp_path / "run.gif", problem, run, "GRBK")
    next(cancelled)
    cancelled.close()
    assert not list(tmp_path.iterdir())
    list(write_animation(tmp_path / "run.gif", problem, run, "GRBK"))
    with Image.open(tmp_path / "run.gif") as gif:
        gif.seek(gif.n_frames - 1)
        shown = np.asarray(gif.convert("L"))[:200, -400:]
    np.testing.assert_allclose(shown, 255 * run.latest.planes[0].clip(0, 1), atol=0.51)


@pytest.mark.parametrize("sample", BLURRY + SHARP, ids=lambda sample: sample.title)
def test_every_sample_is_installed(sample):
    assert min(sample.picture().shape) > 150
