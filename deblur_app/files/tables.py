"""Reading a table of numbers from CSV, as spreadsheets and scripts really save it."""

import csv
import math
import re
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from deblur_app.errors import UserError, naming
from deblur_app.files.opening import read_text

Row = tuple[int, list[str]]
"""A line's number in the file, and its cells."""

_SPELLINGS = str.maketrans(
    {"\u2212": "-", "\u00a0": " ", "\u202f": " ", "\u200b": "", "\ufeff": ""}
    | {chr(code): chr(code - 0xFEE0) for code in range(0xFF01, 0xFF5F)}  # East Asian wide forms
)
_NUMBER_LIKE = re.compile(
    r"'?[-+(]?[.,]?\d[-+\d.,eE%)jJi' ]*|[-+]?(nan|inf|infinity)|#.*[!?]|#?N/A", re.I
)
_THOUSANDS = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ".,"}


class UnclearHeader(UserError):
    """The first row may be column names or values."""


def read_table(
    path: Path | str, max_bytes: int | None = None, has_header: bool | None = None
) -> NDArray[np.float64]:
    """The file's numbers as a 2-D array. Where they could be read two ways, says why instead.

    ``has_header`` says whether the first row holds column names even if they are numbers.
    """
    path = Path(path)
    with naming(path):
        rows, delimiter = _split(read_text(path, max_bytes).translate(_SPELLINGS))
        rows, is_named = _without_labels(rows)
        if has_header and not is_named:
            rows = rows[1:]
            if not rows:
                raise ValueError("there are no numbers under its header")
        elif has_header is None and not is_named and _begins_by_counting(rows):
            raise UnclearHeader(
                f"{path}: line {rows[0][0]} is ambiguous: it counts 0, 1… as pandas' header does, "
                "so it may be column names or values; delete it, or write it as 0.0, 1.0…"
            )
        if delimiter == ",":
            _refuse_one_column_of_decimal_commas(rows)
        decimal = _decimal_mark(rows, delimiter)
        first_line, first = rows[0]
        table = np.empty((len(rows), len(first)))
        for values, (line, cells) in zip(table, rows, strict=True):
            if len(cells) != len(first):
                raise ValueError(
                    f"line {line} has {len(cells)} values, but line {first_line} has {len(first)}"
                )
            values[:] = [_number(cell, decimal, line) for cell in cells]
        return table


def _split(text: str) -> tuple[list[Row], str]:
    lines = [
        (number, line)
        for number, line in enumerate(text.split("\n"), 1)
        if line.strip() and not re.match(r"\s*(#(?!N/A|[A-Z/0]+[!?])|%|```)", line)
    ]
    if lines and (declared := re.fullmatch(r'"?sep=(.)"?[,; ]*', lines[0][1], re.I)):
        delimiter, lines = declared[1], lines[1:]
    else:
        # Titles may hold any punctuation, so only lines of numbers decide.
        numeric = [line for _, line in lines if not re.search(r"[^\W\deE]", line)]
        sample = [
            re.sub(r'"[^"]*"', "0", line).strip() for line in numeric or [t for _, t in lines[-1:]]
        ]
        delimiter = next((d for d in ";\t|" if any(d in line for line in sample)), ",")
        spaced = any(re.search(r"\d +[-+.\d]", line) for line in sample)
        if delimiter == "," and spaced and not any(", " in line for line in sample):
            delimiter = " "
    rows = []
    for number, line in lines:
        cells = next(csv.reader([line.strip(" ")], delimiter=delimiter, skipinitialspace=True))
        cells = [cell.strip() for cell in cells]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            rows.append((number, cells))
    return rows, delimiter


