from pathlib import Path

import numpy as np
import pytest
from imagecodecs import imread
from numpy.testing import assert_allclose, assert_array_equal

from deblur_app.files.kernels import read_kernel
from deblur_app.files.recipes import Recipe, command_line, load_recipe, save_recipe
from deblur_app.files.specs import AutoBlur
from solvers.blur.kinds import MeasuredBlur, NamedBlur
from solvers.blur.trust import Trust
from solvers.estimation import estimate as estimation

SHAKE = MeasuredBlur.of(np.array([[0, 1, 0], [0, 2, 3], [0, 0, 0]]))
DISC = NamedBlur.of("disc", radius=2)
LEFT_ONLY = Trust.of([[1, 0.5, 0, 0]])


@pytest.fixture
def unsure_of_a_shake(monkeypatch):
    """Stands in for the estimator, and records what it was asked."""
    asked = {}

    def steps(image, **options):
        asked.update(options)
        result = estimation.Estimate(SHAKE, SHAKE.kernel(), False, 0.5, (DISC,), 0.8, LEFT_ONLY)
        yield estimation.EstimateStep(1, "Done", result)

    monkeypatch.setattr(estimation, "estimate_steps", steps)
    return asked


def test_finds_the_size_within_a_family_and_prints_a_spec(deblur):
    deblur("simulate sharp.png -o defocused.png --blur disc:radius=3")
    run = deblur("estimate defocused.png --blur auto:disc")
    assert NamedBlur.parse(run.out.strip()).values["radius"] == pytest.approx(3, rel=0.1)


def test_a_free_form_kernel_has_a_spec_once_saved(deblur, unsure_of_a_shake):
    assert deblur("estimate blurry.png --json").records[0]["blur"] == "auto"
    run = deblur("estimate blurry.png --save-kernel k.csv --region 1,2,50,60 --json")
    (record,) = run.records
    assert (record["blur"], record["output"]) == ("file:k.csv", "k.csv")
    assert (record["confident"], record["alternatives"]) == (False, ["disc:radius=2"])
    assert record["noise"] > 0
    assert_allclose(read_kernel("k.csv"), SHAKE.kernel())
    assert unsure_of_a_shake["region"] == (slice(2, 62), slice(1, 51))


def test_the_destination_is_checked_before_estimating(deblur, unsure_of_a_shake):
    Path("k.csv").write_text("mine")
    run = deblur("estimate blurry.png --save-kernel k.csv --json")
    assert (run.status, run.records[0]["status"], unsure_of_a_shake) == (1, "failed", {})


def test_restore_is_gentle_when_unsure_and_saves_what_it_found(deblur, unsure_of_a_shake):
    run = deblur("restore blurry.png -o a.png --strength 1.5 --save-recipe r.json")
    assert "unsure" in run.err
    assert "disc:radius=2" in run.err
    recipe = load_recipe("r.json")
    assert (recipe.blur, recipe.settings.strength) == (SHAKE, 0.75)
    deblur("restore blurry.png -o b.png --recipe r.json")
    assert_array_equal(imread("a.png"), imread("b.png"))


def test_the_fall_back_holds_for_the_blur_that_was_checked_and_no_other(deblur, unsure_of_a_shake):
    run = deblur("restore blurry.png -o a.png --save-recipe r.json --json")
    assert run.records[0]["verdict"] == "unsure"
    assert (load_recipe("r.json").trust, load_recipe("r.json").settings.ringing) == (LEFT_ONLY, 0.8)
    deblur("restore blurry.png -o b.png --recipe r.json --blur disc:radius=2")
    before, kept, other = (imread(f"{name}.png") for name in ("blurry", "a", "b"))
    assert_array_equal(kept[:, -9:], before[:, -9:])
    assert (kept[:, :9] != before[:, :9]).any()
    assert (other[:, -9:] != before[:, -9:]).any()


@pytest.mark.parametrize("command", ["estimate blurry.png", "restore blurry.png -o a.png"])
def test_a_point_is_given_as_column_and_row(deblur, unsure_of_a_shake, command):
    assert deblur(f"{command} --point 12,34").status == 0
    assert unsure_of_a_shake["point"] == (34, 12)
    assert deblur(f"{command} --point 12").status == 2


def test_a_point_survives_in_a_recipe_and_its_command(tmp_path):
    recipe = Recipe(AutoBlur(point=(34, 12)))
    save_recipe(tmp_path / "r.json", recipe)
    assert load_recipe(tmp_path / "r.json") == recipe
    assert "--point 12,34" in command_line(recipe, "a.png")
