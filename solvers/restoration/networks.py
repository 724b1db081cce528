"""Running our trained networks, on ONNX Runtime."""

import os
from contextlib import suppress
from functools import cache
from pathlib import Path

from solvers.blur.convolution import Floats

# ONNX Runtime reads this as it loads. Without it, it stores a device id and uploads events.
os.environ["ORT_DISABLE_TELEMETRY"] = "1"

import onnxruntime

# On Windows the events go through the system's own tracing, which only this call turns off.
onnxruntime.disable_telemetry_events()


def run(path: Path, **inputs: Floats) -> list[Floats]:
    """On one example, so with no axis for the batch."""
    outputs = _session(path).run(None, {name: values[None] for name, values in inputs.items()})
    return [output[0] for output in outputs]


@cache
def _share_one_arena() -> None:
    """Fresh memory for each layer costs a fifth of the time; an arena a round, too much room."""
    kind, place = onnxruntime.OrtAllocatorType.ORT_ARENA_ALLOCATOR, onnxruntime.OrtMemType.DEFAULT
    with suppress(Exception):  # the program that uses us has made one already
        memory = onnxruntime.OrtMemoryInfo("Cpu", kind, 0, place)
        onnxruntime.create_and_register_allocator(memory, onnxruntime.OrtArenaCfg(0, 1, -1, -1))


@cache
def _session(path: Path) -> onnxruntime.InferenceSession:
    options = onnxruntime.SessionOptions()
    # The threads are ours: a pool of its own would not survive a fork.
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    _share_one_arena()
    options.add_session_config_entry("session.use_env_allocators", "1")
    options.enable_mem_pattern = False  # cells differ in shape
    options.log_severity_level = 3
    return onnxruntime.InferenceSession(path.read_bytes(), options, ["CPUExecutionProvider"])
