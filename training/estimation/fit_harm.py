"""Fits the network that says how much of a restoration to keep: solvers/estimation/check/harm.json.

python -m training.estimation.fit_harm PHOTOGRAPH... [--cache DIR]
"""

import argparse
import json
import pickle
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import torch
from PIL import Image
from scipy import ndimage

import solvers
from solvers.estimation.check import harm
from solvers.estimation.check.signs import CELL, inspected
from solvers.estimation.scene.pyramid import Scene
from solvers.estimation.scene.region import chosen_part
from training.estimation.simulate import guessed, photographed, plainly_blurred, random_family

MIXED_CASES, PLAIN_CASES = 720, 132
HIDDEN, STEPS, DECAY = 16, 300, 1e-2
HARM_PRICE = 2  # a decibel lost in a cell counts this much more than one gained
RINGING = 0.5  # between that of a sure answer and that of a gentle one
HELD_OUT = 5  # one photograph in this many


@dataclass(frozen=True)
class Case:
    signs: np.ndarray
    changes: np.ndarray
    errors: np.ndarray
    """a, b and c for each cell: keeping a share s of the change leaves an error a − 2bs + cs²."""


def simulated(photograph: np.ndarray, seed: int) -> Case:
    rng = np.random.default_rng(seed)
    if seed < MIXED_CASES:
        family = random_family(rng)
        blurred, sharp = photographed(photograph, family, rng)
    else:
        blurred, sharp, kernel = plainly_blurred(photograph, rng)
    scene = Scene.of(chosen_part(blurred, None, None, None))
    if seed < MIXED_CASES:
        kernel = guessed(scene, family, rng)
    cells = inspected(scene, kernel)
    restored = solvers.restore(blurred, kernel, ringing=RINGING).x.clip(0, 1)
    error, change = sharp - blurred, restored - blurred
    at = tuple((cells.places + scene.corner).astype(int).T)
    products = error * error, error * change, change * change
    errors = [ndimage.uniform_filter(product, CELL * cells.scale)[at] for product in products]
    return Case(cells.signs, cells.changes, np.stack(errors, axis=1))


def cached(folder: Path | None, photograph: np.ndarray, seed: int) -> Case:
    if folder is None:
        return simulated(photograph, seed)
    path = folder / f"{seed}.pickle"
    if not path.exists():
        folder.mkdir(parents=True, exist_ok=True)
        path.write_bytes(pickle.dumps(vars(simulated(photograph, seed))))
    return Case(**pickle.loads(path.read_bytes()))


def fitted(cases: list[Case]) -> dict[str, np.ndarray]:
    signs = np.concatenate([case.signs for case in cases])
    mean, deviation = signs.mean(axis=0), signs.std(axis=0)
    inputs = torch.tensor(((signs - mean) / deviation).clip(-3, 3))
    a, b, c = torch.tensor(np.concatenate([case.errors for case in cases]), dtype=torch.float32).T
    sizes = torch.tensor([len(case.signs) for case in cases])
    floor = torch.tensor([0.3 * case.errors[:, 0].mean() + 1e-5 for case in cases]).float()
    floor, weight = floor.repeat_interleave(sizes), 1 / sizes.repeat_interleave(sizes) / len(cases)
    torch.manual_seed(0)
    first, second = torch.nn.Linear(len(mean), HIDDEN), torch.nn.Linear(HIDDEN, 1)
    optimiser = torch.optim.Adam([*first.parameters(), *second.parameters()], 0.02)
    schedule = torch.optim.lr_scheduler.CosineAnnealingLR(optimiser, STEPS)
    for _ in range(STEPS):
        share = (1 + second(first(inputs).tanh()).tanh()[:, 0]) / 2
        lost = 10 * torch.log10((a - 2 * b * share + c * share**2 + floor) / (a + floor))
        penalty = DECAY * (first.weight.square().sum() + second.weight.square().sum())
        optimiser.zero_grad()
        (weight @ (lost + HARM_PRICE * lost.relu()) + penalty).backward()
        optimiser.step()
        schedule.step()
    layers = {"first": first.weight.T, "first_bias": first.bias}
    layers |= {"second": second.weight[0], "second_bias": second.bias}
    return {"mean": mean, "deviation": deviation} | {
        k: v.detach().numpy() for k, v in layers.items()
    }


def report(cases: list[Case], network: dict[str, np.ndarray]) -> None:
    """The gains in dB, by the share of the whole picture's change that the network keeps."""
    rows = []
    for case in cases:
        shares, (a, b, c) = harm.best_shares(case.signs, network), case.errors.T
        gains = [10 * np.log10(a.sum() / np.sum(a - 2 * b * s + c * s**2)) for s in (1, shares)]
        rows.append([np.average(shares, weights=np.sqrt(case.changes)), *gains])
    share, unchecked, checked = np.transpose(rows)
    for low, high in (0, 0.2), (0.2, 0.5), (0.5, 0.75), (0.75, 1), (0, 1):
        if (chosen := (low <= share) & (share <= high)).any():
            figures = (
                f"{name} {gain[chosen].mean():+.2f} dB, {np.mean(gain[chosen] > 0):.0%} gain, "
                f"{np.mean(gain[chosen] < -0.2):.0%} worse"
                for name, gain in (("unchecked", unchecked), ("checked", checked))
            )
            print(f"Share {low} to {high}, {chosen.sum()} cases: {'; '.join(figures)}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "photographs", type=Path, nargs="+", help="sharp, 384 pixels a side or more"
    )
    parser.add_argument("--cache", type=Path, help="a folder that keeps the simulated cases")
    args = parser.parse_args()
    torch.set_num_threads(1)
    photographs = [np.asarray(Image.open(path).convert("L")) / 255 for path in args.photographs]
    sources = np.arange(MIXED_CASES + PLAIN_CASES) % len(photographs)
    cases = [cached(args.cache, photographs[i], seed) for seed, i in enumerate(sources)]
    seen, unseen = (
        [case for case, i in zip(cases, sources, strict=True) if (i % HELD_OUT == 0) == held]
        for held in (False, True)
    )
    print("On photographs that were held out:")
    report(unseen, fitted(seen))
    network = {
        name: values.astype(float).round(4).tolist() for name, values in fitted(cases).items()
    }
    lines = ",\n".join(f'  "{name}": {json.dumps(values)}' for name, values in network.items())
    Path(harm.__file__).with_suffix(".json").write_text(f"{{\n{lines}\n}}\n")


if __name__ == "__main__":
    main()
