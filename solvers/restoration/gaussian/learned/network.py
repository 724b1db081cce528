"""The trained network, and the layout of what it takes. ``training/prior`` makes its files."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from solvers.blur.convolution import Floats
from solvers.imaging.networks import run
from solvers.restoration.gaussian.learned.conditions import ALL_ROUNDS, USUAL_ROUNDS

FOLDER = Path(__file__).with_name("model")
MEMORY = 4
"""Channels at half size that a round leaves for the next."""
GREY_CHANNELS = 16
"""A grey picture fills only these, which halves the cost of the first layer."""
RIM = 2
"""The pixels round a window that the first layer sees."""

_FIRST_CHANNELS = 0, 16, 24  # Each plane has four channels of X, and then four of X − Z.
_UNSEEN, _LOCAL_NOISE, _REMEMBERED = 8, 9, slice(10, 10 + MEMORY)
_PHASES = [(slice(at // 2, None, 2), slice(at % 2, None, 2)) for at in range(4)]


class State(NamedTuple):
    """What a round leaves for the next one, on the same window."""

    memory: Floats
    carried: np.ndarray


def dampings(features: Floats, is_thorough: bool) -> dict[int, float]:
    """Gives the rounds to take, each with its λ."""
    values = run(FOLDER / "dampings.onnx", features=features)[0].tolist()
    if is_thorough:
        return dict(zip(ALL_ROUNDS, values[len(USUAL_ROUNDS) :], strict=True))
    return dict(zip(USUAL_ROUNDS, values, strict=False))


def denoise(
    number: int,
    X: Floats,
    Z: Floats,
    maps: tuple[Floats | float, Floats | float],
    features: Floats,
    state: State | None,
    in_8_bits: bool,
) -> tuple[Floats, State]:
    """Gives the next Z of one or three planes, without the rim that X and Z have.

    They are in the network's unit. The ``maps`` are at half size: the share of light that no
    equation sees, with no rim, and the local noise.
    """
    count, rows, columns = X.shape
    channels = GREY_CHANNELS * (1 if count == 1 else 2)
    seen = np.zeros((channels, rows // 2, columns // 2), np.float32)
    for x, z, first in zip(X, Z, _FIRST_CHANNELS, strict=False):
        for at, phase in enumerate(_PHASES, first):
            seen[at] = x[phase]
            np.subtract(seen[at], z[phase], seen[at + 4])
    inner = seen[:, 1:-1, 1:-1]
    inner[_UNSEEN], seen[_LOCAL_NOISE] = maps
    inputs = {"seen": seen, "features": features}
    if state is not None:
        inner[_REMEMBERED], inputs["carried"] = state
    output, gains, carried = run(FOLDER / f"round{number}{'_int8' * in_8_bits}.onnx", **inputs)
    result = np.empty((count, rows - 2 * RIM, columns - 2 * RIM), np.float32)
    for plane, first in enumerate(_FIRST_CHANNELS[:count]):
        for at, phase in enumerate(_PHASES):
            change = output[4 * plane + at]
            change += gains[4 * plane + at] * inner[first + 4 + at]
            np.add(inner[first + at], change, result[plane][phase])
    return result, State(output[-MEMORY:].copy(), carried)
