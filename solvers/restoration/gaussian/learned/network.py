"""The trained network. ``training/prior`` makes its files."""

from pathlib import Path

from solvers.blur.convolution import Floats
from solvers.restoration.networks import accelerator, run

FOLDER = Path(__file__).with_name("model")
QUANTISED = 1, 2, 3
"""The rounds that have an 8-bit twin."""
MEMORY = 4
"""Channels at half size that a round leaves for the next."""
CARRIED = 48
"""The same at quarter size."""


def dampings(features: Floats) -> list[float]:
    """Gives each round's λ."""
    return run(FOLDER / "dampings.onnx", features=features)[0].tolist()


def denoise(
    number: int, seen: Floats, carried: Floats, features: Floats, quick: bool = False
) -> list[Floats]:
    """Gives what to add to X, and the memory and the carried features for the next round.

    If ``quick``, a CPU takes the earlier rounds in 8 bits. The later ones remove their errors.
    """
    in_8_bits = quick and number in QUANTISED and accelerator() is None
    path = FOLDER / f"round{number}{'_int8' * in_8_bits}.onnx"
    return run(path, seen=seen, carried=carried, features=features)
