"""What Windows, macOS and network drives do differently, acted out here."""

import errno
import os
import shutil
from pathlib import Path

import pytest

from deblur_app.cli import wildcards
from deblur_app.files import atomic, shells
from deblur_app.files.recipes import Recipe, command_line
from deblur_app.files.specs import parse_blur
from deblur_app.pipeline.claims import claim

COPY = "restore --blur none --json"


def test_wildcards_are_expanded_where_the_shell_does_not(deblur, monkeypatch):
    monkeypatch.setattr(wildcards, "_SHELL_EXPANDS", False)
    Path("[2024]").mkdir()
    shutil.copy("sharp.png", "[2024]/a.png")
    run = deblur(COPY, "*.png [2024]/?.png *.gif -o out")
    assert [Path(record["input"]).name for record in run.records] == [
        *("blurry.png", "sharp.png", "a.png", "*.gif")
    ]
    assert [record["status"] for record in run.records] == ["restored"] * 3 + ["failed"]
    assert "matches 2 files" in deblur("estimate *.png").err


@pytest.mark.parametrize(
    ("name", "quoted"),
    [
        (r"C:\photos\a.jpg", r"C:\photos\a.jpg"),
        (r"C:\R&D\a(1);b.jpg", r'"C:\R&D\a(1);b.jpg"'),
        ("Zoë's day.jpg", '"Zoë\'s day.jpg"'),
        ("Zoë's $5.jpg", "'Zoë''s $5.jpg'"),
    ],
)
def test_a_command_is_quoted_for_windows_shells(monkeypatch, name, quoted):
    monkeypatch.setattr(shells, "_IS_WINDOWS", True)
    command = command_line(Recipe(parse_blur("motion:length=9,angle=30")), name)
    assert command == f'deblur restore {quoted} --blur "motion:length=9,angle=30"'


@pytest.mark.parametrize("refusals", [2, 99])
def test_a_file_that_is_open_is_waited_for_and_then_named(deblur, monkeypatch, refusals):
    replace, before, left = os.replace, Path("blurry.png").read_bytes(), iter(range(refusals))

    def in_use(*names):
        if next(left, None) is not None:
            raise PermissionError(errno.EACCES, "Access is denied")
        replace(*names)

    monkeypatch.setattr(os, "replace", in_use)
    monkeypatch.setattr(atomic, "_OPEN_FILES_ARE_LOCKED", True)
    monkeypatch.setattr(atomic, "_PAUSES", [0] * 5)
    run = deblur(COPY, "sharp.png -o blurry.png --overwrite")
    assert ("open in another program" in run.err) == (refusals == 99)
    assert (Path("blurry.png").read_bytes() == before) == (refusals == 99)
    assert run.made == []


def test_an_input_typed_in_another_case_is_the_same_input(deblur, monkeypatch):
    """Links that the folder does not list answer to other spellings, as macOS does."""
    assert deblur(COPY, "sharp.png -o out").records[0]["status"] == "restored"
    if not Path("SHARP.PNG").exists():
        Path("SHARP.PNG").symlink_to("sharp.png")
        Path("out/SHARP_restored.PNG").symlink_to("sharp_restored.png")
        listdir = os.listdir
        monkeypatch.setattr(os, "listdir", lambda at: [n for n in listdir(at) if "SHARP" not in n])
    assert [r["status"] for r in deblur(COPY, "SHARP.PNG sharp.png -o out").records] == ["skipped"]


def test_without_flock_nobody_waits_for_a_lock_that_was_left_behind(tmp_path, monkeypatch):
    fcntl = pytest.importorskip("fcntl")

    def no_flock(*_):
        raise OSError(errno.ENOSYS, "Function not implemented")

    with claim(tmp_path / "x"):
        (marker,) = tmp_path.iterdir()
    marker.write_text("1\nanother-node\n")
    monkeypatch.setattr(fcntl, "flock", no_flock)
    for _ in range(2):
        with claim(tmp_path / "x") as first, claim(tmp_path / "x") as second:
            assert first and second
