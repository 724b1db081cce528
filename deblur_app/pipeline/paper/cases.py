"""The rows of the paper's tables, and the problems that they describe.

``published.csv`` has the sizes and mean step counts of Niu and Zheng's tables 1 to 3.
"""

import csv
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path

from numpy.random import Generator

from deblur_app.errors import UserError, naming
from deblur_app.files.matrices import read_matrix
from solvers.kaczmarz.matrices import Matrix
from solvers.kaczmarz.settings import PAPER_METHODS
from solvers.kaczmarz.system import checked_matrix
from solvers.problems import type_1, type_2

LIMIT, WRONG_LIMIT = "limit", "wrong-limit"
Outcome = float | str
"""A number of steps, or ``LIMIT`` (out of steps or time) or ``WRONG_LIMIT`` (solved, not by X*)."""

_TRANSPOSED = "^T"


@dataclass(frozen=True)
class Side:
    """A or B: ``type1``, ``type2`` or the name of a SuiteSparse matrix."""

    name: str
    shape: tuple[int, int]
    rank: int | None
    tau: int

    @property
    def file_name(self) -> str | None:
        is_random = self.name in ("type1", "type2")
        return None if is_random else self.name.removesuffix(_TRANSPOSED) + ".mtx"

    @property
    def label(self) -> str:
        if self.file_name:
            return self.name.replace(_TRANSPOSED, "ᵀ")
        return "{}×{}".format(*self.shape) + (f" rank {self.rank}" if self.rank else "")

    def draw(self, rng: Generator) -> Matrix:
        return type_1(*self.shape, self.rank, rng) if self.rank else type_2(*self.shape, rng)

    def read(self, path: Path) -> Matrix:
        with naming(path):
            M = checked_matrix("the matrix", read_matrix(path))[0]
        M = M.T if self.name.endswith(_TRANSPOSED) else M
        if M.shape != self.shape:
            sizes = "{}×{}, but the paper's is {}×{}".format(*M.shape, *self.shape)
            raise UserError(f"{path}: {self.label} is {sizes}")
        return M


@dataclass(frozen=True)
class TableRow:
    row: int
    A: Side
    B: Side
    published: dict[str, Outcome]

    @property
    def label(self) -> str:
        return f"{self.A.label}, {self.B.label}"


def table_cases(table: int) -> list[TableRow]:
    text = files(__package__).joinpath("published.csv").read_text(encoding="utf-8")
    lines = [line for line in csv.DictReader(text.splitlines()) if int(line["table"]) == table]
    return [
        TableRow(
            row,
            _side(line, "A", "m", "p", "tau1"),
            _side(line, "B", "q", "n", "tau2"),
            {
                m: line[m] if line[m] in (LIMIT, WRONG_LIMIT) else float(line[m])
                for m in PAPER_METHODS
            },
        )
        for row, line in enumerate(lines, 1)
    ]


def _side(line: dict[str, str], letter: str, rows: str, columns: str, tau: str) -> Side:
    rank = line[f"rank_{letter}"]
    shape = int(line[rows]), int(line[columns])
    return Side(line[letter], shape, int(rank) if rank else None, int(line[tau]))
