"""What can be chosen about a solve. Importing this module loads no NumPy."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any, NoReturn

PAPER_METHODS = ("grbk", "grabk-c", "grabk-a", "grk", "rk", "rbcd")
METHODS = (*PAPER_METHODS, "grabk-m", "grabk-p")
DEFAULT_ETA = dict.fromkeys(METHODS, 1.0) | {"grabk-c": 1.95, "rbcd": 1.5}
"""Each method's η. At 1, GRBK, GRK and RK are the paper's exact projections."""
AVERAGED_METHODS = ("grabk-c", "grabk-a", "grabk-m")
BLOCK_METHODS = ("grbk", *AVERAGED_METHODS)
"""The methods that work on any kind of block, and so also restore images."""
BLOCKLESS_METHODS = ("grk", "rk", "rbcd")
SAMPLINGS = ("independent", "shuffled", "cyclic", "greedy")
WEIGHTS = ("norms", "uniform")
STEP_SIZES = ("sharp", "theorem")

_CONFLICTS = {
    "damping": ("rk", "rbcd", "grabk-p", "extended"),
    "quantile": ("rbcd", "grabk-p", "extended", "greedy", "noise"),
    "bounds": ("rbcd", "extended"),
    "extended": ("rbcd",),
}
"""For each setting, the methods and the other settings that it cannot be combined with."""


@dataclass(frozen=True)
class SolveSettings:
    """The checked keywords of ``solve``, whose docstring describes them."""

    method: str | Callable[..., Any] | None = None
    block_size: int | tuple[int, int] | None = None
    eta: float | None = None
    sampling: str | Callable[..., Any] = "independent"
    weights: Any = "norms"
    step_size: str = "sharp"
    damping: float = 0.0
    tol: float | None = None
    max_iter: int = 50_000
    max_seconds: float | None = None
    seed: int | None = 0
    quantile: float = 1.0
    extended: bool = False
    bounds: tuple[Any, Any] | None = None
    noise: float | None = None

    def __post_init__(self) -> None:
        self._check_names()
        self._check_numbers()
        if self.extended not in (True, False):
            self._refuse("extended", "true or false")
        if self.bounds is not None and not _is_pair(self.bounds):
            self._refuse("bounds", "a pair (lower, upper)")
        self._check_weights()
        self._check_conflicts()

    @property
    def method_name(self) -> str:
        if callable(self.method):
            return str(getattr(self.method, "__name__", type(self.method).__name__))
        return self.method or "grbk"

    @property
    def block_sides(self) -> tuple[Any, Any]:
        size = self.block_size
        return (size[0], size[1]) if _is_pair(size) else (size, size)  # type: ignore[index]

    @property
    def relaxation(self) -> float:
        """The η in force."""
        if self.eta is not None:
            return float(self.eta)
        return DEFAULT_ETA[self.method] if isinstance(self.method, str) else 1.0

    @property
    def has_norm_weights(self) -> bool:
        return isinstance(self.weights, str) and self.weights == "norms"

    @property
    def averages(self) -> bool:
        """Whether the rule may ask a block for its weighted average."""
        return callable(self.method) or self.method in AVERAGED_METHODS

    def _check_names(self) -> None:
        if not (self.method is None or callable(self.method) or _among(self.method, METHODS)):
            self._refuse("method", f"one of {', '.join(METHODS)}")
        if not (callable(self.sampling) or _among(self.sampling, SAMPLINGS)):
            self._refuse("sampling", f"one of {', '.join(SAMPLINGS)}")
        if not _among(self.step_size, STEP_SIZES):
            self._refuse("step_size", f"one of {', '.join(STEP_SIZES)}")

    def _check_numbers(self) -> None:
        if self.block_size is not None and not all(_whole(side, 1) for side in self.block_sides):
            self._refuse("block_size", "one or two whole numbers, 1 or more")
        if self.eta is not None and not (_finite(self.eta) and 0 < self.eta < 2):
            self._refuse("eta", "above 0 and below 2")
        if not _finite(self.damping):
            self._refuse("damping", "a number, 0 or more")
        for name in ("tol", "max_seconds", "noise"):
            if getattr(self, name) is not None and not _finite(getattr(self, name)):
                self._refuse(name, "a number, 0 or more")
        if not _whole(self.max_iter, 0):
            self._refuse("max_iter", "a whole number, 0 or more")
        if self.seed is not None and not _whole(self.seed, 0):
            self._refuse("seed", "a whole number, 0 or more")
        if not (_finite(self.quantile) and 0.5 <= self.quantile <= 1):
            self._refuse("quantile", "from 0.5 to 1")

    def _check_weights(self) -> None:
        named = isinstance(self.weights, str)
        if not (self.weights in WEIGHTS if named else _is_pair(self.weights)):
            raise ValueError(f"weights must be {', '.join(WEIGHTS)} or a pair of arrays (u, v)")
        if not (self.has_norm_weights or self.averages):
            averaged = ", ".join(AVERAGED_METHODS)
            raise ValueError(f"weights apply to {averaged}, not to {self.method_name}")

    def _check_conflicts(self) -> None:
        in_use = {
            "damping": self.damping,
            "quantile": self.quantile < 1,
            "bounds": self.bounds is not None,
            "extended": self.extended,
            "noise": self.noise,
            "greedy": self.sampling == "greedy",
        }
        for name, others in _CONFLICTS.items():
            for other in others:
                if in_use[name] and in_use.get(other, other == self.method):
                    raise ValueError(f"{name} cannot be combined with {other}")
        if self.method == "rbcd" and (in_use["greedy"] or callable(self.sampling)):
            self._refuse("sampling", "independent, shuffled or cyclic for rbcd")

    def _refuse(self, name: str, expected: str) -> NoReturn:
        raise ValueError(f"{name} must be {expected}, not {getattr(self, name)!r}")


def _among(value: object, names: tuple[str, ...]) -> bool:
    return isinstance(value, str) and value in names


def _is_pair(value: object) -> bool:
    return isinstance(value, tuple | list) and len(value) == 2


def _finite(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and 0 <= float(value) < math.inf


def _whole(value: object, low: int) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool) and int(value) >= low
