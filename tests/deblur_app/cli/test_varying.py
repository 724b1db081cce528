import json
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import solvers
from deblur_app.errors import UserError
from deblur_app.files.masks import Mask
from deblur_app.files.recipes import Recipe, load_recipe, needs_recipe_file, save_recipe
from deblur_app.files.specs import AutoBlur, parse_blur
from deblur_app.files.subjects import Subject
from solvers.blur.field_kinds import GridBlur, PoseBlur, kernels_of
from solvers.estimation.estimate import Estimate, EstimateStep

POSES = PoseBlur.of_poses([[1, 0, -1, 0, 0.01, -0.01, 0], [2, 0.5, 1, 0, -0.01, 0.01, 0]])
GRID = GridBlur.of_grid(np.random.default_rng(0).random((2, 3, 5, 5)), "gone.png", True)


def pixels(name):
    return np.asarray(Image.open(name))


@pytest.mark.parametrize("spec", ["SPEC", "file:grid.npy", "grid:1x9:grid.tif"])
def test_a_simulated_field_is_undone_by_name_or_from_a_file(deblur, spec):
    named = "streaks:length=7,angle=45,turn=60"
    grid = np.pad(solvers.blur_field(named, (96, 121)), [(0, 0), (0, 0), (2, 2), (2, 2)])
    np.save("grid.npy", grid)
    Image.fromarray(np.hstack(grid[0]).astype(np.float32)).save("grid.tif")
    assert deblur("simulate sharp.png -o made.png --blur", named).status == 0
    words = "restore made.png --draft --reference sharp.png --json --save-recipe r.json --blur"
    (record,) = deblur(words, spec.replace("SPEC", named)).records
    assert record["psnr"] > solvers.psnr(pixels("sharp.png"), pixels("made.png")) + 3
    assert not needs_recipe_file(load_recipe("r.json"))
    Path("grid.npy").unlink(), Path("grid.tif").unlink()
    deblur("restore made.png --recipe r.json -o again.png")
    np.testing.assert_array_equal(pixels("again.png"), pixels("made_restored.png"))


def test_each_subject_has_its_own_blur_and_the_recipe_gives_them_again(deblur):
    columns = np.broadcast_to(np.arange(121), (96, 121))
    Image.fromarray(columns < 50).save("left.png")
    Image.fromarray(columns > 80).save("right.png")
    run = deblur(
        "restore blurry.png -o out.png --draft --save-recipe r.json --blur gaussian:sigma=1.5",
        "--subject left.png --subject-strength 2 --subject right.png --subject-blur none",
    )
    assert run.status == 0
    sharp, before, after = map(pixels, ("sharp.png", "blurry.png", "out.png"))
    np.testing.assert_array_equal(after[:, 50:], before[:, 50:])
    assert solvers.psnr(sharp[:, :50], after[:, :50]) > solvers.psnr(sharp[:, :50], before[:, :50])
    assert [each.strength for each in load_recipe("r.json").subjects] == [2, 1]
    deblur("restore blurry.png --recipe r.json -o again.png")
    np.testing.assert_array_equal(pixels("again.png"), after)


@pytest.mark.parametrize(
    ("words", "status", "message"),
    [
        ("--subject-blur none", 2, "must come after"),
        ("--subject sharp.png --subject-strength 0", 2, "--subject-strength must be"),
        ("--subject sharp.png --subject sharp.png", 1, "sharp.png selects no pixel of its own"),
        ("--blur grid:sharp.png", 2, "grid:3x4"),
        ("--blur grid:2x2:sharp.png", 1, "do not divide"),
    ],
)
def test_mistakes_are_named(deblur, words, status, message):
    run = deblur("restore blurry.png", words)
    assert (run.status, run.made) == (status, [])
    assert message in run.err


@pytest.mark.parametrize("blur", [POSES, GRID])
def test_a_recipe_holds_fields_and_subjects(tmp_path, blur):
    mask = Mask.of(np.eye(5, dtype=bool))
    subjects = Subject(mask), Subject(mask, blur, 0.5), Subject(mask, AutoBlur("motion"))
    save_recipe(tmp_path / "r.json", recipe := Recipe(blur, subjects=subjects))
    assert load_recipe(tmp_path / "r.json") == recipe


@pytest.mark.parametrize(
    "entries",
    [
        {"poses": [[0, 1, 2, 3, 4, 5, 6]]},
        {"grid": {"shape": [1, 2, 3, 3], "values": "AAAA"}},
        {"blur": "auto", "poses": POSES.poses},
        {"blur": "auto", "subjects": [{"mask": 3}]},
    ],
)
def test_a_damaged_recipe_is_refused_by_field(tmp_path, entries):
    (tmp_path / "r.json").write_text(json.dumps({"version": 2, "blur": "kernel"} | entries))
    with pytest.raises(UserError, match=list(entries)[-1][:-1]):
        load_recipe(tmp_path / "r.json")


def test_estimate_saves_the_grid_and_the_offered_mask(deblur, monkeypatch):
    grid, part = kernels_of(POSES, (96, 121)), np.tri(96, 121, dtype=bool)
    found = Estimate(POSES, POSES.kernel(), True, 1, (), field=grid, blurred_part=part)
    steps = lambda *_, **__: (step for step in [EstimateStep(1, "Done", found)])  # noqa: E731
    monkeypatch.setattr("solvers.estimation.estimate.estimate_steps", steps)
    run = deblur("estimate blurry.png --save-grid g.npy --save-mask m.png")
    np.testing.assert_allclose(parse_blur(run.out.strip()).grid(), grid, atol=1e-6)
    np.testing.assert_array_equal(pixels("m.png") > 0, part)
