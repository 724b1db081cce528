import os
import signal
import subprocess
import sys
import types
from pathlib import Path

import pytest

from deblur_app.files.codecs import png
from deblur_app.files.writing import _WRITERS


@pytest.mark.parametrize("command", [[], ["restore"]])
def test_help_loads_nothing_heavy_and_survives_a_plain_terminal(command):
    run = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "deblur_app", *command, "--help"],
        env=os.environ | {"PYTHONIOENCODING": "ascii"},
        capture_output=True,
        text=True,
        check=True,
    )
    loaded = {line.rpartition("|")[2].strip() for line in run.stderr.splitlines()}
    assert "argparse" in loaded
    assert not loaded & {"numpy", "scipy", "numba", "PIL", "PySide6", "rich"}
    assert run.stdout.startswith("usage: deblur")


def test_an_image_or_nothing_opens_the_window_but_a_typo_does_not(deblur, monkeypatch):
    opened = []
    window = types.SimpleNamespace(launch=lambda path: opened.append(path) or 0)
    monkeypatch.setitem(sys.modules, "deblur_app.gui.launch", window)
    statuses = [deblur(words).status for words in ("", "blurry.png", "restor", "missing.png")]
    assert statuses == [0, 0, 2, 1]
    assert opened == [[], [Path("blurry.png")]]
    assert deblur("blurry.png sharp.png .").status == 0
    assert opened[-1] == [Path("blurry.png"), Path("sharp.png"), Path()]
    assert "missing.png" in deblur("blurry.png missing.png").err


@pytest.mark.parametrize("module", ["deblur_app.cli.options", "numpy"])
def test_ctrl_c_during_start_up_prints_no_traceback(deblur, module):
    script = f"""
import runpy, sys
def interrupt(event, details):
    if event == "import" and details[0] == {module!r}:
        raise KeyboardInterrupt
sys.addaudithook(interrupt)
runpy.run_module("deblur_app", run_name="__main__")
"""
    run = subprocess.run(
        [sys.executable, "-c", script, "restore", "blurry.png", "--blur", "none"],
        env=os.environ | {"PYTHONPATH": str(Path(__file__).parents[3])},
        capture_output=True,
        text=True,
    )
    assert (run.returncode, run.stderr) == (130, "deblur: stopped\n")


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_in_mid_write_leaves_nothing(deblur, monkeypatch, number):
    def interrupted(file, image):
        png.write(file, image)
        signal.raise_signal(number)

    monkeypatch.setitem(_WRITERS, "PNG", interrupted)
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)  # ignored under `&`
    try:
        run = deblur("restore blurry.png --blur none")
    finally:
        signal.signal(signal.SIGINT, previous)
    assert (run.status, run.err, run.made) == (128 + number, "deblur: stopped\n", [])


def test_a_terminal_gets_a_bar_with_names_as_typed(deblur, monkeypatch):
    Path("blurry.png").rename("[red]:smile:.png")
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("COLUMNS", "120")
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    run = deblur("restore [red]:smile:.png --blur none --json")
    assert "100%" in run.err
    assert "[red]:smile:.png -> [red]:smile:_restored.png" in run.err
    assert run.records[0]["status"] == "restored"


def test_a_forgotten_command_is_suggested(deblur):
    run = deblur("blurry.png --blur none")
    assert run.status == 2
    assert run.err.endswith("deblur restore blurry.png --blur none\n")


def test_names_after_a_double_dash_are_files(deblur):
    Path("blurry.png").rename("-b.png")
    assert deblur("restore --blur none -- -b.png").made == ["-b.png", "-b_restored.png"]
