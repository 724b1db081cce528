"""Train the learned prior on the photographs in some folders, going on from a checkpoint if any.

python -m training.prior.train FOLDER ... --checkpoint prior.pt [--steps N] [--start ONNX_FOLDER]
"""

from functools import partial
from pathlib import Path

import torch

from training.loop import Progress, Run, arguments, report
from training.prior.examples import draw_batch
from training.prior.export import exported_prior
from training.prior.network import Prior
from training.prior.unrolled import Batch, loss
from training.scenes import Scenes

_RATE = 1.5e-3
_FURTHER_RATE = 0.9e-3  # from trained weights, which the full rate would partly undo


def train(scenes: Scenes, run: Run, start: Path | None = None) -> Progress:
    torch.manual_seed(run.seed)
    prior, rate = (exported_prior(start), _FURTHER_RATE) if start else (Prior(), _RATE)
    return run.fit(prior, rate, lambda rng: loss(prior, Batch.of(draw_batch(scenes, rng))))


def main() -> None:
    parser = arguments(__doc__, 42_000)
    parser.add_argument("--start", type=Path, help="a folder of exported weights to begin with")
    args = parser.parse_args()
    report(partial(train, start=args.start), args)


if __name__ == "__main__":
    main()
