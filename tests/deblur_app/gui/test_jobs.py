import itertools
import threading

from PySide6.QtCore import QObject

from deblur_app.gui.model.jobs import Lane, live_threads, once


def test_only_the_newest_task_is_heard(user):
    lane, heard, release = Lane(owner := QObject()), [], threading.Event()
    lane.finished.connect(heard.append)
    lane.start(once(release.wait))
    lane.start(once(str, "newest"))
    release.set()
    user.wait_for(lambda: not live_threads() and not lane.busy)
    assert heard == ["newest"]
    del owner


def test_a_paused_task_moves_only_by_steps_and_is_closed_when_cancelled(user, qtbot):
    lane, heard, closed = Lane(owner := QObject()), [], threading.Event()

    def count(job):
        try:
            yield from itertools.count(1)
        finally:
            closed.set()

    lane.progressed.connect(heard.append)
    lane.start(count, paused=True)
    lane.step()
    user.wait_for(lambda: len(heard) >= 2)
    qtbot.wait(60)
    assert heard == [1, 2]
    lane.cancel()
    user.wait_for(closed.is_set)
    del owner
