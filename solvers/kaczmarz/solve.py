"""Solving AXB = C, all at once or step by step."""

import time
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from solvers.kaczmarz.default_method import with_method
from solvers.kaczmarz.iterations import Visit, iteration_for
from solvers.kaczmarz.matrices import Array
from solvers.kaczmarz.settings import SolveSettings
from solvers.kaczmarz.stopping import AT_NOISE_LEVEL, CONVERGED, Monitor
from solvers.kaczmarz.system import checked_system


@dataclass(frozen=True, slots=True)
class Solution:
    """The state of a solve after a step."""

    x: Array
    """The iterate. Later steps change it in place, so copy it to keep it."""
    iterations: int
    """The number of steps so far."""
    block: tuple[slice, slice]
    """(I, J): the rows and columns of C that the step used."""
    error: float | None
    """The paper's RE, ``‖X − X*‖²_F / ‖X*‖²_F``, if there is a reference. It is squared."""
    residual: float
    """``‖C − AXB‖_F / ‖C‖_F``: an estimate, but exact at the end of a run with no reference.

    With damping it is that of the regularised system, and in an extended run that of the normal
    equations, so that it tends to 0 on noisy data too.
    """
    seconds: float
    """Time in the solver so far, setting up included, without the time between records."""
    reason: str | None
    """Why it stopped, in words. It is None in all records but the last."""
    method: str
    """The name of the method that ran."""

    @property
    def converged(self) -> bool:
        """Whether the run reached ``tol`` or the noise level."""
        return self.reason in (CONVERGED, AT_NOISE_LEVEL)


def solve(
    A: Any,
    B: Any = None,
    C: Any = None,
    *,
    method: str | Callable[..., Any] | None = None,
    block_size: int | tuple[int, int] | None = None,
    eta: float | None = None,
    sampling: str | Callable[..., Any] = "independent",
    weights: str | tuple[ArrayLike, ArrayLike] = "norms",
    step_size: str = "sharp",
    damping: float = 0.0,
    extended: bool = False,
    bounds: tuple[ArrayLike | None, ArrayLike | None] | None = None,
    quantile: float = 1.0,
    noise: float | None = None,
    x0: ArrayLike | None = None,
    reference: ArrayLike | None = None,
    tol: float | None = None,
    max_iter: int = 50_000,
    max_seconds: float | None = None,
    seed: int | None = 0,
) -> Solution:
    """Solve the matrix equation ``A X B = C`` by a block Kaczmarz method.

    From the default start, zero, the iterates tend to the solution of least norm,
    ``X* = A† C B†``. ``solve(A, b)`` leaves B out and solves ``A x = b``.

    Parameters
    ----------
    A : array, sparse matrix or LinearOperator
        The left matrix, m × p. It may be real or complex, and of any rank.
    B : array, sparse matrix or LinearOperator, optional
        The right matrix, q × n. It is the identity if it is left out.
    C : array
        The right-hand side, m × n. A vector gives a vector x.
    method : str or callable, optional
        One of the paper's ``"grbk"``, ``"grabk-c"``, ``"grabk-a"``, ``"grk"``, ``"rk"`` and
        ``"rbcd"``, our ``"grabk-m"`` (momentum) or ``"grabk-p"`` (large sparse systems), or a rule
        of your own, as ``MatrixBlock`` describes. The default is ``"grbk"``, but ``"grabk-p"`` if A
        is large and sparse with nearly orthogonal rows, and ``"grabk-a"`` if ``noise`` is given
        without ``damping`` or ``extended``.
    block_size : int or (int, int), optional
        The rows of A and the columns of B in a block. The default is equal blocks of up to 128.
    eta : float, optional
        The relaxation η, above 0 and below 2. The default is the paper's for the method.
    sampling : str or callable
        The order of the blocks: the paper's ``"independent"`` draws, ``"shuffled"`` or
        ``"cyclic"`` sweeps, ``"greedy"``, or a sampler of your own, as ``BlockPairs`` describes.
    weights : str or (array, array)
        GRABK's weights: ``"norms"``, ``"uniform"``, or m and n positive numbers.
    step_size : str
        GRABK-c's constant step: ``"sharp"`` as in the paper's experiments, or the smaller one of
        its second ``"theorem"``.
    damping : float
        λ, to minimise ``‖AXB − C‖² + λ‖X − x0‖²`` instead.
    extended : bool
        Whether to use the extended method [2], which reaches the least-squares solution of an
        inconsistent system.
    bounds : (lower, upper), optional
        Limits on the entries of X [3]. Each is a number, an array like X, or None.
    quantile : float
        The share of the equations to use, from 0.5 to 1. Those furthest from holding are left
        out, as gross errors.
    noise : float, optional
        The standard deviation of the errors in C. The run stops once the residual is as small as
        such errors would make it (the discrepancy principle).
    x0 : array, optional
        The start. The Kaczmarz methods tend to the solution that is nearest to it.
    reference : array, optional
        The true X. With it, ``tol`` applies to the paper's squared relative error.
    tol : float, optional
        The run stops when ``‖C − AXB‖_F / ‖C‖_F`` is below this. The default is 1e-6, or 1e-5 in
        single precision with no reference. At 0 the run goes on to a limit.
    max_iter : int
        The limit on the number of steps.
    max_seconds : float, optional
        The limit on the time.
    seed : int or None
        The seed for the order of the blocks. None draws a fresh one.

    Returns
    -------
    Solution
        Its ``x`` is the last iterate. If the run fell short, ``converged`` is false and ``reason``
        says why.

    Raises
    ------
    ValueError
        If an argument is wrong. The message names it.

    References
    ----------
    1. Niu and Zheng, "On global randomized block Kaczmarz algorithm for solving large-scale matrix
       equations".
    2. Zouzias and Freris, "Randomized extended Kaczmarz for solving least squares", 2013.
    3. Lorenz, Schöpfer and Wenger, "The linearized Bregman method via split feasibility problems:
       analysis and generalizations", 2014.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> A, X, B = rng.normal(size=(30, 5)), rng.normal(size=(5, 4)), rng.normal(size=(4, 20))
    >>> result = solve(A, B, A @ X @ B, method="grabk-a", block_size=(10, 5))
    >>> result.converged, np.allclose(result.x, X, atol=1e-4)
    (True, True)
    """
    return deque(_start(**locals()), maxlen=1)[0]


