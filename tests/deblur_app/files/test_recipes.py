import json

import numpy as np
import pytest

from deblur_app.errors import UserError
from deblur_app.files.masks import Mask
from deblur_app.files.recipes import Recipe, command_line, load_recipe, save_recipe
from deblur_app.files.specs import AutoBlur, parse_blur
from solvers.blur.kinds import MeasuredBlur, NamedBlur
from solvers.options import FinishSettings, RestoreSettings

VERSION_1 = Recipe(
    AutoBlur("motion", (slice(20, 220), slice(10, 310))),
    RestoreSettings(
        method="grabk-a",
        noise=0.01,
        strength=1.5,
        prior="damping",
        linear=True,
        draft=True,
        block_size=(32, 48),
        eta=0.9,
        seed=7,
        outliers=False,
        scale=1,
    ),
)
VERSION_2 = Recipe(
    NamedBlur.of("disc", radius=3),
    RestoreSettings(prior="edges", ringing=0.25, scale=1),
    ignore=Mask.of(np.eye(3, 5, dtype=bool)),
)
VERSION_3 = Recipe(
    NamedBlur.of("disc", radius=3),
    finishing=FinishSettings(amount=80, grain=50, defringe=25, whiten=100),
)
SHAKE = MeasuredBlur.of(np.random.default_rng(0).random((9, 7)))


def test_version_1_recipes_load_for_ever(fixtures):
    assert load_recipe(fixtures / "recipe_v1.json") == VERSION_1
    silent = RestoreSettings(prior="edges", linear=False, outliers=False, scale=1)
    kernel = MeasuredBlur(((0, 0.125, 0), (0, 0.5, 0.375), (0, 0, 0)), "long gone.png")
    assert load_recipe(fixtures / "recipe_v1_kernel.json") == Recipe(kernel, silent)


def test_version_2_recipes_load_for_ever(fixtures):
    assert load_recipe(fixtures / "recipe_v2.json") == VERSION_2


def test_version_3_recipes_load_for_ever(fixtures):
    assert load_recipe(fixtures / "recipe_v3.json") == VERSION_3


def test_a_whole_number_may_have_a_point_in_any_field(tmp_path, fixtures):
    entries = json.loads((fixtures / "recipe_v2.json").read_text(), parse_int=float)
    (tmp_path / "recipe.json").write_text(json.dumps(entries))
    assert load_recipe(tmp_path / "recipe.json") == VERSION_2


@pytest.mark.parametrize("change", [{"width": 9}, {"bits": "AAAA"}, {"height": "3"}, {"bits": 1}])
def test_a_damaged_mask_is_refused(tmp_path, fixtures, change):
    entries = json.loads((fixtures / "recipe_v2.json").read_text())
    entries["ignore"] |= change
    (tmp_path / "recipe.json").write_text(json.dumps(entries))
    with pytest.raises(UserError, match="'ignore' must be a mask"):
        load_recipe(tmp_path / "recipe.json")


@pytest.mark.parametrize(
    "recipe",
    [
        Recipe(),
        VERSION_1,
        VERSION_2,
        VERSION_3,
        Recipe(SHAKE, RestoreSettings(seed=np.int64(3))),
        Recipe(NamedBlur.of("motion", length=1 / 3, angle=-12.5)),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_round_trip_is_exact_even_through_notepad(tmp_path, recipe, encoding):
    path = tmp_path / "recipe.json"
    save_recipe(path, recipe)
    path.write_text(path.read_text(), encoding, newline="\r\n")
    assert load_recipe(path) == recipe


def test_a_kernel_file_is_looked_for_beside_the_recipe(tmp_path):
    (tmp_path / "k.csv").write_text("1,2,1")
    (tmp_path / "recipe.json").write_text('{"version": 1, "blur": "file:k.csv"}')
    assert load_recipe(tmp_path / "recipe.json").blur.rows == ((0.25, 0.5, 0.25),)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"version": 4, "novelty": 1}, "version 4, newer"),
        ({"version": "1"}, "version"),
        ({"format": "other"}, "not a recipe"),
        ({"strenght": 2}, "'strenght'; did you mean 'strength'"),
        ({"strength": "2"}, "strength"),
        ({"noise": float("nan")}, "noise"),
        ({"seed": True}, "seed"),
        ({"method": ["grbk"]}, "method"),
        ({"blur": None}, "'blur'"),
        ({"blur": "disc:radius=-1"}, "blur: disc radius"),
        ({"blur": "kernel", "kernel": [[1], [1, 2]]}, "'kernel'"),
        ({"blur": "none", "kernel": [[1]]}, "'kernel'"),
        ({"region": [0, 0, 0, 5]}, "region"),
        ({"blur": "none", "region": [0, 0, 5, 5]}, "'region'"),
    ],
)
def test_a_wrong_field_is_refused_by_name(tmp_path, change, cause):
    (tmp_path / "recipe.json").write_text(json.dumps({"version": 1, "blur": "auto"} | change))
    with pytest.raises(UserError, match=f"recipe.json: .*{cause}"):
        load_recipe(tmp_path / "recipe.json")


@pytest.mark.parametrize(
    ("text", "cause"), [('{"version": 1,', "line 1"), ("[]", "not a"), ('{"a":1,"a":2}', "twice")]
)
def test_broken_json_is_refused(tmp_path, text, cause):
    (tmp_path / "recipe.json").write_text(text)
    with pytest.raises(UserError, match=cause):
        load_recipe(tmp_path / "recipe.json")


def test_a_command_line_names_a_kernel_file_only_while_it_matches(tmp_path):
    (tmp_path / "k.csv").write_text("1,2,1")
    recipe = Recipe(parse_blur(f"file:{tmp_path / 'k.csv'}"))
    assert "k.csv" in command_line(recipe, "in.png")
    (tmp_path / "k.csv").write_text("1,3,1")
    for stale in (recipe, Recipe(SHAKE)):
        assert (
            command_line(stale, "-in.png", "r.json") == "deblur restore ./-in.png --recipe r.json"
        )


def test_whole_numbers_with_a_point_and_names_in_capitals_are_taken(tmp_path, fixtures):
    entries = json.loads((fixtures / "recipe_v1.json").read_text(), parse_int=float)
    (tmp_path / "recipe.json").write_text(
        json.dumps(entries | {"method": "GRABK-a", "prior": "Damping "})
    )
    assert load_recipe(tmp_path / "recipe.json") == VERSION_1
