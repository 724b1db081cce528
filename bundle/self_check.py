"""``deblur self-check`` uses each part of the app that packaging could have broken."""

import importlib
import io
import os
import pkgutil
import sys
import tempfile
import time
import traceback
from contextlib import chdir, redirect_stderr, redirect_stdout
from pathlib import Path

_BLUR = "disc:radius=3"
_WINDOW_SECONDS = 120


def main() -> int:
    failures = 0
    checks = (_modules, _restoring, _formats, _other_priors, _auto, _figures, _window)
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder, chdir(folder):
        for check in checks:
            try:
                check()
                print(f"ok      {check.__doc__}", flush=True)
            except Exception:
                failures += 1
                print(f"FAILED  {check.__doc__}\n{traceback.format_exc()}", flush=True)
    return 1 if failures else 0


def _modules() -> None:
    """Every module loads."""
    for name in ("solvers", "deblur_app"):
        for module in pkgutil.walk_packages(importlib.import_module(name).__path__, f"{name}."):
            if not module.name.endswith("__main__"):
                importlib.import_module(module.name)
    # These load on first use, by a way of their own that PyInstaller cannot follow.
    _require(callable(importlib.import_module("skimage.segmentation").random_walker), "no brush")
    _require(callable(importlib.import_module("solvers").deblur), "no library")


def _restoring() -> None:
    """A picture is restored."""
    from PIL import Image

    from deblur_app.pipeline.samples import BLURRY, SHARP

    pictures = {sample.name: sample.picture() for sample in (*BLURRY, *SHARP)}
    sharp = (255 * pictures["astronaut"].pixels[20:220, 120:340]).round().astype("uint8")
    Image.fromarray(sharp).save("sharp.png")
    _deblur(f"simulate sharp.png -o blurry.png --blur {_BLUR} --noise 0.002")
    _check_gain(f"--blur {_BLUR} --grain 10 --defringe 10", 3)


def _formats() -> None:
    """Each format is written and read."""
    from deblur_app.files.formats import OUTPUT_FORMATS
    from deblur_app.files.reading import read_pictures

    for format in OUTPUT_FORMATS:
        path = Path("copy").with_suffix(format.endings[0])
        _deblur(f"restore blurry.png --blur none -o {path}")
        _require(read_pictures(path)[0].pixels.std() > 0, f"{path} is blank")


def _other_priors() -> None:
    """The other priors restore it too."""
    for prior in ("edges", "damping", "photons"):
        _check_gain(f"--blur {_BLUR} --prior {prior}", 1)


def _auto() -> None:
    """Auto finds the blur, and the focus network sharpens it."""
    _check_gain("--blur auto", 1)
    _check_gain("--blur focus:radius=3", 0)


def _figures() -> None:
    """Figures are drawn."""
    from matplotlib.figure import Figure

    figure = Figure((2, 2))
    figure.add_subplot().semilogy([1, 0.1])
    for ending in ("png", "svg", "pdf"):
        figure.savefig(f"figure.{ending}")


def _window() -> None:
    """The window opens the picture, and has its manual."""
    if sys.platform == "linux" and not {"DISPLAY", "WAYLAND_DISPLAY"} & set(os.environ):
        os.environ["QT_QPA_PLATFORM"] = "offscreen"
    import pyqtgraph
    from PySide6.QtCore import QSettings, QStandardPaths, QTimer
    from PySide6.QtWidgets import QApplication

    from deblur_app.gui.launch import launch
    from deblur_app.gui.look.icons import application_icon
    from deblur_app.gui.shell.manual import pages

    # The user's own settings are left alone.
    here = str(Path.cwd())
    os.environ.update({f"XDG_{part}_HOME": here for part in ("CONFIG", "DATA", "STATE", "CACHE")})
    QSettings.setPath(QSettings.Format.IniFormat, QSettings.Scope.UserScope, here)
    QStandardPaths.setTestModeEnabled(sys.platform != "linux")
    qt, deadline = QApplication(["deblur"]), time.monotonic() + _WINDOW_SECONDS
    _require(bool(pages()), "the manual is missing")
    _require(not application_icon().pixmap(32).isNull(), "the icon is missing")
    pyqtgraph.PlotWidget().grab()

    def look() -> None:
        if any("blurry" in window.windowTitle() for window in qt.topLevelWidgets()):
            qt.exit(0)
        elif time.monotonic() > deadline:
            qt.exit(1)

    timer = QTimer(interval=200)
    timer.timeout.connect(look)
    timer.start()
    _require(launch([Path("blurry.png").absolute()]) == 0, "the picture was not shown")


def _check_gain(options: str, decibels: float) -> None:
    from deblur_app.files.reading import read_pictures
    from solvers.metrics import psnr

    _deblur(f"restore blurry.png -o restored.png --overwrite {options}")
    sharp, blurry, restored = (
        read_pictures(Path(f"{name}.png"))[0].pixels for name in ("sharp", "blurry", "restored")
    )
    gain = psnr(sharp, restored) - psnr(sharp, blurry)
    _require(gain > decibels, f"{options} gained only {gain:.1f} dB")


def _deblur(command: str) -> None:
    from deblur_app.cli import main

    with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()) as messages:
        status = main(command.split())
    _require(status == 0, messages.getvalue())


def _require(condition: bool, complaint: str) -> None:
    if not condition:
        raise RuntimeError(complaint)