def solve_steps(
    A: Any,
    B: Any = None,
    C: Any = None,
    *,
    method: str | Callable[..., Any] | None = None,
    block_size: int | tuple[int, int] | None = None,
    eta: float | None = None,
    sampling: str | Callable[..., Any] = "independent",
    weights: str | tuple[ArrayLike, ArrayLike] = "norms",
    step_size: str = "sharp",
    damping: float = 0.0,
    extended: bool = False,
    bounds: tuple[ArrayLike | None, ArrayLike | None] | None = None,
    quantile: float = 1.0,
    noise: float | None = None,
    x0: ArrayLike | None = None,
    reference: ArrayLike | None = None,
    tol: float | None = None,
    max_iter: int = 50_000,
    max_seconds: float | None = None,
    seed: int | None = 0,
) -> Iterator[Solution]:
    """Like ``solve``, but yields a ``Solution`` after each step. The last one is the result.

    The arguments are checked at once. If no step is needed, the one record has ``iterations`` 0.

    Examples
    --------
    >>> steps = solve_steps(np.eye(2), [3.0, 4.0], method="grk", sampling="cyclic", tol=0)
    >>> next(steps).x.tolist(), next(steps).x.tolist()
    ([3.0, 0.0], [3.0, 4.0])
    """
    return _start(**locals())


def _start(A: Any, B: Any, C: Any, x0: Any, reference: Any, **keywords: Any) -> Iterator[Solution]:
    started = time.perf_counter()
    if C is None:
        B, C = None, B
    if C is None:
        raise ValueError("C is missing: give A, B and C, or A and C")
    settings = SolveSettings(**keywords)
    # The normal equations square the magnitudes, which single precision has no room for.
    system = checked_system(A, B, C, may_be_single=not settings.extended)
    settings = with_method(settings, system.A)
    X = np.zeros(system.x_shape, system.C.dtype) if x0 is None else system.like_x("x0", x0)
    if reference is not None:
        reference = system.like_x("reference", reference)
    iteration = iteration_for(system, X, settings)
    monitor = Monitor(system, X, reference, iteration, settings)
    x = X[:, 0] if system.is_vector else X
    return _records(iter(iteration), x, monitor, settings, time.perf_counter() - started)


def _records(
    visits: Iterator[Visit], X: Array, monitor: Monitor, settings: SolveSettings, seconds: float
) -> Iterator[Solution]:
    k, block, method = 0, (slice(0, 0), slice(0, 0)), settings.method_name
    reason = monitor.reason_to_stop(seconds)
    while True:
        resumed = time.perf_counter()
        if reason is None:
            if visit := next(visits, None):
                k, block = k + 1, (visit.rows, visit.columns)
                monitor.note(k, visit)
                reason = monitor.reason_to_stop(seconds + time.perf_counter() - resumed)
            elif callable(settings.sampling):
                reason = monitor.at_limit("the sampler has no more pairs, or A or B is all zero")
            else:
                reason = monitor.at_limit("A or B is all zero, so no step can be taken")
        if reason and monitor.error is None:
            monitor.measure_residual()
        seconds += time.perf_counter() - resumed
        yield Solution(X, k, block, monitor.error, monitor.residual, seconds, reason, method)
        if reason:
            return
