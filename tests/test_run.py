"""The set-up script, with a stand-in for pip so that nothing is installed."""

import importlib.util
import sys
import tomllib
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.setenv("DEBLUR_VENV", str(tmp_path))
    spec = importlib.util.spec_from_file_location("run", ROOT / "run.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    module.create_environment = lambda: None
    module.hand_over = lambda command: command
    return module


def test_it_states_the_same_range_of_pythons_as_the_project(run):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    assert project["requires-python"] == f">=3.{run.OLDEST[1]},<3.{run.NEWEST[1] + 1}"


def test_a_python_that_is_too_new_is_told_the_range(run, monkeypatch):
    monkeypatch.setenv("PATH", "")
    run.OLDEST, run.NEWEST = (3, 5), (3, sys.version_info[1] - 1)
    with pytest.raises(SystemExit, match=rf"needs Python 3\.5 to 3\.{run.NEWEST[1]}, and this is"):
        run.main([])


def test_a_failed_optional_extra_is_reported_once_and_the_command_runs(run, capsys):
    run.pip_install = lambda *arguments: "--editable" in arguments
    for reports in (1, 0):
        assert run.main(["restore", "a.png"])[-3:] == ["deblur_app", "restore", "a.png"]
        assert capsys.readouterr().err.count("HEIC files cannot be opened") == reports


def test_a_failed_installation_stops_the_command(run):
    run.pip_install = lambda *arguments: False
    with pytest.raises(SystemExit, match="could not be installed"):
        run.main(["restore", "a.png"])
