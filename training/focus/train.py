"""Train the focus network on the photographs in some folders, going on from a checkpoint if any.

python -m training.focus.train FOLDER ... --checkpoint focus.pt [--steps N]
"""

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor
from torch.nn import functional

from training.focus.examples import Example, draw_example
from training.focus.network import FocusNetwork
from training.loop import Progress, Run, arguments, report
from training.optimiser import half_precision
from training.scenes import Scenes

_RATE = 1.0e-3
_SETTLED = 0.75  # After this share of the steps, the batch statistics stay as they are.
_ERROR_FLOOR = 2e-4  # It keeps blank and sharp patches from ruling the logarithm.
_RADIUS_WEIGHT, _SHAKE_WEIGHT = 0.2, 0.4


def loss(network: FocusNetwork, examples: list[Example]) -> Tensor:
    blurred, truth, radius, shaken = (
        torch.from_numpy(np.stack([getattr(example, name) for example in examples]))
        for name in ("blurred", "truth", "radius", "shaken")
    )
    with half_precision():
        change, maps = network(blurred)
    restored = blurred + change
    restored = torch.where(truth >= 1, restored.clamp(max=1), restored)
    error = ((restored - truth) ** 2)[..., 4:-4, 4:-4].mean((1, 2, 3))
    size, doubt, odds = maps.unbind(1)
    # This is the negative log-likelihood of a Laplace distribution.
    misjudged = (size - functional.avg_pool2d(radius.log1p(), 4)).abs() / doubt + doubt.log()
    labels = shaken.float()[:, None, None].expand_as(odds)
    return (
        torch.log(error + _ERROR_FLOOR).mean()
        + _RADIUS_WEIGHT * misjudged.mean()
        + _SHAKE_WEIGHT * functional.binary_cross_entropy_with_logits(odds, labels)
    )


def train(scenes: Scenes, run: Run) -> Progress:
    torch.manual_seed(run.seed)
    network = FocusNetwork()
    batches_seen = network.get_buffer("gate.0.1.num_batches_tracked")

    def batch_loss(rng: Generator) -> Tensor:
        network.train(batches_seen.item() < _SETTLED * run.steps)
        # Some patches are large, or the deepest layers would only ever see a border.
        count, side = (3, 176) if rng.random() < 0.2 else (7, 112)
        return loss(network, [draw_example(scenes, rng, side) for _ in range(count)])

    return run.fit(network, _RATE, batch_loss)


if __name__ == "__main__":
    report(train, arguments(__doc__, 50_000).parse_args())
