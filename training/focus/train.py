"""Train the focus network on the photographs in some folders, going on from a checkpoint if any.

python -m training.focus.train FOLDER ... --checkpoint focus.pt [--steps N] [--start ONNX_FILE]
"""

from functools import partial
from pathlib import Path

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor
from torch.nn import functional

from training.focus.examples import FocusExample, draw_example
from training.focus.export import exported_network
from training.focus.network import FocusNetwork
from training.loop import Progress, Run, arguments, report, visible_error
from training.optimiser import half_precision
from training.scenes import Scenes

_RATE = 1.0e-3
_FURTHER_RATE = 0.3e-3  # Exported weights have no normalisation left to steady a higher one.
_SETTLED = 0.75  # After this share of the steps, the batch statistics stay as they are.
_ERROR_FLOOR = 2e-4  # It keeps blank and sharp patches from ruling the logarithm.
_RADIUS_WEIGHT, _KIND_WEIGHT = 0.2, 0.6


def loss(network: FocusNetwork, examples: list[FocusExample]) -> Tensor:
    blurred, truth, radius, *kinds = (
        torch.from_numpy(np.stack([getattr(example, name) for example in examples]))
        for name in ("blurred", "truth", "radius", "shaken", "gaussian")
    )
    with half_precision():
        change, maps = network(blurred)
    restored = blurred + change
    restored = torch.where(truth >= 1, restored.clamp(max=1), restored)
    errors = ((restored - truth) ** 2)[..., 4:-4, 4:-4].mean(1)
    size, doubt, odds = maps[:, 0], maps[:, 1], maps[:, 2:]
    # This is the negative log-likelihood of a Laplace distribution.
    misjudged = (size - functional.avg_pool2d(radius.log1p(), 4)).abs() / doubt + doubt.log()
    labels = torch.stack(kinds, 1).float()[:, :, None, None].expand_as(odds)
    return (
        visible_error(errors[:, None], _ERROR_FLOOR)
        + _RADIUS_WEIGHT * misjudged.mean()
        + _KIND_WEIGHT * functional.binary_cross_entropy_with_logits(odds, labels)
    )


def train(scenes: Scenes, run: Run, start: Path | None = None) -> Progress:
    torch.manual_seed(run.seed)
    network, rate = (exported_network(start), _FURTHER_RATE) if start else (FocusNetwork(), _RATE)
    batches_seen = network.get_buffer("gate.0.1.num_batches_tracked")

    def batch_loss(rng: Generator) -> Tensor:
        network.train(start is None and batches_seen.item() < _SETTLED * run.steps)
        # Some patches are large, or the deepest layers would only ever see a border.
        count, side = (3, 176) if rng.random() < 0.2 else (7, 112)
        return loss(network, [draw_example(scenes, rng, side) for _ in range(count)])

    return run.fit(network, rate, batch_loss)


def main() -> None:
    parser = arguments(__doc__, 30_000)
    parser.add_argument("--start", type=Path, help="an exported network to begin with")
    args = parser.parse_args()
    report(partial(train, start=args.start), args)


if __name__ == "__main__":
    main()
