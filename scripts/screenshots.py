"""Remake the pictures in assets/ from the built-in samples. Needs no display.

python scripts/screenshots.py [FOLDER]
"""

import os
import sys
import tempfile
from pathlib import Path

from PySide6.QtCore import QEventLoop, QRectF, QTimer
from PySide6.QtGui import QImage, QPainter

from deblur_app.files.writing import write_pictures
from deblur_app.gui.model.jobs import Lane
from deblur_app.gui.model.preferences import Preferences
from deblur_app.gui.shell.application import application
from deblur_app.gui.shell.main_window import MainWindow
from deblur_app.gui.widgets.canvas import paint_pill
from deblur_app.gui.widgets.images import to_qimage
from deblur_app.pipeline.samples import BLURRY

ASSETS = Path(__file__).parent.parent / "assets"
SAMPLES = {sample.name: sample for sample in BLURRY}
GAP = 8


def wait(milliseconds: int) -> None:
    loop = QEventLoop()
    QTimer.singleShot(milliseconds, loop.quit)
    loop.exec()


def settle(window: MainWindow) -> None:
    workers = window.page.mode_state, window.restore.pictures.shoot
    while any(each.busy for each in (*workers, *window.findChildren(Lane))):
        wait(50)
    wait(500)  # for the plots


def restore_by_auto(window: MainWindow, name: str) -> None:
    window.restore.state.open(SAMPLES[name])
    settle(window)
    window.restore.auto.trigger()
    settle(window)
    window.restore.sections["blur"].toggle.setChecked(False)
    wait(100)


def show_filmstrip(window: MainWindow, folder: Path) -> None:
    folder.mkdir()
    for sample in BLURRY:
        write_pictures(folder / f"{sample.name}.png", [sample.picture()])
    window.open_paths([folder])
    window.restore.sections["finishing"].toggle.setChecked(True)
    settle(window)


def before_and_after(window: MainWindow) -> QImage:
    before, after = (to_qimage(layer.levels[0]) for layer in window.restore.stage.canvas.layers)
    width, height = before.width(), before.height()
    pair = QImage(2 * width + GAP, height, QImage.Format.Format_ARGB32)
    pair.fill(0)
    with QPainter(pair) as painter:
        for left, image, text in (
            (0, before, "As taken"),
            (width + GAP, after, "After Auto"),
        ):
            painter.drawImage(left, 0, image)
            paint_pill(painter, text, QRectF(left, 0, width, height), pair.width())
    return pair


def main() -> None:
    os.environ["QT_QPA_PLATFORM"] = "offscreen"
    folder = Path(sys.argv[1]) if len(sys.argv) > 1 else ASSETS
    folder.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch, application():
        window = MainWindow(Preferences(Path(scratch, "window.ini")))
        window.set_theme("dark")
        window.resize(1280, 720)
        window.show()
        restore_by_auto(window, "clock")
        before_and_after(window).save(str(folder / "before-after.png"))
        restore_by_auto(window, "cat")
        window.grab().save(str(folder / "restore.png"))
        show_filmstrip(window, Path(scratch, "samples"))
        window.grab().save(str(folder / "filmstrip.png"))
        window.restore.pictures.shoot.close()
        window.restore.state.open(SAMPLES["cat"])  # or the picture would follow to Experiment
        settle(window)
        window.set_theme("light")
        window.switch_to(window.experiment)
        settle(window)
        window.experiment.lesson_bar.lessons[1].trigger()
        settle(window)
        window.grab().save(str(folder / "experiment.png"))
        window.experiment.state.look("step")
        window.experiment.state.scrub(3)
        settle(window)
        window.grab().save(str(folder / "step.png"))
        window.shut_down()


if __name__ == "__main__":
    main()
