"""The order in which pairs of blocks are visited. A block of probability 0 never is."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, Protocol, TypeVar

import numpy as np
from numpy.random import Generator

from solvers.kaczmarz.rules import Array

Pairs = Iterator[tuple[int, int]]

_Block = TypeVar("_Block")
_DRAWS_AT_ONCE = 256


class BlockPairs(Protocol):
    """The pairs of blocks (A_I, B_J), as they are given to a sampler.

    A sampler is a generator function ``sampler(pairs, rng)``. It yields pairs (i, j): the number
    of a block of A's rows, and that of a block of B's columns. Each step is taken before the next
    pair is asked for, and the solve ends if the sampler does.
    """

    @property
    def P_I(self) -> Array:
        """The paper's probability of each block of A's rows, ``‖A_I‖²_F / ‖A‖²_F``."""

    @property
    def P_J(self) -> Array:
        """The paper's probability of each block of B's columns."""

    def residual(self, i: int, j: int) -> Array:
        """Computes ``C_IJ − A_I X B_J`` for one pair."""

    def squared_residuals(self) -> Array:
        """Returns ``‖C_IJ − A_I X B_J‖²_F`` for every pair, as a matrix.

        From the first call on, each step updates the part of the residual that it changes.
        """


class Probabilities(NamedTuple):
    """All that a sampler needs if it does not look at the residual."""

    P_I: Array
    P_J: Array


def independent(pairs: BlockPairs | Probabilities, rng: Generator) -> Pairs:
    """The paper's order: I and J are drawn afresh at each step."""
    while True:
        draws = [rng.choice(len(P), _DRAWS_AT_ONCE, p=P).tolist() for P in (pairs.P_I, pairs.P_J)]
        yield from zip(*draws, strict=True)


def shuffled_once(blocks: Sequence[_Block], rng: Generator) -> list[_Block]:
    return [blocks[index] for index in rng.permutation(len(blocks)).tolist()]


def shuffled(pairs: BlockPairs | Probabilities, rng: Generator) -> Pairs:
    """Every pair once a sweep. Walking shuffled diagonals needs no list of all the pairs."""
    rows = np.flatnonzero(pairs.P_I).tolist()
    while True:
        columns = shuffled_once(np.flatnonzero(pairs.P_J).tolist(), rng)
        for shift in shuffled_once(range(len(columns)), rng):
            for k in shuffled_once(range(len(rows)), rng):
                yield rows[k], columns[(k + shift) % len(columns)]


def cyclic(pairs: BlockPairs | Probabilities, rng: Generator) -> Pairs:
    """Every pair once a sweep, in reading order."""
    rows, columns = np.flatnonzero(pairs.P_I).tolist(), np.flatnonzero(pairs.P_J).tolist()
    while True:
        yield from ((i, j) for i in rows for j in columns)


def greedy(pairs: BlockPairs, rng: Generator) -> Pairs:
    """The pair with the largest residual for its norm: Motzkin's rule, in blocks."""
    norms = np.outer(pairs.P_I, pairs.P_J)
    is_empty = norms == 0
    norms[is_empty] = np.inf
    while True:
        distances = pairs.squared_residuals() / norms - is_empty
        yield divmod(int(distances.argmax()), len(pairs.P_J))


SAMPLERS: dict[str, Callable[..., Pairs]] = {
    "independent": independent,
    "shuffled": shuffled,
    "cyclic": cyclic,
    "greedy": greedy,
}
