"""The order in which pairs of blocks are visited. A block of probability 0 never is."""

from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

import numpy as np
from numpy.random import Generator

from solvers.kaczmarz.matrices import Array

Pairs = Iterator[tuple[int, int]]

_Block = TypeVar("_Block")
_DRAWS_AT_ONCE = 256


def independent(P_I: Array, P_J: Array, rng: Generator) -> Pairs:
    """The paper's: I and J drawn afresh each step, with the given probabilities."""
    while True:
        draws = [rng.choice(len(P), _DRAWS_AT_ONCE, p=P).tolist() for P in (P_I, P_J)]
        yield from zip(*draws, strict=True)


def shuffled_once(blocks: Sequence[_Block], rng: Generator) -> list[_Block]:
    return [blocks[index] for index in rng.permutation(len(blocks)).tolist()]


def shuffled(P_I: Array, P_J: Array, rng: Generator) -> Pairs:
    """Every pair once a sweep. Walking shuffled diagonals needs no list of all the pairs."""
    rows = np.flatnonzero(P_I).tolist()
    while True:
        columns = shuffled_once(np.flatnonzero(P_J).tolist(), rng)
        for shift in shuffled_once(range(len(columns)), rng):
            for k in shuffled_once(range(len(rows)), rng):
                yield rows[k], columns[(k + shift) % len(columns)]


def cyclic(P_I: Array, P_J: Array, rng: Generator) -> Pairs:
    """Every pair once a sweep, in reading order."""
    rows, columns = np.flatnonzero(P_I).tolist(), np.flatnonzero(P_J).tolist()
    while True:
        yield from ((i, j) for i in rows for j in columns)


SAMPLERS: dict[str, Callable[[Array, Array, Generator], Pairs]] = {
    "independent": independent,
    "shuffled": shuffled,
    "cyclic": cyclic,
}
