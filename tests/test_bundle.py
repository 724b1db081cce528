"""What can be checked of the stand-alone app without building it."""

import configparser
import os
import sys
from pathlib import Path

import pytest

from bundle import contents, registration

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="desktop entries are Linux's")


def test_the_app_holds_the_networks_the_manual_and_the_samples():
    files = [Path(path) for path, _ in contents.data_files()]
    assert all(path.exists() for path in files)
    assert set((contents.ROOT / "solvers").rglob("*.onnx")) <= set(files)
    assert {"docs", "icon.svg", "chelsea.png", "__init__.pyi"} <= {path.name for path in files}


def test_what_the_project_does_not_depend_on_stays_out():
    excluded = set(contents.excluded_modules())
    assert {"pytest", "readline"} <= excluded
    assert not excluded & {"numpy", "PIL", "PySide6", "shiboken6", "solvers", "deblur_app"}


@pytest.fixture
def home(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("PATH", "")
    monkeypatch.delenv("XDG_DATA_HOME", raising=False)
    return tmp_path


@on_linux
def test_registering_can_be_repeated_and_undone(home):
    folder = home / "100% my $apps" / "kaczmarz-deblur"
    for place in (home / "old" / folder.name, folder):
        registration.register_on_linux(place, adding=True)
    entry = configparser.ConfigParser(interpolation=None)
    entry.read(home / ".local/share/applications/kaczmarz-deblur.desktop")
    expected = rf'"{home}/100%% my \\$apps/kaczmarz-deblur/deblur-window" %F'
    assert entry["Desktop Entry"]["Exec"] == expected
    assert (home / ".local/bin/deblur").readlink() == folder / "deblur"
    registration.register_on_linux(folder, adding=False)
    assert [name for _, _, names in os.walk(home) for name in names] == []


@on_linux
def test_the_users_own_command_of_that_name_is_left_alone(home):
    own = home / ".local/bin/deblur"
    own.parent.mkdir(parents=True)
    own.write_text("mine")
    for adding in (True, False):
        registration.register_on_linux(home / "kaczmarz-deblur", adding)
        assert own.read_text() == "mine"
