"""Qt's application object, set up to live with worker threads."""

import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from PySide6.QtCore import QCoreApplication, QTimer
from PySide6.QtWidgets import QApplication

from deblur_app.gui.model.jobs import live_threads

# Each call from Qt into Python waits this long for a worker that is running Python code.
_SWITCH_SECONDS = 0.0005


@contextmanager
def application() -> Iterator[QCoreApplication]:
    """Leaving waits for the workers, so cancel them first."""
    qt = QApplication.instance() or QApplication(["deblur"])
    qt.setApplicationName("Kaczmarz Deblur")
    QApplication.setStyle("Fusion")
    usual_switch = sys.getswitchinterval()
    sys.setswitchinterval(_SWITCH_SECONDS)
    # Left alone, the cycle collector runs on whichever thread happens to allocate, and a widget
    # destroyed on a worker crashes Qt.
    gc.disable()
    collector = QTimer(interval=500)
    collector.timeout.connect(_collect_what_is_due)
    collector.start()
    try:
        yield qt
        for thread in live_threads():
            thread.join()
    finally:
        collector.stop()
        gc.enable()
        sys.setswitchinterval(usual_switch)


def _collect_what_is_due() -> None:
    counts, thresholds = gc.get_count(), gc.get_threshold()
    if due := [age for age in range(3) if counts[age] > thresholds[age]]:
        gc.collect(max(due))
