import itertools
import subprocess
import sys
import threading
from concurrent.futures import CancelledError

import numpy as np
import pytest
from threadpoolctl import threadpool_info

import solvers
from solvers.estimation.work import ProgressToken, checkpoint, run_parallel


def endless(_):
    for _ in itertools.count():
        checkpoint()


def test_results_come_in_order_and_workers_may_map_too():
    with ProgressToken().active():
        sums = run_parallel(lambda n: sum(run_parallel(abs, range(n))), (500, 0, 3) * 4)
        assert list(sums) == [124750, 0, 3] * 4


def test_an_error_reaches_the_caller_and_stops_the_other_workers():
    def work(number):
        return endless(number) if number else int("broken")

    with pytest.raises(ValueError, match="broken"), ProgressToken().active():
        list(run_parallel(work, range(3)))


def test_cancelling_ends_work_that_would_never_end():
    token = ProgressToken()
    threading.Timer(0.01, token.cancelled.set).start()
    with pytest.raises(CancelledError), token.active():
        list(run_parallel(endless, range(3)))


def test_closing_an_estimate_leaves_no_thread_behind():
    before = set(threading.enumerate())
    steps = solvers.estimate_steps(np.random.default_rng(0).random((900, 900)).cumsum(axis=0))
    next(steps), next(steps)
    assert set(threading.enumerate()) - before
    steps.close()
    assert set(threading.enumerate()) <= before


def test_an_estimate_that_is_left_unfinished_does_not_hold_up_the_exit():
    script = (
        "import numpy as np, solvers;"
        "steps = solvers.estimate_steps(np.random.default_rng(0).random((900, 900)).cumsum(0));"
        "next(steps), next(steps)"
    )
    assert subprocess.run([sys.executable, "-c", script], timeout=120).returncode == 0


def test_blas_has_one_thread_while_estimating():
    with ProgressToken().active():
        pools = threadpool_info()
    assert {pool["num_threads"] for pool in pools if pool["user_api"] == "blas"} == {1}
