"""What can be chosen about a solve. Importing this module loads no NumPy."""

import math
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any, NoReturn

METHODS = ("grbk", "grabk-c", "grabk-a", "grk", "rk", "rbcd")
DEFAULT_ETA = dict.fromkeys((*METHODS, "grabk-m"), 1.0) | {"grabk-c": 1.95, "rbcd": 1.5}
"""Each method's η. At 1, GRBK, GRK and RK are the paper's exact projections."""
AVERAGED_METHODS = ("grabk-c", "grabk-a", "grabk-m")
BLOCK_METHODS = ("grbk", "grabk-c", "grabk-a")
BASELINES = ("rk", "rbcd")
SAMPLINGS = ("independent", "shuffled", "cyclic")
WEIGHTS = ("norms", "uniform")
STEP_SIZES = ("sharp", "theorem")


@dataclass(frozen=True)
class SolveSettings:
    method: str = "grbk"
    """One of ``METHODS``."""
    block_size: int | tuple[int, int] | None = None
    """τ1 and τ2, for the block methods; equal blocks of up to 128 when None."""
    eta: float | None = None
    """The step's η, in (0, 2); the paper's value for the method when None."""
    sampling: str = "independent"
    """The order of the blocks: one of ``SAMPLINGS``."""
    weights: Any = "norms"
    """GRABK's weights: one of ``WEIGHTS``, or a pair (u, v) of m and n positive numbers."""
    step_size: str = "sharp"
    """GRABK-c's α / η: ``sharp`` as in the paper's experiments, or Theorem 2's smaller α*."""
    damping: float = 0.0
    """λ of the regularised form, ``min ‖AXB − C‖² + λ‖X − X0‖²``."""
    tol: float | None = None
    """Stop below this RE, or relative residual; 0 never stops early. See ``solve``."""
    max_iter: int = 50_000
    max_seconds: float | None = None
    seed: int | None = 0
    """None draws a fresh one."""
    quantile: float = 1.0
    """The share of the equations to believe: those with the largest residuals are left out."""

    def __post_init__(self) -> None:
        choices = {"method": METHODS, "sampling": SAMPLINGS, "step_size": STEP_SIZES}
        for name, allowed in choices.items():
            if not isinstance(getattr(self, name), str) or getattr(self, name) not in allowed:
                self._refuse(name, f"one of {', '.join(allowed)}")
        if self.block_size is not None and not all(_whole(side, 1) for side in self.block_sides):
            self._refuse("block_size", "one or two whole numbers, 1 or more")
        if self.eta is not None and not (_finite(self.eta) and 0 < self.eta < 2):
            self._refuse("eta", "above 0 and below 2")
        if not _finite(self.damping):
            self._refuse("damping", "a number, 0 or more")
        for name in ("tol", "max_seconds"):
            if getattr(self, name) is not None and not _finite(getattr(self, name)):
                self._refuse(name, "a number, 0 or more")
        if not _whole(self.max_iter, 0):
            self._refuse("max_iter", "a whole number, 0 or more")
        if self.seed is not None and not _whole(self.seed, 0):
            self._refuse("seed", "a whole number, 0 or more")
        if not (_finite(self.quantile) and 0.5 <= self.quantile <= 1):
            self._refuse("quantile", "from 0.5 to 1")
        if self.quantile < 1 and self.method == "rbcd":
            raise ValueError("quantile does not apply to rbcd, whose steps use every equation")
        self._check_weights()
        if self.damping and self.method in BASELINES:
            raise ValueError(f"damping does not apply to the baseline {self.method}")

    @property
    def block_sides(self) -> tuple[Any, Any]:
        size = self.block_size
        return (size[0], size[1]) if _is_pair(size) else (size, size)  # type: ignore[index]

    @property
    def relaxation(self) -> float:
        """The η in force."""
        return DEFAULT_ETA[self.method] if self.eta is None else float(self.eta)

    @property
    def has_norm_weights(self) -> bool:
        return isinstance(self.weights, str) and self.weights == "norms"

    def _check_weights(self) -> None:
        named = isinstance(self.weights, str)
        if not (self.weights in WEIGHTS if named else _is_pair(self.weights)):
            raise ValueError(f"weights must be {', '.join(WEIGHTS)} or a pair of arrays (u, v)")
        if not self.has_norm_weights and self.method not in AVERAGED_METHODS:
            raise ValueError(f"weights apply to grabk-c and grabk-a, not to {self.method}")

    def _refuse(self, name: str, expected: str) -> NoReturn:
        raise ValueError(f"{name} must be {expected}, not {getattr(self, name)!r}")


def _is_pair(value: object) -> bool:
    return isinstance(value, tuple | list) and len(value) == 2


def _finite(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and 0 <= float(value) < math.inf


def _whole(value: object, low: int) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool) and int(value) >= low
