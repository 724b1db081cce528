import itertools
import threading

import pytest
from threadpoolctl import threadpool_info

import solvers
from solvers.estimation.work import aside, finished, together
from solvers.restoration.threads import parallel_map


def counting(steps):
    yield from itertools.repeat(None, steps)
    return steps


def test_results_come_in_order():
    with parallel_map() as mapper:
        assert finished(together(mapper, [counting(n) for n in (500, 0, 3)])) == [500, 0, 3]


def test_an_error_in_one_work_reaches_the_caller():
    def failing():
        yield
        raise ValueError("broken")

    with parallel_map() as mapper, pytest.raises(ValueError, match="broken"):
        finished(together(mapper, [counting(3), failing()]))


def test_closing_ends_works_that_would_never_end():
    with parallel_map() as mapper:  # leaving it waits for the threads
        work = together(mapper, [(None for _ in itertools.count())])
        next(work)
        work.close()


def test_blas_has_one_thread_while_estimating():
    steps = solvers.estimate_steps([[0, 1], [1, 0]])
    next(steps)
    assert {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"} == {1}
    steps.close()


def test_what_runs_aside_gives_its_result_and_stops_when_closed():
    assert finished(aside(lambda mapper: sum(mapper(abs, [-1, 2])))) == 3
    work = aside(lambda mapper: sum(mapper(abs, itertools.count())))
    next(work)
    threads = threading.active_count()
    work.close()
    assert threading.active_count() == threads - 1
