"""Solving AXB = C, all at once or step by step."""

import time
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from solvers.kaczmarz.iterations import CoordinateDescent, Kaczmarz, Visit
from solvers.kaczmarz.matrices import Array
from solvers.kaczmarz.settings import SolveSettings
from solvers.kaczmarz.stopping import CONVERGED, Monitor
from solvers.kaczmarz.system import checked_system


@dataclass(frozen=True, slots=True)
class Solution:
    """The state of a solve after a step."""

    x: Array
    """The iterate. Later steps change it in place, so copy it to keep it."""
    iterations: int
    block: tuple[slice, slice]
    """(I, J): the rows and columns of C that the step used."""
    error: float | None
    """The paper's RE, ``‖X − X*‖²_F / ‖X*‖²_F``, if there is a reference."""
    residual: float
    """``‖C − AXB‖_F / ‖C‖_F``: an estimate, but exact at the end of a run with no reference.

    With damping it is that of the regularised system, and so also tends to 0.
    """
    seconds: float
    """Time in the solver so far, setting up included, without the time between records."""
    reason: str | None
    """Why it stopped, in words; None in all records but the last."""

    @property
    def converged(self) -> bool:
        return self.reason == CONVERGED


def solve(
    A: Any, B: Any = None, C: Any = None, *, x0: Any = None, reference: Any = None, **settings: Any
) -> Solution:
    """Solve ``A X B = C``. From the default start, 0, the limit is ``X* = A† C B†``.

    ``solve(A, b)`` leaves B out, for plain ``A x = b``; a vector b gives a vector x.

    A and B are real arrays, ``scipy.sparse`` matrices or ``LinearOperator``s, of any rank. An
    operator's entries are worked out once, and held. ``settings`` are ``method``,
    ``block_size``, ``eta``, ``sampling``, ``weights``, ``step_size``, ``damping``, ``tol``,
    ``max_iter``, ``max_seconds`` and ``seed``; ``SolveSettings`` describes them.

    With a ``reference``, ``tol`` (1e-6) applies to the paper's RE, which is squared. Without one
    it applies to ``‖C − AXB‖_F / ‖C‖_F`` (1e-6, or 1e-5 in float32). A run that falls short is
    returned with ``converged`` false and its ``reason``; a wrong argument raises ``ValueError``.

    >>> rng = np.random.default_rng(0)
    >>> A, X, B = rng.normal(size=(30, 5)), rng.normal(size=(5, 4)), rng.normal(size=(4, 20))
    >>> result = solve(A, B, A @ X @ B, method="grabk-a", block_size=(10, 5))
    >>> result.converged, np.allclose(result.x, X, atol=1e-4)
    (True, True)
    """
    return deque(solve_steps(A, B, C, x0=x0, reference=reference, **settings), maxlen=1)[0]


def solve_steps(
    A: Any, B: Any = None, C: Any = None, *, x0: Any = None, reference: Any = None, **settings: Any
) -> Iterator[Solution]:
    """``solve``, lazily: one record a step, the last of which is the result.

    Arguments are checked at once. If no step is needed, the one record has ``iterations`` 0.
    """
    started = time.perf_counter()
    if C is None:
        B, C = None, B
    if C is None:
        raise ValueError("C is missing: give A, B and C, or A and C")
    chosen, system = SolveSettings(**settings), checked_system(A, B, C)
    X = np.zeros(system.x_shape, system.C.dtype) if x0 is None else system.like_x("x0", x0)
    if reference is not None:
        reference = system.like_x("reference", reference)
    loop = (CoordinateDescent if chosen.method == "rbcd" else Kaczmarz)(system, X, chosen)
    monitor = Monitor(system, X, reference, loop.squared_residual, loop.sweep, chosen)
    return _records(
        iter(loop), X[:, 0] if system.is_vector else X, monitor, time.perf_counter() - started
    )


def _records(
    visits: Iterator[Visit], X: Array, monitor: Monitor, seconds: float
) -> Iterator[Solution]:
    k, block = 0, (slice(0, 0), slice(0, 0))
    reason = monitor.reason_to_stop(seconds)
    while True:
        resumed = time.perf_counter()
        if reason is None:
            if visit := next(visits, None):
                k, block = k + 1, (visit.rows, visit.columns)
                monitor.note(k, visit)
                reason = monitor.reason_to_stop(seconds + time.perf_counter() - resumed)
            else:
                reason = monitor.at_limit("A or B is all zero, so no step can be taken")
        if reason and monitor.error is None:
            monitor.measure_residual()
        seconds += time.perf_counter() - resumed
        yield Solution(X, k, block, monitor.error, monitor.residual, seconds, reason)
        if reason:
            return
