"""The trained network. ``training/prior`` makes its files."""

from pathlib import Path

from solvers.blur.convolution import Floats
from solvers.restoration.networks import run

FOLDER = Path(__file__).with_name("model")
MEMORY = 4
"""Channels at half size that a round leaves for the next."""
CARRIED = 48
"""The same at quarter size."""


def dampings(features: Floats) -> list[float]:
    """Each round's λ."""
    return run(FOLDER / "dampings.onnx", features=features)[0].tolist()


def denoise(number: int, seen: Floats, carried: Floats, features: Floats) -> list[Floats]:
    """What to add to X, and the memory and the carried features for the next round."""
    return run(FOLDER / f"round{number}.onnx", seen=seen, carried=carried, features=features)
