"""Every row of the table of options reaches the command line, the recipe and the manual."""

import argparse
import shlex
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from deblur_app.cli import restore
from deblur_app.files.recipes import Recipe, command_line, load_recipe, save_recipe
from solvers.option_types import BlockSize, Number, OneOf, Switch
from solvers.options import FinishSettings, RestoreSettings

TABLES = {"settings": RestoreSettings, "finishing": FinishSettings}
DOCS = Path(__file__).parents[3] / "docs"


def unusual(row):
    match row.values:
        case Switch():
            return not row.default
        case OneOf(labels):
            return next(value for value in labels if value != row.default)
        case BlockSize():
            return 3, 5
        case Number(low, high):
            return (max(low, 0) + min(high, 1000)) / 2
    return 8


@pytest.fixture
def parser():
    commands = argparse.ArgumentParser().add_subparsers()
    restore.register(commands)
    return commands.choices["restore"]


def test_every_option_survives_a_recipe_and_a_copied_command(parser, tmp_path):
    recipe = Recipe(
        **{
            field: table(**{name: unusual(row) for name, row in table.options().items()})
            for field, table in TABLES.items()
        }
    )
    save_recipe(tmp_path / "recipe.json", recipe)
    assert load_recipe(tmp_path / "recipe.json") == recipe
    words = shlex.split(command_line(recipe, "in.png"))[2:]
    assert restore._recipe(parser.parse_args(words)) == recipe


@pytest.mark.parametrize("table", TABLES.values())
@pytest.mark.parametrize(
    "wrong", ["many", float("nan"), [1, 2, 3], 1e400, -(10**400)], ids=range(5)
)
def test_every_option_refuses_nonsense_by_name(table, wrong):
    for name in table.options():
        with pytest.raises(ValueError, match=f"^{name} must be"):
            table(**{name: wrong})


def test_the_manual_lists_every_flag_and_keyword(parser):
    flags = [flag for action in parser._actions for flag in action.option_strings]
    commands = (DOCS / "command-line.md").read_text("utf-8")
    assert [flag for flag in flags if f"`{flag}" not in commands] == ["-h"]
    library = (DOCS / "library.md").read_text("utf-8")
    names = [name for table in TABLES.values() for name in table.options()]
    assert [name for name in names if f"`{name}`" not in library] == []


def test_finishing_changes_the_file_and_is_saved(deblur):
    def pixels(name):
        return np.asarray(Image.open(name), float)

    known = "restore blurry.png --blur gaussian:sigma=1.5 --prior damping"
    deblur(known, "-o full.png")
    deblur(known, "-o half.png --amount 50 --save-recipe half.json")
    unclipped = (pixels("full.png") > 0) & (pixels("full.png") < 255)
    halfway = (pixels("blurry.png") + pixels("full.png")) / 2
    assert abs(pixels("half.png") - halfway)[unclipped].max() <= 1
    assert load_recipe("half.json").finishing == FinishSettings(amount=50)
    refused = deblur(known, "--grain 120")
    assert (refused.status, "--grain must be from 0 to 100" in refused.err) == (2, True)


def test_a_sharp_page_can_be_whitened(deblur):
    Image.new("L", (40, 30), 150).save("page.png")
    run = deblur("restore page.png --blur none --whiten 100")
    assert "unchanged" not in run.err
    assert np.asarray(Image.open("page_restored.png")).min() == 255


def test_a_recipe_saved_from_the_focus_network_gives_the_same_pixels(deblur):
    first = deblur("restore blurry.png -o a.png --blur auto:focus --save-recipe r.json --json")
    assert (first.records[0]["route"], first.records[0]["scale"] >= 1) == ("focus network", True)
    assert "noise" not in first.err
    deblur("restore blurry.png -o b.png --recipe r.json")
    a, b, blurry = (np.asarray(Image.open(f"{name}.png")) for name in ("a", "b", "blurry"))
    assert np.array_equal(a, b)
    assert not np.array_equal(a, blurry)
