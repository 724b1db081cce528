import json
from pathlib import Path

import numpy as np
import pytest
from skimage.data import astronaut

from deblur_app.errors import UserError
from deblur_app.files.picture import Picture
from deblur_app.pipeline.classroom.curves import chart_of, joined
from deblur_app.pipeline.classroom.problem import Damage, Problems
from deblur_app.pipeline.classroom.race import race, replay
from deblur_app.pipeline.classroom.saved import Classroom, load_classroom, save_classroom
from deblur_app.pipeline.classroom.trials import Trial

FIRST_VERSION = Path(__file__).with_name("version_1.classroom")
PIXELS = astronaut()[100:124, 200:230]


@pytest.mark.parametrize("samples", [PIXELS, PIXELS[..., 0].astype(np.uint16) * 9 + 1])
def test_a_classroom_comes_back_whole(tmp_path, samples):
    problems = Problems(Picture.from_array(samples))
    damage = Damage(noise=0.0123, rounded=True, bad_row=True)
    trial = Trial("grabk-c", "damped", (5, 7), 0.7, 3, 6, assumed_sigma=2.5, weights="told")
    runs = joined([], [(damage, trial), (Damage(), Trial("grabk-c", limit=4))])
    list(race(problems, runs))
    room = Classroom("<b>猫", problems.original, damage, trial, runs, "re", "seconds", "Look: η")
    save_classroom(tmp_path / "a.classroom", room)
    back = load_classroom(tmp_path / "a.classroom")
    for name in ("name", "damage", "trial", "measure", "axis", "text"):
        assert getattr(back, name) == getattr(room, name)
    assert chart_of(back.runs, "re", "seconds") == chart_of(runs, "re", "seconds")
    list(replay(Problems(back.original)(damage), back.runs[0], back.runs[0].points[-1]))
    np.testing.assert_array_equal(back.runs[0].latest.planes, runs[0].latest.planes)


def test_a_file_of_version_1_opens_and_its_runs_replay_to_their_curves():
    room = load_classroom(FIRST_VERSION)
    assert [run.trial.method for run in room.runs] == ["grbk", "grabk-a"]
    for run in room.runs:
        list(replay(problem := Problems(room.original)(run.damage), run, run.points[-1]))
        assert problem.score(run.latest.planes).psnr == pytest.approx(run.points[-1].score.psnr)


@pytest.mark.parametrize(
    ("keys", "value", "words"),
    [
        (["version"], 3, "newer than"),
        (["format"], "kaczmarz-deblur recipe", "not a classroom file"),
        (["damage", "noise"], "1 %", "noise must be a number"),
        (["damage", "noise"], float("nan"), "noise must be a number"),
        (["damage", "blur"], "disc:radius=3", "toeplitz"),
        (["trial", "metod"], "grbk", "unknown field 'metod'"),
        (["trial", "eta"], 2, "eta must be above 0"),
        (["runs", 0, "points", 0], [1, 2], "a point must be"),
        (["runs", 0, "points", 0, 0], 99, "in order"),
        (["picture", "shape"], [99_999, 99_999], "a side of the picture"),
        (["picture", "shape"], [3, 3], "cut short or damaged"),
        (["picture", "data"], "AAAA", "cut short or damaged"),
    ],
)
def test_a_wrong_field_is_named(tmp_path, keys, value, words):
    part = entries = json.loads(FIRST_VERSION.read_text())
    for key in keys[:-1]:
        part = part[key]
    part[keys[-1]] = value
    (tmp_path / "bad.classroom").write_text(json.dumps(entries))
    with pytest.raises(UserError, match=f"bad.classroom: .*{words}"):
        load_classroom(tmp_path / "bad.classroom")


def test_a_file_cut_short_is_refused(tmp_path):
    (tmp_path / "cut.classroom").write_bytes(FIRST_VERSION.read_bytes()[:-200])
    with pytest.raises(UserError, match="damaged"):
        load_classroom(tmp_path / "cut.classroom")
