"""The scripts in examples/ run, and print what they are meant to show."""

import re
import runpy
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parent.parent / "examples"
CLAIMS = {
    "deblur_a_photograph": lambda text, _: "sure" in text and Path("deblurred.png").exists(),
    "undo_a_known_blur": lambda _, decibels: decibels[1] > decibels[0] + 5,
    "race_the_methods": lambda _, errors: errors[0] < errors[3] < min(errors[1:3]),
    "own_rule_and_sampler": lambda text, _: text.count("steps, converged") == 3,
    "noisy_data": lambda _, decibels: min(decibels[1:]) > decibels[0] + 10,
    "sparse_least_squares": lambda text, gap: "steps, converged" in text and gap[0] < 1e-3,
}


@pytest.mark.parametrize("script", sorted(EXAMPLES.glob("*.py")), ids=lambda path: path.stem)
def test_an_example_shows_what_it_says(script, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sys.argv", [str(script)])
    runpy.run_path(str(script), run_name="__main__")
    text = capsys.readouterr().out
    numbers = [float(number) for number in re.findall(r": (-?\d\S*)", text)]
    assert CLAIMS[script.stem](text, numbers), text
