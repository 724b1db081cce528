"""Work off the UI thread.

A task is a generator function run on a plain Python thread. It touches no Qt object: what it
yields goes through a queue, which a timer empties on the UI thread. Yielding ``None`` sends
nothing and only gives the job a chance to be cancelled. An ``Activity`` also says how far it is.
"""

import math
import queue
import threading
import time
from collections.abc import Callable, Generator
from contextlib import closing
from dataclasses import dataclass
from typing import Any, TypeVar

from PySide6.QtCore import QObject, QTimer, Signal

from deblur_app.errors import describe

T = TypeVar("T")

THREAD_NAME = "deblur-job"
_POLL_SECONDS = 0.015
_PATIENCE_SECONDS = 1.0
_FRAME_SECONDS = 0.1
# A frame is followed by this many times its cost of undisturbed work.
_WORK_PER_FRAME = 45
_REPORT_SECONDS = 0.1
_PACE_SECONDS = 2.0  # of work, before its pace says anything


@dataclass(frozen=True)
class Activity:
    text: str
    fraction: float | None = None


class WorkerJob:
    """What a task and the UI thread share."""

    def __init__(self, paused: bool = False) -> None:
        self.cancelled = False
        self.paused = paused
        self.held = False
        """Waiting for more urgent work, which the user need not know."""
        self._began = time.perf_counter()
        self._rested = 0.0
        self._steps = 0
        self._wake = threading.Condition()
        self._next_frame = 0.0
        self._frame_began: float | None = None

    @property
    def seconds(self) -> float:
        """The time that it has worked, without pauses."""
        return time.perf_counter() - self._began - self._rested

    def frame_due(self) -> bool:
        """For the task: whether to make a picture of this step. Steps taken by hand all get one."""
        now = time.perf_counter()
        if self.paused or now >= self._next_frame:
            self._frame_began = now
            return True
        return False

    def steer(self, *, paused: bool = False, cancelled: bool = False, steps: int = 0) -> None:
        with self._wake:
            self.cancelled |= cancelled
            self.paused = paused
            self._steps = self._steps + steps if paused else 0
            self._wake.notify()

    def hold(self, held: bool) -> None:
        with self._wake:
            self.held = held
            self._wake.notify()

    def _may_go_on(self) -> bool:
        return self.cancelled or (not self.held and (not self.paused or self._steps > 0))

    def _rest(self) -> None:
        now = time.perf_counter()
        if self._frame_began is not None:
            cost = now - self._frame_began
            self._next_frame = now + min(max(_FRAME_SECONDS, _WORK_PER_FRAME * cost), 2.0)
            self._frame_began = None
        with self._wake:
            self._wake.wait_for(self._may_go_on)
            self._steps = max(0, self._steps - 1)
        self._rested += time.perf_counter() - now


Task = Callable[[WorkerJob], Generator[Any, None, Any]]


@dataclass(frozen=True)
class _End:
    result: Any = None
    error: str | None = None


def _work(task: Task, job: WorkerJob, turn: threading.Lock, outbox: queue.SimpleQueue) -> None:
    # Cancelled work gets a moment to wind down, so that quick changes do not pile up threads.
    deadline = time.monotonic() + _PATIENCE_SECONDS
    my_turn = False
    while not (my_turn or job.cancelled or time.monotonic() > deadline):
        my_turn = turn.acquire(timeout=_POLL_SECONDS)
    try:
        with closing(task(job)) as steps:
            while not job.cancelled:
                if (message := next(steps)) is not None:
                    outbox.put(message)
                    job._rest()
    except StopIteration as stop:
        outbox.put(_End(stop.value))
    except BaseException as error:
        outbox.put(_End(error=describe(error)))
    finally:
        if my_turn:
            turn.release()


