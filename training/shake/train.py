"""Train the networks that correct a free-form kernel, going on from a checkpoint if any.

python -m training.shake.train FOLDER ... --checkpoint shake.pt [--steps N]
"""

import torch
from numpy.random import Generator

from training.loop import Progress, Run, arguments, report
from training.scenes import Scenes
from training.shake.examples import ShakeExample, draw_problem
from training.shake.network import Corrector
from training.shake.unrolled import loss

_RATE = 1.2e-3
_SIZES = (128, 39, 4), (192, 35, 2), (256, 63, 1)  # of a patch, of a kernel, and of a batch
_SHARES = 0.3, 0.45, 0.25
_POOL = 12  # batches of problems in hand; a resumed run draws them anew


def train(scenes: Scenes, run: Run) -> Progress:
    torch.manual_seed(run.seed)
    corrector = Corrector()
    pools: list[list[ShakeExample]] = [[] for _ in _SIZES]

    def step(rng: Generator) -> torch.Tensor:
        size = rng.choice(len(_SIZES), p=_SHARES)
        pool, (side, taps, count) = pools[size], _SIZES[size]
        pool[:] = [problem for problem in pool if problem.steps_left]
        pool += [draw_problem(scenes, rng, side, taps) for _ in range(_POOL * count - len(pool))]
        return loss(corrector, [pool[i] for i in rng.choice(len(pool), count, replace=False)])

    return run.fit(corrector, _RATE, step)


if __name__ == "__main__":
    report(train, arguments(__doc__, 20_000).parse_args())
