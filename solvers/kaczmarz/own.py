"""A user's own rule or sampler, wrapped so that a mistake in it gets a clear message."""

from collections.abc import Callable, Iterable
from numbers import Integral
from typing import Any

import numpy as np

from solvers.kaczmarz.matrices import Array
from solvers.kaczmarz.rules import Changes, Rule
from solvers.kaczmarz.sampling import BlockPairs, Pairs


def checked_rule(rule: Callable[..., Any], is_damped: bool) -> Rule:
    def checked(block: Any, R: Array, eta: float) -> Changes:
        step = rule(block, R, eta)
        change, slack = step if isinstance(step, tuple) and len(step) == 2 else (step, None)
        change = _like(block.x, change, "the change in block.x")
        if not is_damped:
            return change, None
        return change, _like(R, slack, "the change in the slack too, when there is damping")

    return checked


def checked_pairs(drawn: Iterable[Any], pairs: BlockPairs) -> Pairs:
    counts = len(pairs.P_I), len(pairs.P_J)
    if not isinstance(drawn, Iterable):
        raise ValueError(f"sampling must yield pairs (i, j), but it returned {drawn!r}")
    for pair in drawn:
        if np.shape(pair) != (2,) or not all(
            isinstance(index, Integral) and 0 <= int(index) < count
            for index, count in zip(pair, counts, strict=True)
        ):
            raise ValueError(
                f"sampling must yield pairs (i, j) of whole numbers, with 0 ≤ i < {counts[0]} "
                f"and 0 ≤ j < {counts[1]}, not {pair!r}"
            )
        yield int(pair[0]), int(pair[1])


def _like(model: Array, value: Any, what: str) -> Array:
    given = np.asarray(value)
    if given.shape != model.shape or not np.can_cast(given.dtype, model.dtype, "same_kind"):
        found = "None" if value is None else f"{given.dtype} of shape {given.shape}"
        raise ValueError(
            f"method must return {what}: {model.dtype} of shape {model.shape}, not {found}"
        )
    return given.astype(model.dtype, copy=False)
