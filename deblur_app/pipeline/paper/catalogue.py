"""The experiments there are, and what can be chosen about one. Loads no NumPy."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, NamedTuple

from solvers.kaczmarz.settings import PAPER_METHODS

Progress = Callable[[float, str], None]
"""Takes the fraction done and what is being worked on. May raise to stop the work."""


class Experiment(NamedTuple):
    kind: Literal["table", "sweep", "imaging"]
    summary: str


EXPERIMENTS = {
    "table1": Experiment("table", "Table 1: six methods on type I matrices, of chosen rank"),
    "table2": Experiment("table", "Table 2: six methods on type II matrices, Gaussian"),
    "table3": Experiment("table", "Table 3: six methods on sparse SuiteSparse matrices"),
    "eta-c": Experiment("sweep", "Figure 1: GRABK-c at several step sizes η"),
    "eta-a": Experiment("sweep", "Figure 2: GRABK-a at several step sizes η"),
    "tau-c": Experiment("sweep", "Figure 3: GRABK-c at several block sizes τ"),
    "tau-a": Experiment("sweep", "Figure 4: GRABK-a at several block sizes τ"),
    "imaging": Experiment("imaging", "Figures 5 to 8: deblurring, with r = 3 and σ = 7"),
}


@dataclass(frozen=True)
class ExperimentPlan:
    name: str
    full: bool = False
    seed: int = 0
    matrices: Path | None = None
    methods: tuple[str, ...] | None = None
    rows: tuple[int, ...] | None = None
    trials: int | None = None

    def __post_init__(self) -> None:
        if self.seed < 0:
            raise ValueError(f"seed must be 0 or more, not {self.seed}")
        if self.trials is not None and self.trials < 1:
            raise ValueError(f"trials must be 1 or more, not {self.trials}")
        if not set(self.methods or ()) <= set(PAPER_METHODS):
            raise ValueError(f"methods must be among {', '.join(PAPER_METHODS)}")
        if self.name == "table3" and self.matrices is None:
            raise ValueError(
                "matrices is needed for table3: a folder with ash219.mtx and the others, "
                "from the SuiteSparse Matrix Collection"
            )
        if self.name != "table3" and self.matrices is not None:
            raise ValueError("matrices applies only to table3")
        for option in ("methods", "rows", "trials"):
            if getattr(self, option) is not None and self.experiment.kind != "table":
                raise ValueError(f"{option} applies only to the tables")

    @property
    def experiment(self) -> Experiment:
        return EXPERIMENTS[self.name]
