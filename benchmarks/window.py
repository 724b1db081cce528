"""What the window costs, and how long it takes to answer a control.

    python benchmarks/window.py [--cpu]

It opens a real window. With no display, set QT_QPA_PLATFORM=offscreen, which paints all the same.
On a busy machine, --cpu counts the seconds of CPU time of all threads in place of the clock's.
"""

import argparse
import shutil
import statistics
import tempfile
import time
from collections import deque
from collections.abc import Callable
from functools import partial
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
from solvers.options import FinishSettings
from solvers.restoration.restore import warm_up

RADIUS = 6
SHOOT = 500
clock = time.perf_counter


def wait_for(condition: Callable[[], object]) -> tuple[float, float]:
    """Runs the window until then. Returns the seconds, and the longest that it did not answer."""
    on_this_thread = time.thread_time if clock is time.process_time else clock
    loop, began, ticks = QEventLoop(), clock(), [on_this_thread()]

    def tick() -> None:
        ticks.append(on_this_thread())
        if condition():
            loop.quit()

    timer = QTimer(interval=10, timerType=Qt.TimerType.PreciseTimer)
    timer.timeout.connect(tick)
    timer.start()
    loop.exec()
    timer.stop()
    return clock() - began, float(np.diff(ticks).max())


def write_photograph(path: Path, megapixels: float) -> None:
    height = round((megapixels * 0.75e6) ** 0.5)
    width, sharp = height * 4 // 3, SHARP[1].picture().pixels
    tiled = np.pad(sharp, ((0, height), (0, width), (0, 0)), "symmetric")[:height, :width]
    write_pictures(path, [simulate(Picture(tiled), NamedBlur.of("disc", radius=RADIUS), 0.004)])


def answer_seconds(window: MainWindow, act: Callable[[], object]) -> float:
    """The time from an action until another picture has been painted."""
    canvas, began = window.restore.stage.canvas, clock()
    before = list(canvas.layers)
    act()
    wait_for(lambda: canvas.layers and list(canvas.layers) != before)
    canvas.repaint()
    return clock() - began


def measure(window: MainWindow, path: Path, repeats: int) -> dict[str, float]:
    page, state = window.restore, window.restore.state

    def draft_seconds(radius: float) -> float:
        blur = NamedBlur.of("disc", radius=radius)
        seconds = answer_seconds(window, lambda: state.set_blur(blur))
        state.stop()
        wait_for(lambda: not live_threads())
        return seconds

    def drafts() -> float:
        return statistics.median(draft_seconds(RADIUS + steps / 10) for steps in range(4, -1, -1))

    def finishing() -> float:
        """The slowest of the controls, each taken at its median."""
        wait_for(lambda: not state.busy)
        waits = [
            [answer_seconds(window, partial(slider.box.setValue, value)) for value in (30, 50, 70)]
            for slider in page.finishing.sliders.values()
        ]
        state.amend(finishing=FinishSettings())
        return max(map(statistics.median, waits))

    state.open(path)
    wait_for(lambda: state.document and state.document.path == path)
    assert state.document is not None
    found = {"First draft": draft_seconds(RADIUS + 0.5), "Later drafts, fitted": drafts()}
    state.camera.zoom_to(1)
    found["Later drafts, at 100 %"] = drafts()
    state.camera.fit()
    state.stop()
    alone, shown = [], []
    for _ in range(repeats):
        began = clock()
        deque(restore_picture(state.document.picture, state.recipe), maxlen=0)
        alone.append(clock() - began)
        state.run()
        shown.append(wait_for(lambda: state.result))
    found["The whole picture, with no window"] = statistics.median(alone)
    found["The whole picture, watched"] = statistics.median(seconds for seconds, _ in shown)
    found["Longest stall meanwhile"] = max(stall for _, stall in shown)
    page.curve.setChecked(False)
    page.sections["finishing"].toggle.setChecked(True)
    found["A finishing control, fitted"] = finishing()
    state.camera.zoom_to(1)
    found["A finishing control, at 100 %"] = finishing()
    page.sections["finishing"].toggle.setChecked(False)
    state.exported = state.recipe
    return found


def browse(window: MainWindow, folder: Path) -> str:
    """Opens a folder of many JPEGs, and goes to every tenth of them."""
    folder.mkdir()
    write_photograph(first := folder / "0.jpg", 1)
    for number in range(1, SHOOT):
        shutil.copy(first, folder / f"{number}.jpg")
    shoot, state = window.restore.pictures.shoot, window.restore.state
    shoot.run_ahead(False)
    window.open_paths([folder])
    opening, stall = wait_for(lambda: shoot.shown)
    for row in range(0, SHOOT, 10):
        shoot.go_to(row)
        stall = max(stall, wait_for(lambda: not (shoot.busy or state.busy))[1])
    megabytes = sum(pixels.nbytes for pixels in shoot.thumbnails.values()) / 1e6
    return (
        f"{SHOOT} pictures: the first shows after {opening:.2f} s, the longest stall is "
        f"{stall:.2f} s, and the thumbnails take {megabytes:.0f} MB"
    )


def main() -> None:
    global clock
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--megapixels", type=float, nargs="*", default=[1, 12])
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--cpu", action="store_true")
    args = parser.parse_args()
    clock = time.process_time if args.cpu else time.perf_counter
    warm_up()
    with tempfile.TemporaryDirectory() as folder, application():
        window = MainWindow(Preferences(Path(folder, "window.ini")))
        window.resize(1280, 720)
        window.show()
        for megapixels in args.megapixels:
            write_photograph(path := Path(folder, f"{megapixels}.tif"), megapixels)
            for name, seconds in measure(window, path, args.repeats).items():
                print(f"{megapixels:g} MP  {name}: {seconds:.2f} s", flush=True)
        print(browse(window, Path(folder, "shoot")))
        window.close()


if __name__ == "__main__":
    main()
