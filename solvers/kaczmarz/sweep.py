"""The one loop of every Kaczmarz method, whether it solves AXB = C or restores an image."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any, Protocol, TypeVar

from solvers.kaczmarz.rules import Array, Block, Rule


class PlacedBlock(Block, Protocol):
    """A block that knows which parts of X, of C and of the slack S are its own."""

    def residual(self) -> Array:
        """``C − H X − S`` on the block's equations, as a new array."""

    def apply(self, change: Array, slack: Array | None) -> None:
        """Adds a rule's step to X and to S."""


_Placed = TypeVar("_Placed", bound=PlacedBlock)


def sweep(
    blocks: Iterable[_Placed], rule: Rule, eta: float, mapper: Callable[..., Any] = map
) -> Iterator[_Placed]:
    """Takes a step on each block in turn, and yields the block after its step.

    A parallel ``mapper`` is safe if the blocks share no unknowns.
    """

    def step(block: _Placed) -> _Placed:
        block.apply(*rule(block, block.residual(), eta))
        return block

    return iter(mapper(step, blocks))
