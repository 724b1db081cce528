"""What every training run shares: its command line, its schedule and its checkpoint."""

import argparse
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import torch
from numpy.random import Generator
from threadpoolctl import threadpool_limits
from torch import Tensor, nn

from training.optimiser import Optimiser
from training.scenes import Scenes

Progress = Iterator[tuple[int, float]]
"""The step and the mean loss, at each save."""

_CELL = 10  # pixels
_WARM_UP = 150
_COOLING = 0.72  # of the steps, over which the rate falls to nothing


@dataclass(frozen=True)
class Run:
    checkpoint: Path
    steps: int
    seed: int = 0
    save_every: int = 250

    def fit(self, model: nn.Module, rate: float, loss: Callable[[Generator], Tensor]) -> Progress:
        """Goes on from the checkpoint, if any. A step's random numbers depend only on its own."""
        model.to(memory_format=torch.channels_last)  # type: ignore[call-overload]
        optimiser, done, losses = Optimiser(model), 0, []
        if self.checkpoint.exists():
            saved = torch.load(self.checkpoint)
            model.load_state_dict(saved["model"])
            optimiser.load_state_dict(saved["optimiser"])
            done = saved["steps"]
        for step in range(done + 1, self.steps + 1):
            error = loss(np.random.default_rng([self.seed, step]))
            error.backward()
            left = (self.steps + 1 - step) / (_COOLING * self.steps)
            optimiser.step(rate * min(step / _WARM_UP, 1, left))
            losses.append(error.item())
            if step % self.save_every == 0 or step == self.steps:
                state = {"model": model.state_dict(), "optimiser": optimiser.state_dict()}
                torch.save(
                    state | {"steps": step}, partial := self.checkpoint.with_suffix(".partial")
                )
                partial.replace(self.checkpoint)
                yield step, float(np.nanmean(losses))
                losses = []


def visible_error(squares: Tensor, floor: Tensor | float) -> Tensor:
    """The logarithm of the mean of N×1×H×W squared errors, half over each patch and half by cell.

    The cells count because a ripple in a plain part shows more than a larger error in a busy one.
    """
    patches, cells = squares.mean((2, 3), keepdim=True), nn.functional.avg_pool2d(squares, _CELL)
    return (torch.log(patches + floor).mean() + torch.log(cells + floor / 4).mean()) / 2


def arguments(description: str | None, steps: int) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("folders", type=Path, nargs="+")
    parser.add_argument("--checkpoint", type=Path, required=True)
    parser.add_argument("--steps", type=int, default=steps)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--threads", type=int, default=1)
    return parser


def report(train: Callable[[Scenes, Run], Progress], args: argparse.Namespace) -> None:
    torch.set_num_threads(args.threads)
    torch.set_flush_denormal(True)
    scenes, started = Scenes(args.folders, np.random.default_rng(args.seed)), time.monotonic()
    with threadpool_limits(1, "blas"):
        for step, error in train(scenes, Run(args.checkpoint, args.steps, args.seed)):
            print(f"step {step}: loss {error:.4f}, {time.monotonic() - started:.0f} s", flush=True)
