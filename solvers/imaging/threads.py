"""Running independent pieces of work on all cores."""

import os
import threading
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

Mapper = Callable[[Callable[[Any], Any], Iterable[Any]], Iterator[Any]]
"""Like ``map``: results come in order, so nothing depends on the number of threads."""

_Result = TypeVar("_Result")
_Record = TypeVar("_Record")

_MOST_THREADS = 8
_PATIENCE = 0.1  # seconds

_lock = threading.Lock()
_users = 0
_blas_limit = ExitStack()


def thread_count() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, _MOST_THREADS)


@contextmanager
def parallel_map() -> Iterator[Mapper]:
    """Provides our threads, with BLAS held to one so that its own do not fight them."""
    global _users
    with _lock:  # counted, since the limit is process-wide and runs may overlap
        if _users == 0:
            _blas_limit.enter_context(_libraries().limit(limits=1, user_api="blas"))
        _users += 1
    pool = ThreadPoolExecutor(thread_count(), "restore")
    try:
        yield pool.map
    finally:
        pool.shutdown(cancel_futures=True)
        with _lock:
            _users -= 1
            if _users == 0:
                _blas_limit.close()


def in_background(
    work: Callable[[], _Result], record: _Record
) -> Generator[_Record, None, _Result]:
    """Yields the record every so often until the work is done, so that the caller can cancel.

    Cancelled work is not waited for. It ends when it next needs the pool, which has been shut.
    """
    thread = ThreadPoolExecutor(1, "background")
    future = thread.submit(work)
    thread.shutdown(wait=False)
    while not wait([future], _PATIENCE).done:
        yield record
    return future.result()


@cache
def _libraries() -> ThreadpoolController:
    return ThreadpoolController()
