"""Running our trained networks on ONNX Runtime, with an accelerator if it offers one.

Set the environment variable ``DEBLUR_DEVICE`` to ``cpu`` to use none.
"""

import os
import threading
from contextlib import suppress
from functools import cache
from pathlib import Path

from solvers.blur.convolution import Floats

# ONNX Runtime reads this as it loads. Without it, it stores a device id and uploads events.
os.environ["ORT_DISABLE_TELEMETRY"] = "1"

import onnxruntime

# On Windows the events go through the system's own tracing, which only this call turns off.
onnxruntime.disable_telemetry_events()

_CPU = "CPUExecutionProvider"
_ACCELERATORS = "CUDAExecutionProvider", "DmlExecutionProvider", "CoreMLExecutionProvider"
_failed: set[str] = set()
_device = threading.Lock()  # DirectML takes one call at a time, and the others gain little by more.


def accelerator() -> str | None:
    """Names the provider that runs the networks, or gives None for the CPU."""
    device = os.environ.get("DEBLUR_DEVICE", "").lower()
    if device not in ("", "auto", "cpu"):
        raise ValueError(f"DEBLUR_DEVICE must be auto or cpu, not {device!r}")
    offered = [] if device == "cpu" else onnxruntime.get_available_providers()
    return next((name for name in _ACCELERATORS if name in offered and name not in _failed), None)


def run(path: Path, **inputs: Floats) -> list[Floats]:
    """Runs a network on one example, so with no axis for the batch."""
    batch = {name: values[None] for name, values in inputs.items()}
    if provider := accelerator():
        try:
            with _device:
                return [output[0] for output in _session(path, provider).run(None, batch)]
        except Exception:  # A driver may be missing, or the device's memory full.
            _failed.add(provider)
    return [output[0] for output in _session(path, _CPU).run(None, batch)]


@cache
def _share_one_arena() -> None:
    """Shares one arena: fresh memory for each layer would cost a fifth of the time."""
    kind, place = onnxruntime.OrtAllocatorType.ORT_ARENA_ALLOCATOR, onnxruntime.OrtMemType.DEFAULT
    with suppress(Exception):  # the program that uses us has made one already
        memory = onnxruntime.OrtMemoryInfo("Cpu", kind, 0, place)
        onnxruntime.create_and_register_allocator(memory, onnxruntime.OrtArenaCfg(0, 1, -1, -1))


@cache
def _session(path: Path, provider: str) -> onnxruntime.InferenceSession:
    options = onnxruntime.SessionOptions()
    # The threads are ours: a pool of its own would not survive a fork.
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    _share_one_arena()
    options.add_session_config_entry("session.use_env_allocators", "1")
    options.enable_mem_pattern = False  # cells differ in shape
    options.log_severity_level = 3
    providers = list(dict.fromkeys([provider, _CPU]))
    # Its own fallback would print, and would leave the slower floating-point rounds in use.
    session = onnxruntime.InferenceSession(path.read_bytes(), options, providers, enable_fallback=0)
    if provider not in session.get_providers():
        raise RuntimeError(f"{provider} could not be started")
    return session
