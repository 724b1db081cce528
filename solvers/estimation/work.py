"""The token by which an estimate reports its progress and is cancelled.

The token belongs to the threads that do the work, so the stages need not pass it along: they call
``checkpoint`` often, and ``run_parallel`` to use all cores.
"""

import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

from solvers.imaging.threads import Mapper, parallel_map

Item = TypeVar("Item")
Result = TypeVar("Result")

_USUAL_CHECKPOINTS = 1500  # in one stage


class ProgressToken:
    def __init__(self) -> None:
        self.stage, self.fraction, self.stage_end = "Reading the image", 0.0, 0.0
        self.cancelled = threading.Event()
        self.may_run = threading.Event()
        """While this is clear, the work pauses."""
        self.may_run.set()

    @contextmanager
    def active(self) -> Iterator[None]:
        """Makes this the token of the calling thread, and gives it a pool of workers."""
        with parallel_map() as mapper:
            previous = _current.set((self, mapper))
            try:
                yield
            except BaseException:
                self.cancelled.set()  # The pool waits for its workers, so they must stop too.
                raise
            finally:
                _current.reset(previous)


_current: ContextVar[tuple[ProgressToken | None, Mapper]] = ContextVar(
    "estimate", default=(None, map)
)


def begin_stage(name: str, share: float) -> None:
    """Starts a stage of unknown length, which takes at most this share of what is left to do."""
    if token := _current.get()[0]:
        token.stage, token.fraction = name, token.stage_end
        token.stage_end += share * (1 - token.stage_end)


def checkpoint() -> None:
    """Counts a little progress, and raises ``CancelledError`` if the work is no longer wanted."""
    token, mapper = _current.get()
    if token:
        if mapper is not map:  # A worker never pauses, since Python waits for it at exit.
            token.may_run.wait()
        if token.cancelled.is_set():
            raise CancelledError
        token.fraction += (token.stage_end - token.fraction) / _USUAL_CHECKPOINTS


def run_parallel(function: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
    """Works like ``map``, on all cores. Called from a worker, it stays on that worker's thread."""
    checkpoint()
    token, mapper = _current.get()

    def run(item: Item) -> Result:
        previous = _current.set((token, map))
        try:
            checkpoint()
            return function(item)
        finally:
            _current.reset(previous)

    return mapper(run, items)
