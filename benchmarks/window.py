"""What the window costs: a run with live preview against one without, and the wait for a draft.

    python benchmarks/window.py

It opens a real window. With no display, set QT_QPA_PLATFORM=offscreen, which paints all the same.
"""

import argparse
import math
import statistics
import tempfile
import time
from collections import deque
from collections.abc import Callable
from pathlib import Path

import numpy as np
from PySide6.QtCore import QEventLoop, Qt, QTimer

from deblur_app.files.picture import Picture
from deblur_app.files.writing import write_pictures
from deblur_app.gui.model.jobs import live_threads
from deblur_app.gui.model.preferences import Preferences
from deblur_app.gui.shell.application import application
from deblur_app.gui.shell.main_window import MainWindow
from deblur_app.pipeline.restoring import restore_picture
from deblur_app.pipeline.samples import SHARP
from deblur_app.pipeline.simulation import simulate
from solvers.blur.kinds import NamedBlur

RADIUS = 6


def wait_for(condition: Callable[[], object]) -> tuple[float, float]:
    """Run the window until then. Returns the seconds, and the longest that it did not answer."""
    loop, ticks = QEventLoop(), [time.perf_counter()]

    def tick() -> None:
        ticks.append(time.perf_counter())
        if condition():
            loop.quit()

    timer = QTimer(interval=10, timerType=Qt.TimerType.PreciseTimer)
    timer.timeout.connect(tick)
    timer.start()
    loop.exec()
    timer.stop()
    return ticks[-1] - ticks[0], float(np.diff(ticks).max())


def write_photograph(path: Path, megapixels: float) -> None:
    height = round((megapixels * 0.75e6) ** 0.5)
    width, sharp = height * 4 // 3, SHARP[1].picture().pixels
    tiled = np.pad(sharp, ((0, height), (0, width), (0, 0)), "symmetric")[:height, :width]
    write_pictures(path, [simulate(Picture(tiled), NamedBlur.of("disc", radius=RADIUS), 0.004)])


def measure(window: MainWindow, path: Path, repeats: int) -> list[str]:
    state = window.restore.state

    def rest() -> float:
        state.stop()
        return wait_for(lambda: not live_threads())[0]

    def draft_seconds() -> str:
        waits = []
        for step in range(8):
            state.set_blur(NamedBlur.of("disc", radius=RADIUS + (7 - step) / 10))
            waits.append(wait_for(lambda: state.caption() == "Draft")[0])
            rest()
        return f"{statistics.median(waits):.2f}"

    window.restore.curve.setChecked(False)
    state.open(path)
    wait_for(lambda: state.document and state.document.path == path)
    fitted = draft_seconds()
    state.camera.zoom_to(1)
    actual = draft_seconds()
    state.camera.fit()
    state.run()
    wait_for(lambda: state.trace and state.trace[-1].fraction > 0.3)
    stopping = rest()
    assert state.document is not None
    alone, shown, stalls = [], [], []
    for _ in range(repeats):
        began = time.perf_counter()
        deque(restore_picture(state.document.picture, state.recipe), maxlen=0)
        alone.append(time.perf_counter() - began)
        state.run()
        seconds, stall = wait_for(lambda: state.result)
        shown.append(seconds)
        stalls.append(stall)
    state.exported = state.recipe
    without, within = statistics.median(alone), statistics.median(shown)
    times = [f"{without:.2f}", f"{within:.2f}", f"{within / without - 1:+.0%}"]
    return [*times, fitted, actual, f"{stopping:.2f}", f"{max(stalls):.2f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--megapixels", type=float, nargs="+", default=[1, 12])
    args = parser.parse_args()
    print(
        "| Colour picture | No window (s) | Live preview (s) | Slower by | Draft, fitted (s) "
        "| Draft, 100 % (s) | Stop (s) | Longest stall (s) |\n" + "|---" * 8 + "|"
    )
    with tempfile.TemporaryDirectory() as folder, application():
        window = MainWindow(Preferences(Path(folder, "window.ini")))
        window.resize(1280, 720)
        window.show()
        for megapixels in args.megapixels:
            write_photograph(path := Path(folder, f"{megapixels}.tif"), megapixels)
            cells = measure(window, path, repeats=max(5, math.ceil(11 / megapixels)))
            print(f"| {megapixels:g} MP | {' | '.join(cells)} |", flush=True)
        window.close()


if __name__ == "__main__":
    main()
