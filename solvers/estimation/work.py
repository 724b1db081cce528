"""Long computations as generators that yield often, so that they can be watched and cancelled."""

import threading
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor, wait
from queue import SimpleQueue
from typing import Any, TypeVar

from solvers.restoration.threads import Mapper

Result = TypeVar("Result")
Work = Generator[None, None, Result]

_PATIENCE = 0.05  # seconds


def finished(work: Work[Result]) -> Result:
    while True:
        try:
            next(work)
        except StopIteration as stop:
            return stop.value


def together(mapper: Mapper, works: Sequence[Work[Result]]) -> Work[list[Result]]:
    """Run independent works on the mapper's threads, yielding whenever one of them does.

    The mapper must start them at once, as that of ``parallel_map`` does and ``map`` does not.
    """
    has_ended: SimpleQueue[bool] = SimpleQueue()
    cancelled = threading.Event()

    def run(work: Work[Result]) -> Result | None:
        try:
            while not cancelled.is_set():
                next(work)
                has_ended.put(False)
        except StopIteration as stop:
            return stop.value
        finally:
            has_ended.put(True)
        return None

    results = mapper(run, works)
    try:
        for _ in works:
            while not has_ended.get():
                yield
    finally:
        cancelled.set()
    return list(results)


def aside(compute: Callable[[Mapper], Result]) -> Work[Result]:
    """Run what cannot yield on a thread. Closing stops it at the next item that it maps."""
    cancelled = threading.Event()

    def mapper(function: Callable[[Any], Any], items: Iterable[Any]) -> Iterator[Any]:
        for item in items:
            if cancelled.is_set():
                raise CancelledError
            yield function(item)

    with ThreadPoolExecutor(1) as thread:
        future = thread.submit(compute, mapper)
        try:
            while not wait([future], _PATIENCE).done:
                yield
        finally:
            cancelled.set()
    return future.result()
