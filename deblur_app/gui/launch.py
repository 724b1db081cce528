"""Starting the window, or saying why it cannot start. Qt itself would abort."""

import ctypes
import os
import shlex
import signal
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

from deblur_app.errors import describe
from deblur_app.gui import system_libraries

_WITHOUT_A_WINDOW = "`deblur restore IMAGE` works without a window."
_PROBE = "from PySide6.QtGui import QGuiApplication; QGuiApplication([])"


def launch(paths: Sequence[Path] = ()) -> int:
    if obstacle := find_obstacle():
        print(f"deblur: {obstacle}", file=sys.stderr)
        return 1

    from deblur_app.gui.model.preferences import Preferences
    from deblur_app.gui.shell.application import application
    from deblur_app.gui.shell.main_window import MainWindow

    with application() as qt:
        window = MainWindow(Preferences())
        if not os.environ.get("DEBLUR_TRACEBACK"):
            sys.excepthook = lambda _, error, __: window.page.banner.complain(describe(error))
        window.show()
        window.start(paths)
        # The collector's timer lets Python notice these while Qt's loop is idle.
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, lambda number, _: qt.exit(128 + number))
        code = qt.exec()
        window.shut_down()
    return code


def find_obstacle() -> str | None:
    if not sys.platform.startswith("linux"):
        return None
    platform = os.environ.get("QT_QPA_PLATFORM", "")
    on_display = not platform or platform.startswith(("xcb", "wayland"))
    wayland, x11 = os.environ.get("WAYLAND_DISPLAY"), os.environ.get("DISPLAY")
    if on_display and not (wayland or x11):
        return f"there is no display to open the window on. {_WITHOUT_A_WINDOW}"
    missing = system_libraries.missing(on_display)
    if system_libraries.FONT in missing or (missing and not _qt_starts()):
        command = system_libraries.install_command(missing)
        advice = f"Run: sudo {shlex.join(command)}" if command else "Install them, and try again."
        return f"the window needs {', '.join(missing)}.\n{advice}"
    if on_display and not missing and not wayland and not _x_server_answers():
        return f"the display {x11} cannot be opened. {_WITHOUT_A_WINDOW}"
    return None


def _qt_starts() -> bool:
    """Qt may find libraries that the system's loader does not, or not need them on Wayland."""
    if getattr(sys, "frozen", False):  # the stand-alone app has no Python to ask
        return False
    probe = subprocess.run([sys.executable, "-c", _PROBE], capture_output=True, check=False)
    return probe.returncode == 0


def _x_server_answers() -> bool:
    xcb = ctypes.CDLL("libxcb.so.1")
    xcb.xcb_connect.restype = ctypes.c_void_p
    connection = ctypes.c_void_p(xcb.xcb_connect(None, None))
    answers = not xcb.xcb_connection_has_error(connection)
    xcb.xcb_disconnect(connection)
    return answers
