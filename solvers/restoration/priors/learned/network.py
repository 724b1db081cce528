"""The trained network, on ONNX Runtime. ``training/prior`` makes its files."""

from contextlib import suppress
from functools import cache
from pathlib import Path

import onnxruntime

from solvers.blur.convolution import Floats

FOLDER = Path(__file__).with_name("model")
MEMORY = 4
"""Channels at half size that a round leaves for the next."""
CARRIED = 48
"""The same at quarter size."""


def dampings(features: Floats) -> list[float]:
    """Each round's λ."""
    return _session("dampings").run(None, {"features": features[None]})[0][0].tolist()


def denoise(number: int, seen: Floats, carried: Floats, features: Floats) -> list[Floats]:
    """What to add to X, and the memory and the carried features for the next round."""
    inputs = {"seen": seen[None], "carried": carried[None], "features": features[None]}
    return [output[0] for output in _session(f"round{number}").run(None, inputs)]


@cache
def _share_one_arena() -> None:
    """Fresh memory for each layer costs a fifth of the time; an arena a round, too much room."""
    kind, place = onnxruntime.OrtAllocatorType.ORT_ARENA_ALLOCATOR, onnxruntime.OrtMemType.DEFAULT
    with suppress(Exception):  # the program that uses us has made one already
        memory = onnxruntime.OrtMemoryInfo("Cpu", kind, 0, place)
        onnxruntime.create_and_register_allocator(memory, onnxruntime.OrtArenaCfg(0, 1, -1, -1))


@cache
def _session(name: str) -> onnxruntime.InferenceSession:
    options = onnxruntime.SessionOptions()
    # The threads are ours: a pool of its own would not survive a fork.
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    _share_one_arena()
    options.add_session_config_entry("session.use_env_allocators", "1")
    options.enable_mem_pattern = False  # cells differ in shape
    options.log_severity_level = 3
    model = (FOLDER / f"{name}.onnx").read_bytes()
    return onnxruntime.InferenceSession(model, options, ["CPUExecutionProvider"])
