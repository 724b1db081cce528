"""Train the learned prior on the photographs in some folders, going on from a checkpoint if any.

python -m training.prior.train FOLDER ... --checkpoint prior.pt [--steps N] [--start ONNX_FOLDER]
"""

import argparse
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import torch
from threadpoolctl import threadpool_limits

from training.prior.examples import draw_batch
from training.prior.export import exported_prior
from training.prior.network import Prior
from training.prior.optimiser import Optimiser
from training.prior.scenes import Scenes
from training.prior.unrolled import Batch, loss

_RATE = 1.5e-3
_FURTHER_RATE = 0.9e-3  # from trained weights, which the full rate would partly undo
_WARM_UP = 150
_COOLING = 0.72  # of the steps, over which the rate falls to nothing


def train(
    scenes: Scenes,
    checkpoint: Path,
    steps: int,
    seed: int,
    save_every: int = 250,
    start: Path | None = None,
) -> Iterator[tuple[int, float]]:
    """Yields the step and the mean loss at each save. A step's data depend only on its number."""
    torch.manual_seed(seed)
    prior, rate = (exported_prior(start), _FURTHER_RATE) if start else (Prior(), _RATE)
    prior.to(memory_format=torch.channels_last)  # type: ignore[call-overload]
    optimiser, done, losses = Optimiser(prior), 0, []
    if checkpoint.exists():
        saved = torch.load(checkpoint)
        prior.load_state_dict(saved["prior"])
        optimiser.load_state_dict(saved["optimiser"])
        done = saved["steps"]
    for step in range(done + 1, steps + 1):
        error = loss(prior, Batch.of(draw_batch(scenes, np.random.default_rng([seed, step]))))
        error.backward()
        optimiser.step(rate * min(step / _WARM_UP, 1, (steps + 1 - step) / (_COOLING * steps)))
        losses.append(error.item())
        if step % save_every == 0 or step == steps:
            state = {
                "prior": prior.state_dict(),
                "optimiser": optimiser.state_dict(),
                "steps": step,
            }
            torch.save(state, partial := checkpoint.with_suffix(".partial"))
            partial.replace(checkpoint)
            yield step, float(np.nanmean(losses))
            losses = []


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", type=Path, nargs="+")
    parser.add_argument("--checkpoint", type=Path, required=True)
    parser.add_argument("--steps", type=int, default=42_000)
    parser.add_argument("--start", type=Path, help="a folder of exported weights to begin with")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--threads", type=int, default=1)
    args = parser.parse_args()
    torch.set_num_threads(args.threads)
    torch.set_flush_denormal(True)
    scenes, started = Scenes(args.folders, np.random.default_rng(args.seed)), time.monotonic()
    with threadpool_limits(1, "blas"):
        for step, error in train(scenes, args.checkpoint, args.steps, args.seed, start=args.start):
            print(f"step {step}: loss {error:.4f}, {time.monotonic() - started:.0f} s", flush=True)


if __name__ == "__main__":
    main()