class Lane(QObject):
    """Runs one task at a time. Starting another cancels it, and drops whatever it still sends."""

    progressed = Signal(object)
    finished = Signal(object)
    failed = Signal(str)
    changed = Signal()
    """It started, paused, resumed or ended."""
    advanced = Signal()
    """Its activity has moved on. Sent a few times a second at most."""

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.activity = Activity("")
        self._next_report = self._seconds = 0.0
        self._job: WorkerJob | None = None
        self._outbox: queue.SimpleQueue = queue.SimpleQueue()
        self._turn = threading.Lock()
        self._timer = QTimer(self, interval=round(_POLL_SECONDS * 1000))
        self._timer.timeout.connect(self._deliver)

    @property
    def busy(self) -> bool:
        return self._job is not None

    @property
    def paused(self) -> bool:
        return self._job is not None and self._job.paused

    @property
    def seconds_left(self) -> float | None:
        """Judged by the pace so far; None until that can be told."""
        fraction, seconds = self.activity.fraction or 0, self._seconds
        is_known = self._job and seconds > _PACE_SECONDS and fraction > 0.03
        return seconds * (1 - fraction) / fraction if is_known else None

    def start(self, task: Task, doing: str = "", *, paused: bool = False) -> None:
        self.activity, self._seconds = Activity(doing), 0.0
        if self._job:
            self._job.steer(cancelled=True)
        self._job, self._outbox = WorkerJob(paused), queue.SimpleQueue()
        arguments = (task, self._job, self._turn, self._outbox)
        threading.Thread(target=_work, args=arguments, name=THREAD_NAME, daemon=True).start()
        self._timer.start()
        self.changed.emit()

    def take_over(self, other: "Lane") -> None:
        """Goes on with the other lane's task, whose messages now come here."""
        self.cancel()
        self.activity, self._job, self._outbox = other.activity, other._job, other._outbox
        other._forget()
        self.hold(False)
        self._timer.start()
        other.changed.emit()
        self.changed.emit()

    def cancel(self) -> None:
        if self._job:
            self._job.steer(cancelled=True)
            self._forget()
            self.changed.emit()

    def pause(self, paused: bool = True) -> None:
        if self._job:
            self._job.steer(paused=paused)
            self.changed.emit()

    def hold(self, held: bool) -> None:
        if self._job:
            self._job.hold(held)

    def step(self) -> None:
        if self._job:
            self._job.steer(paused=True, steps=int(self._job.paused))
            self.changed.emit()

    def _forget(self) -> None:
        self._job, self._outbox = None, queue.SimpleQueue()
        self._timer.stop()

    def _deliver(self) -> None:
        # A receiver may start or cancel a job, which swaps the outbox.
        outbox = self._outbox
        waiting = outbox.qsize()
        for _ in range(waiting):
            if outbox is not self._outbox or outbox.empty():
                return
            message = outbox.get()
            if isinstance(message, Activity):
                if self._job and message.fraction != self.activity.fraction:
                    self._seconds = self._job.seconds
                self.activity = message
            if not isinstance(message, _End):
                self.progressed.emit(message)
                continue
            self._forget()
            if message.error is None:
                self.finished.emit(message.result)
            else:
                self.failed.emit(message.error)
            self.changed.emit()
        if waiting and (self.paused or time.monotonic() > self._next_report):
            self._next_report = time.monotonic() + _REPORT_SECONDS
            self.advanced.emit()


def once(function: Callable[..., Any], *arguments: Any) -> Task:
    """A task that is a single call."""

    def task(job: WorkerJob) -> Generator[None, None, Any]:
        yield None
        return function(*arguments)

    return task


def time_left(seconds: float | None) -> str:
    """In words, and rounded so that it does not flicker."""
    if seconds is None:
        return ""
    if seconds > 90:
        return f"about {seconds / 60:.0f} min left"
    return f"about {5 * math.ceil(seconds / 5)} s left" if seconds > 3 else "nearly done"


def live_threads() -> list[threading.Thread]:
    return [thread for thread in threading.enumerate() if thread.name == THREAD_NAME]


def silently(work: Generator[Any, None, T]) -> Generator[None, None, T]:
    """Part of a task that can be cancelled, but whose messages are not sent."""
    with closing(work):
        try:
            while True:
                next(work)
                yield None
        except StopIteration as stop:
            return stop.value
