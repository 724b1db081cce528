"""How the hot loops are compiled: cached on disk, vectorised, and with the GIL released."""

import pickle
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import numba
import numpy as np
from numba.core.caching import CompileResultCacheImpl, FunctionCache
from numba.core.serialize import dumps
from numpy.typing import NDArray

Floats = NDArray[np.float32]

at = numba.uintp
"""Marks an index as not negative, without which a loop is not vectorised."""


class _WithChecksum(CompileResultCacheImpl):
    """Damaged machine code would crash the process rather than raise."""

    def reduce(self, compiled: Any) -> tuple[int, bytes]:
        payload = dumps(super().reduce(compiled))
        return zlib.crc32(payload), payload

    def rebuild(self, context: Any, stored: tuple[int, bytes]) -> Any:
        checksum, payload = stored
        if zlib.crc32(payload) != checksum:
            raise ValueError("the cached code is damaged")
        return super().rebuild(context, pickle.loads(payload))


class _DispensableCache(FunctionCache):
    """A cache only saves time, so whatever goes wrong with it, we compile and go on."""

    _impl_class = _WithChecksum

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:
            with suppress(OSError):
                self.flush()  # or a damaged index would keep the new code from being saved
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(Exception):
            super().save_overload(signature, compiled)


def compiled(function: Callable[..., Any], **more: bool) -> Callable[..., Any]:
    options: dict[str, Any] = {"fastmath": True, "error_model": "numpy", "nogil": True, **more}
    dispatcher: Any = numba.njit(**options)(function)
    with suppress(RuntimeError, OSError):  # there is no folder that can be written
        dispatcher._cache = _DispensableCache(function)  # as cache=True does with numba's own
    return dispatcher


inlined = partial(compiled, forceinline=True)