def _without_labels(rows: list[Row]) -> tuple[list[Row], bool]:
    """Drop a title and column names above the numbers, and row names or blanks to their left.

    Also says whether the columns had names.
    """
    header: list[str] = []
    while rows and not any(map(_NUMBER_LIKE.fullmatch, rows[0][1])):
        header, rows = rows[0][1], rows[1:]
    if not rows:
        raise ValueError("there is no table of numbers in it")
    first = rows[0][1]
    counting = [str(n) for n in range(len(first))]
    if len(rows) > 1 and len(first) > 1 and first == ["", *counting[:-1]] and rows[1][1][0]:
        header, rows = first, rows[1:]  # as pandas writes a table with its index
    skip = 0
    if header[:1] == [""] and all(cells[0] for _, cells in rows):
        skip = 1
    while all(
        len(cells) > skip + 1 and not _NUMBER_LIKE.fullmatch(cells[skip]) for _, cells in rows
    ):
        if len(rows) == 1 and rows[0][1][skip]:
            break  # in a single row, a word is as likely a mistyped number
        skip += 1
    is_named = len(header) >= len(rows[0][1]) - skip
    return [(line, cells[skip:]) for line, cells in rows], is_named


def _begins_by_counting(rows: list[Row]) -> bool:
    first = rows[0][1]
    return len(rows) > 1 and len(first) > 1 and first == [str(n) for n in range(len(first))]


def _refuse_one_column_of_decimal_commas(rows: list[Row]) -> None:
    lines = [(line, ",".join(cells)) for line, cells in rows]
    if not all(re.fullmatch(r"[-+]?\d+(,\d+([eE][-+]?\d+)?)?", text) for _, text in lines):
        return
    pairs = [(line, text) for line, text in lines if "," in text and text.count(",") == 1]
    if any(len(cells) == 1 and "," in cells[0] for _, cells in rows):
        return  # quoted, so the comma is not a separator
    fractions = [pair for pair in pairs if re.search(r"^-0,|,0\d|,\d{7}", pair[1])]
    if pairs and (
        fractions or len(pairs) < len(lines) or all(t.startswith("0,") for _, t in pairs)
    ):
        line, text = (fractions or pairs)[0]
        raise ValueError(
            f"line {line}: {text!r} is ambiguous: one number with a decimal comma, or two "
            "columns; write decimal points, or end each line with a semicolon"
        )


def _decimal_mark(rows: list[Row], delimiter: str) -> str:
    marked = [(line, cell) for line, cells in rows for cell in cells if "," in cell]
    if not marked:
        if delimiter == ";":
            _refuse_points_that_may_mark_thousands(rows)
        return "."
    marked += [(line, cell) for line, cells in rows for cell in cells if "." in cell]
    for _, cell in marked:
        mark = "," if cell.rfind(",") > cell.rfind(".") else "."
        if not _THOUSANDS[mark].fullmatch(cell):
            return mark
    if delimiter == ";" and not any("." in cell for _, cell in marked):
        return ","  # semicolons are used where the comma is taken
    raise _ambiguous(*marked[0], "comma")


def _refuse_points_that_may_mark_thousands(rows: list[Row]) -> None:
    """Among whole numbers, 1.200 is how a spreadsheet that uses semicolons writes 1200."""
    cells = [(line, cell) for line, row in rows for cell in row]
    pointed = [(line, cell) for line, cell in cells if "." in cell]
    if 0 < len(pointed) < len(cells) and all(_THOUSANDS["."].fullmatch(c) for _, c in pointed):
        raise _ambiguous(*pointed[0], "point")


def _ambiguous(line: int, cell: str, mark: str) -> ValueError:
    return ValueError(
        f"line {line}: {cell!r} is ambiguous: the {mark} may mark decimals or thousands; "
        "save the table with commas between cells, decimal points and no thousands separators"
    )


def _number(cell: str, decimal: str, line: int) -> float:
    text, grouping = cell.removeprefix("'"), "." if decimal == "," else ","
    if grouping in text or " " in text or "'" in text:
        whole, mark, rest = text.partition(decimal)
        whole = whole.replace(" ", grouping).replace("'", grouping)
        if _THOUSANDS[grouping].fullmatch(whole):
            text = whole.replace(grouping, "") + mark + rest
    try:
        value = math.nan if grouping in text or "_" in text else float(text.replace(",", "."))
    except ValueError:
        value = math.nan
    if math.isfinite(value):
        return value
    if not cell:
        raise ValueError(f"line {line} has an empty cell; write 0 if that is what it means")
    if re.fullmatch(r"\(?[-+\d.,eE]+[ij]\)?", cell):
        raise ValueError(f"line {line}: {cell!r} is complex, and only real numbers are read")
    raise ValueError(f"line {line}: {cell[:40]!r} is not a finite number")
